"""Blind deconvolution of the blur that fusion leaves (X. Zhu 2013, section 2.3.4)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.filters import correlate, gaussian
from napari_acuity.imaging.intensity import luminance, without_alpha
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.imaging.psf import gaussian_psf
from napari_acuity.metrics.definitions.embm import salient_edges
from napari_acuity.metrics.pooling import UndefinedScoreError
from napari_acuity.restoration.checking import check_sharpening, psf_reach
from napari_acuity.restoration.deblurring.hyper_laplacian import deconvolve_plane
from napari_acuity.restoration.deblurring.statistics import Signal
from napari_acuity.restoration.turbulence.steadying import green

# Of the stronger half of the edges, the narrowest quarter are taken for steps in the scene.
_STEP_QUANTILE = 0.25
_SHARP_WIDTH = 0.55  # pixels; sharp photographs measure 0.45 to 0.7 there
_FEWEST_EDGE_PIXELS = 40
_LEAST_SIGMA = 0.5  # pixels; less is within the scatter of sharp pictures
_LEAST_ADDED_BLUR = 0.4  # pixels; a narrower Gaussian changes almost nothing
_LARGEST_SIGMA = 3.0
# Under a wider blur the finest detail is gone, and the sparse prior would fill its place with
# terraces, as on the Moon's limb. Some of the blur is put back.
_FULLY_REMOVABLE = 0.75  # pixels
_HIDDEN_NOISE = 2.0  # for the errors of registration; the best factor in simulations
_STRENGTH = 0.5  # of the deconvolution's prior: a fused image has far less noise than a photograph
_WITHOUT_FINEST = np.outer([1, 2, 1], [1, 2, 1]).astype(np.float32) / 16

_ATTEMPTS = 4
_SMOOTHER, _NARROWER = 3.0, 0.75  # factors on the prior and on σ, after a failed check


@dataclass(frozen=True)
class Fused:
    """The fused image on 0..255, and what the frames tell about it.

    Attributes
    ----------
    noise : NoiseModel
        What averaging has left of the frames' noise.
    added_blur : float
        The σ in pixels by which the image is softer than the sharpest frame.
    """

    image: Array
    noise: NoiseModel
    added_blur: float


def remove_blur(
    fused: Fused, psf_sigma: float | None, where: str, progress: Progress
) -> tuple[Array, float]:
    """Return the sharp image and the σ that was removed, which is measured unless it is given.

    A result that is too noisy is made again with more smoothing, and one that rings with a
    narrower σ. A given σ is kept, with a warning.
    """
    sigma, strength = psf_sigma, _STRENGTH
    if sigma is None:
        # Thin lines and false edges can hide the blur, but the sharpest frame sets a lower limit.
        added = fused.added_blur if fused.added_blur >= _LEAST_ADDED_BLUR else 0.0
        sigma = max(blur_left(fused.image), added)
    if not sigma:
        return fused.image.copy(), 0.0
    for attempt in range(_ATTEMPTS):
        part = progress.part(1 - 0.25**attempt, 1 - 0.25 ** (attempt + 1))
        image, reach = _deconvolved(fused, sigma, strength, part), psf_reach(gaussian_psf(sigma))
        check = check_sharpening(green(fused.image), green(image), reach, fused.noise)
        if check.fault == "noise":
            strength *= _SMOOTHER
        elif check.fault == "ringing" and psf_sigma is None and attempt < _ATTEMPTS - 1:
            sigma *= _NARROWER
        else:
            break
    check.warn(
        where,
        noise="Use more frames, or set psf_sigma=0.",
        ringing=f"Set psf_sigma below {sigma:.2g}.",
    )
    return image, sigma


def blur_left(fused: Array) -> float:
    """Return the σ of the Gaussian blur in a plane on 0..255, or 0 if it shows none."""
    try:
        edges, contrast = salient_edges(luminance(fused))
    except UndefinedScoreError:
        return 0.0
    if len(edges) < _FEWEST_EDGE_PIXELS:
        return 0.0
    width = np.quantile(edges.width[contrast >= np.median(contrast)], _STEP_QUANTILE)
    sigma = math.sqrt(max(width**2 - _SHARP_WIDTH**2, 0))
    return min(sigma, _LARGEST_SIGMA) if sigma >= _LEAST_SIGMA else 0.0


def _deconvolved(fused: Fused, sigma: float, strength: float, progress: Progress) -> Array:
    """Remove a Gaussian blur from the colours."""
    image, colours = fused.image.copy(), np.ascontiguousarray(without_alpha(fused.image))
    signal = Signal.of(colours, noise=0)
    signal = replace(signal, models=(fused.noise.amplified(_HIDDEN_NOISE),) * len(signal.models))
    sharp = deconvolve_plane(
        colours, gaussian_psf(sigma), signal, strength=strength, progress=progress
    )
    softening = min(sigma - _FULLY_REMOVABLE, sigma / 2)
    change = (gaussian(sharp, softening) if softening > 0 else sharp) - colours
    if change.ndim == 3:
        # Video stores one hue for 2 x 2 pixels. Sharpening would turn those blocks into stripes.
        brightness = luminance(change)[..., None]
        change = brightness + correlate(change - brightness, _WITHOUT_FINEST)
    without_alpha(image)[:] += change
    return image
