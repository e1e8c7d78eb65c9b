"""Telling a focus curve from the scores of planes that differ only by noise."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from napari_acuity.core.arrays import Array

_TRIALS = (200, 4000)  # the fewest and the most random curves to compare with
_RANDOM_VALUES = 2**20
_ROUNDING = 1e-9
_STRICTEST = 0.02  # the chance above which a long or a nearly flat curve is taken for noise
_FLAT = 0.1  # of the scores' size; noise alone changes most metrics by less
_SHORT = 5  # planes; the shape of so short a curve says almost nothing
_STRICTER = 0.57  # the factor on the allowed chance for each plane more


def chance_of_noise(merit: Array) -> tuple[float, bool]:
    """Return the chance that noise gives as orderly a curve, and whether to take it for noise.

    `merit` holds finite values, and higher is better. A curve is orderly if it is one hill, or if
    it is smooth. A perfect hill is never taken for noise. A short curve with large differences is
    not either, because real ones are often as rough as noise.
    """
    if len(merit) < 3 or merit.min() == merit.max():
        return 1.0, False
    merit = merit / np.abs(merit).max()
    own, random = _disorder(merit[None]), _disorder_of_noise(len(merit))
    as_orderly = np.count_nonzero(random <= own + _ROUNDING, axis=1).min()
    chance = min(len(own) * (as_orderly + 1) / (random.shape[1] + 1), 1)
    allowed = 0 if np.ptp(merit) < _FLAT else _STRICTER ** (len(merit) - _SHORT)
    return float(chance), bool(own[0, 0] > _ROUNDING and chance > max(allowed, _STRICTEST))


def _disorder(curves: Array) -> Array:
    """Return two measures for each row: how far it is from one hill, and how rough it is."""
    steps = np.diff(curves, axis=1)
    up_and_down = 2 * curves.max(axis=1) - curves[:, 0] - curves[:, -1]
    detours = (np.abs(steps).sum(axis=1) - up_and_down) / np.ptp(curves, axis=1)
    roughness = np.mean(steps**2, axis=1) / curves.var(axis=1)  # von Neumann's ratio
    return np.array([detours, roughness])


@lru_cache(maxsize=16)
def _disorder_of_noise(length: int) -> Array:
    trials = int(np.clip(_RANDOM_VALUES // length, *_TRIALS))
    return _disorder(np.random.default_rng(0).standard_normal((trials, length)))
