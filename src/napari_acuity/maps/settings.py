"""Checks of what the maps are given."""

from __future__ import annotations

from numbers import Real

import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.errors import InputError

_BOUNDS = (-4.0, 5.0)  # on 0..1; room for noise and highlights, but not for a hot pixel of 10¹²


def require_between(name: str, value: object, low: float, high: float) -> None:
    """Refuse a setting that is not a number in a closed range."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(
            f"{name}={value!r} cannot be used; give a number from {low:g} to {high:g}."
        )


def bounded(plane: Array) -> Array:
    """Clip, in place, values so far beyond black and white that they would swamp local sums."""
    return np.clip(plane, *_BOUNDS, out=plane)
