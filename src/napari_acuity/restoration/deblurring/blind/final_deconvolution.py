"""Deconvolving with an estimated PSF, which is never exact, and checking the result."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.filters import correlate, gaussian, square
from napari_acuity.restoration.checking import SharpeningCheck, check_sharpening, psf_reach
from napari_acuity.restoration.deblurring.blind.photographs import (
    from_linear,
    highlights,
    to_linear,
)
from napari_acuity.restoration.deblurring.blind.psf_shape import trimmed
from napari_acuity.restoration.deblurring.blind.search import PsfEstimate
from napari_acuity.restoration.deblurring.hyper_laplacian import deconvolve_plane
from napari_acuity.restoration.deblurring.statistics import Signal

_HIGHLIGHT_TRUST = 0.15
_DETAIL_SIGMA = 2.0  # px
_PSF_ERROR = 0.5  # of the fine detail: how far the model may be wrong where it is in doubt
_SMALL_REACH = 4  # px
_RETURN_EXPONENT = 4  # of 1 − trust; pixels that are trusted by half get almost no noise back


def deconvolved(
    plane: Array, estimate: PsfEstimate, smoothing: float, progress: Progress
) -> tuple[Array, SharpeningCheck]:
    """Remove the estimated blur from a float32 plane on about 0..1.

    A wrong PSF or a clipped light causes an error that grows with the local contrast, and spreads
    as ringing. So pixels of high contrast are trusted less near lights. If the result still rings,
    they are trusted less everywhere.
    """
    psf = trimmed(estimate.psf, range(3, len(estimate.psf), 2))
    reach, lights = psf_reach(psf), highlights(plane)
    light = to_linear(plane) if estimate.in_linear_light else plane
    signal = Signal.of(light)
    error = _PSF_ERROR**2 * _detail_energy(light, reach) / signal.uncertainty**2
    base_trust = np.where(lights, np.float32(_HIGHLIGHT_TRUST), np.float32(1))

    def solve(doubt: Array | float, part: Progress) -> tuple[Array, SharpeningCheck]:
        trust = base_trust / (1 + doubt * error)
        sharp = deconvolve_plane(light, psf, signal, strength=smoothing, trust=trust, progress=part)
        if reach <= _SMALL_REACH:
            sharp += _unexplained(light, sharp, psf, trust)
        if estimate.in_linear_light:  # the steep curve would magnify any dip below black
            sharp = from_linear(np.maximum(sharp, min(signal.floor, 0)))
        return sharp, check_sharpening(plane, sharp, reach)

    near_lights = cv2.dilate(lights.astype(np.uint8), square(reach)).astype(np.float32)
    sharp, check = solve(gaussian(near_lights, _DETAIL_SIGMA), progress.part(0, 0.7))
    return solve(1.0, progress.part(0.7, 1)) if check.fault == "ringing" else (sharp, check)


def _unexplained(blurred: Array, sharp: Array, psf: Array, trust: Array) -> Array:
    """Return the detail that the result lacks where the data was not trusted.

    The prior smooths such places, and would erase small white print, for example. Under a large
    blur this detail is not worth keeping, because it is mostly the streaks of lights.
    """
    predicted = np.minimum(correlate(sharp, psf[::-1, ::-1].copy()), blurred.max())
    return np.asarray(((blurred - predicted).T * (1 - trust.T) ** _RETURN_EXPONENT).T)


def _detail_energy(plane: Array, reach: int) -> Array:
    brightest = np.atleast_3d(plane).max(2)
    detail = brightest - gaussian(brightest, _DETAIL_SIGMA)
    return gaussian(detail * detail, max(reach / 2, _DETAIL_SIGMA))
