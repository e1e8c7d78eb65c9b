"""Point spread functions. Each is a float32 array of odd size that sums to 1."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.imaging.arrays import Array

_SUBPIXELS = 16  # samples a pixel along each axis, to find how much of it a disc covers
_GAUSSIAN_REACH = 4  # standard deviations


def disc_psf(radius: float) -> Array:
    """Return the blur of a defocused lens: a disc of this radius in pixels."""
    side = 2 * math.ceil(radius - 0.5) + 1
    fine = (np.arange(side * _SUBPIXELS) + 0.5) / _SUBPIXELS - side / 2
    inside = np.hypot(fine[:, None], fine) <= max(radius, 1 / _SUBPIXELS)
    return _unit_sum(inside.reshape(side, _SUBPIXELS, side, _SUBPIXELS).sum((1, 3)))


def gaussian_psf(sigma: float) -> Array:
    """Return a Gaussian of this standard deviation in pixels."""
    half = math.ceil(_GAUSSIAN_REACH * sigma)
    profile = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2) if half else np.ones(1)
    return _unit_sum(np.outer(profile, profile))


def _unit_sum(weights: Array) -> Array:
    return np.asarray(weights / weights.sum(), np.float32)
