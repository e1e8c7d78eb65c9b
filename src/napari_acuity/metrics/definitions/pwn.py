"""Perceptually weighted noise, with and without a reference (T. Zhu 2016, sections 3.4, 3.5).

Both scores are the mean of ``|error / JND| ** α``: these are the thesis's sums, changed so
that they do not grow with the image's size.
"""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import box_mean
from napari_acuity.metrics.definitions.jnd import (
    DESKTOP,
    NEIGHBOURHOOD,
    ViewingConditions,
    jnd,
    jnd_on,
)
from napari_acuity.metrics.definitions.noise import block_noise
from napari_acuity.metrics.pooling import Block, Mask, block_means, known, on_image_grid

_EXPONENT = 0.25  # α, section 3.2
_GAUSSIAN_MOMENT = 2 ** (_EXPONENT / 2) * math.gamma((_EXPONENT + 1) / 2) / math.pi**0.5  # eq. 3.23
_ROUNDING = 1e-4  # grey levels; the fourth root would magnify rounding errors below this


def nr_pwn(
    grey: Array, mask: Mask = None, estimator: str = "gcv", viewing: ViewingConditions = DESKTOP
) -> float:
    """Return the visibility of the noise that is estimated from the image itself."""
    return float(known(_block_visibility(grey, mask, estimator, viewing)[0]).mean())


def nr_pwn_map(
    grey: Array, mask: Mask = None, estimator: str = "gcv", viewing: ViewingConditions = DESKTOP
) -> Array:
    """Return the visibility of each block's noise."""
    return on_image_grid(*_block_visibility(grey, mask, estimator, viewing), grey.shape)


def fr_pwn(
    grey: Array, mask: Mask = None, *, reference: Array, viewing: ViewingConditions = DESKTOP
) -> float:
    """Return the visibility of the difference from a clean image."""
    visibility = _pixel_visibility(grey, reference, viewing)
    return float(visibility.mean(dtype=np.float64, where=True if mask is None else mask))


def fr_pwn_map(
    grey: Array, mask: Mask = None, *, reference: Array, viewing: ViewingConditions = DESKTOP
) -> Array:
    """Return the visibility of the difference around each pixel."""
    return np.maximum(box_mean(_pixel_visibility(grey, reference, viewing), NEIGHBOURHOOD), 0)


def _block_visibility(
    grey: Array, mask: Mask, estimator: str, viewing: ViewingConditions
) -> tuple[Array, Block]:
    sigma, block = block_noise(grey, mask, estimator)
    threshold = jnd_on(block_means(grey, block, mask), viewing)  # eq. 3.18
    return _GAUSSIAN_MOMENT * _visibility(sigma, threshold), block  # eq. 3.24


def _pixel_visibility(grey: Array, reference: Array, viewing: ViewingConditions) -> Array:
    return _visibility(np.abs(grey - reference), jnd(reference, viewing))  # eq. 3.16


def _visibility(error: Array, threshold: Array) -> Array:
    visibility: Array = (np.maximum(error - _ROUNDING, 0) / threshold) ** _EXPONENT
    return visibility
