"""Blind deconvolution of the blur that fusion leaves (X. Zhu 2013, section 2.3.4)."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.filters import gaussian
from napari_acuity.imaging.intensity import luminance, without_alpha
from napari_acuity.imaging.psf import gaussian_psf
from napari_acuity.metrics.definitions.embm import salient_edges
from napari_acuity.metrics.pooling import UndefinedScoreError
from napari_acuity.restoration.deblurring.hyper_laplacian import deconvolve_plane
from napari_acuity.restoration.deblurring.statistics import Signal

# Of the stronger half of the edges, the narrowest quarter are taken for steps in the scene.
_STEP_QUANTILE = 0.25
_SHARP_WIDTH = 0.55  # pixels; sharp photographs measure 0.45 to 0.7 there
_FEWEST_EDGE_PIXELS = 40
_LEAST_SIGMA = 0.5  # pixels; less is within the scatter of sharp pictures
_LARGEST_SIGMA = 3.0
# Under a wider blur the finest detail is gone, and the sparse prior would fill its place with
# terraces, as on the Moon's limb. Some of the blur is put back.
_FULLY_REMOVABLE = 0.75  # pixels
_HIDDEN_NOISE = 1.7  # resampling damps the finest grain, by which noise is measured
_STRENGTH = 0.5  # of the deconvolution's prior: a fused image has far less noise than a photograph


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


def deconvolved(fused: Array, sigma: float, progress: Progress) -> Array:
    """Remove a Gaussian blur from a plane's colours."""
    image = fused.copy()
    if sigma:
        colours, psf = np.ascontiguousarray(without_alpha(fused)), gaussian_psf(sigma)
        signal = Signal.of(colours, _HIDDEN_NOISE * Signal.of(colours).noise)
        sharp = deconvolve_plane(colours, psf, signal, strength=_STRENGTH, progress=progress)
        softening = min(sigma - _FULLY_REMOVABLE, sigma / 2)
        without_alpha(image)[:] = gaussian(sharp, softening) if softening > 0 else sharp
    return image
