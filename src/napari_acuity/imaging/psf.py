"""Point spread functions. Each is a float32 array of odd size that sums to 1."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.core.arrays import Array

_SUBPIXELS = 16  # samples per pixel along each axis, to find how much of it a disc covers
_GAUSSIAN_REACH = 4  # standard deviations


def disc_psf(radius: float) -> Array:
    """Return the blur of a defocused lens: a disc of this radius in pixels."""
    fine = subpixel_positions(math.ceil(radius - 0.5), _SUBPIXELS)
    inside = np.hypot(fine[:, None], fine) <= max(radius, 1 / _SUBPIXELS)
    return binned_psf(inside, _SUBPIXELS)


def gaussian_psf(sigma: float) -> Array:
    """Return a Gaussian of this standard deviation in pixels."""
    half = math.ceil(_GAUSSIAN_REACH * sigma)
    profile = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2) if half else np.ones(1)
    return _unit_sum(np.outer(profile, profile))


def subpixel_positions(half: int, subpixels: int) -> Array:
    """Return where to sample one axis of a PSF of ``2 half + 1`` pixels, from its centre."""
    positions: Array = (np.arange((2 * half + 1) * subpixels) + 0.5) / subpixels - half - 0.5
    return positions


def binned_psf(fine: Array, subpixels: int) -> Array:
    """Make a PSF of a square of samples that were taken at `subpixel_positions`."""
    side = len(fine) // subpixels
    return _unit_sum(fine.reshape(side, subpixels, side, subpixels).sum((1, 3)))


def _unit_sum(weights: Array) -> Array:
    return np.asarray(weights / weights.sum(), np.float32)
