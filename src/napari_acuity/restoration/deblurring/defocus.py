"""Deconvolution by a defocus radius that changes from pixel to pixel (X. Zhu 2013, 4.4.1)."""

from __future__ import annotations

import math

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.filters import MIRROR, gaussian
from napari_acuity.imaging.intensity import luminance
from napari_acuity.maps.defocus.lens import Lens
from napari_acuity.maps.defocus.saturation import saturated_detail, saturation
from napari_acuity.restoration.checking import check_sharpening, without_ringing
from napari_acuity.restoration.deblurring.blind.spectral_zeros import made_safe
from napari_acuity.restoration.deblurring.piecewise import correction
from napari_acuity.restoration.deblurring.statistics import Signal

_IN_FOCUS = 0.9  # px; a sharp photograph measures about this radius, and is left unchanged
_LEAST_STEP = 0.4  # px between the radii that are solved for
_RELATIVE_STEP = 0.1
_RADIUS_ERROR = 0.03  # of the radius: how far the map is typically off
_CURVATURE_WINDOW = 2.0  # px
_MOST_UNKNOWN = 0.3  # of the image's detail, that may be left unchanged without a warning
_DARK_BACKGROUND = 0.25  # of the range; a mean below this means bright objects on a dark background


def undo_defocus(
    plane: Array,
    radius: Array,
    lens: Lens,
    max_radius: float,
    strength: float,
    where: str,
    progress: Progress,
) -> Array:
    """Deconvolve a float32 plane by its map of radii, and check the result.

    Where the map reaches `max_radius`, the true radius is unknown and the plane is left unchanged.
    """
    signal = Signal.of(plane)
    if signal.contrast == 0:
        return plane
    known = 1 - saturation(radius, max_radius)
    if saturated_detail(luminance(plane), radius, max_radius) > _MOST_UNKNOWN:
        warn(
            f"Much of {where} is blurred by more than max_radius ({max_radius:g} pixels). "
            "Those parts were left unchanged. Try a larger max_radius."
        )
    if not known.any():
        return plane
    sharp = _deconvolved(plane, radius, known, lens, signal, strength, progress)

    reach = math.ceil(radius[known > 0].max()) + 1
    sharp = without_ringing(plane, sharp, reach)
    if signal.mean - signal.floor < _DARK_BACKGROUND * (signal.ceiling - signal.floor):
        np.maximum(sharp, signal.floor, out=sharp)  # nothing is darker than the background
    check_sharpening(plane, sharp, reach).warn(
        where, noise="Use more smoothing.", ringing="Use more smoothing, or another lens."
    )
    return sharp


def _deconvolved(
    plane: Array,
    radius: Array,
    known: Array,
    lens: Lens,
    signal: Signal,
    strength: float,
    progress: Progress,
) -> Array:
    """Deconvolve at a series of radii. Each pixel blends the two that are nearest to its own."""
    grey = luminance(plane)
    curvature = _curvature(grey) / signal.uncertainty
    radii = _radii_up_to(float(radius.max()))
    position = np.interp(radius, radii, range(len(radii))).astype(np.float32)

    def solve(number: int) -> Array:
        weights = np.maximum(1 - np.abs(position - number), 0) * known
        trust = _trust(radii[number], radius, curvature)
        psf = made_safe(lens(radii[number]), grey, weights > 0)
        return correction(plane, psf, weights, trust, signal, strength)

    sharp = plane.copy()
    for added in progress.map(solve, range(1, len(radii)), "Deconvolving"):
        sharp += added
    return sharp


def _radii_up_to(largest: float) -> list[float]:
    radii = [_IN_FOCUS]
    while radii[-1] < largest:
        radii.append(radii[-1] + max(_LEAST_STEP, _RELATIVE_STEP * radii[-1]))
    return radii


def _curvature(grey: Array) -> Array:
    """Return the local root mean square of the Laplacian, after smoothing away most noise."""
    laplacian = cv2.Laplacian(gaussian(grey, 1), -1, borderType=MIRROR)
    return np.sqrt(gaussian(laplacian * laplacian, _CURVATURE_WINDOW))


def _trust(assumed: float, radius: Array, curvature: Array) -> Array:
    """Weigh each pixel by how well a PSF of the `assumed` radius can explain it.

    Blur is diffusion: a change of r² by d changes the picture by d / 8 times its Laplacian.
    That error adds to the noise, so a sharp edge nearby is ignored, and does not ring.
    """
    misfit = (np.abs(radius**2 - assumed**2) + 2 * _RADIUS_ERROR * assumed**2) / 8 * curvature
    trust: Array = 1 / (1 + misfit**2)
    return trust
