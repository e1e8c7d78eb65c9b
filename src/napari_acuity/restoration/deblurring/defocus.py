"""Deconvolution by a defocus radius that changes from pixel to pixel (X. Zhu 2013, 4.4.1)."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.filters import MIRROR, gaussian
from napari_acuity.imaging.intensity import luminance
from napari_acuity.maps.defocus.lens import Lens
from napari_acuity.restoration.deblurring.blind.spectral_zeros import made_safe
from napari_acuity.restoration.deblurring.piecewise import correction
from napari_acuity.restoration.deblurring.statistics import Signal

_IN_FOCUS = 0.9  # px; a sharp photograph reads about this radius, and is left alone
_LEAST_STEP = 0.4  # px between the radii that are solved for
_RELATIVE_STEP = 0.1
_RADIUS_ERROR = 0.03  # of the radius: how far the map is typically off
_CURVATURE_WINDOW = 2.0  # px


def undo_defocus(
    plane: Array, radius: Array, lens: Lens, strength: float, progress: Progress
) -> Array:
    """Deconvolve a float32 plane at a ladder of radii; each pixel blends the two about its own."""
    signal = Signal.of(plane)
    if signal.contrast == 0:
        return plane
    grey = luminance(plane)
    curvature = _curvature(grey) / signal.uncertainty
    ladder = _ladder(float(radius.max()))
    rung = np.interp(radius, ladder, range(len(ladder))).astype(np.float32)

    def solve(number: int) -> Array:
        share = np.maximum(1 - np.abs(rung - number), 0)
        trust = _trust(ladder[number], radius, curvature)
        psf = made_safe(lens(ladder[number]), grey, share > 0)
        return correction(plane, psf, share, trust, signal, strength)

    numbers = range(1, len(ladder))
    sharp = plane.copy()
    for added in progress.map(solve, numbers, "Deconvolving"):
        sharp += added
    return sharp


def _ladder(largest: float) -> list[float]:
    radii = [_IN_FOCUS]
    while radii[-1] < largest:
        radii.append(radii[-1] + max(_LEAST_STEP, _RELATIVE_STEP * radii[-1]))
    return radii


def _curvature(grey: Array) -> Array:
    """Return the local root mean square of the Laplacian, less most of its noise."""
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
