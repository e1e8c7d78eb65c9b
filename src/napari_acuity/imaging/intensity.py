"""Intensity ranges, and the way from any dtype to float32 and back."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import cv2
import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array, sampling_step
from napari_acuity.core.errors import InputError
from napari_acuity.core.source import Source

Range: TypeAlias = tuple[float, float]
"""The values of black and of white."""

LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601

_ROBUST_PERCENTILES = (0.1, 99.9)  # leaves out hot and dead pixels
_ABOUT_UNIT = (-0.25, 1.25)  # filters and noise push 0..1 data a little outside it
_BOUNDS = (-4.0, 5.0)  # on 0..1; room for noise and highlights, but not for a hot pixel of 10¹²
_SAMPLED_PLANES = 256
_SAMPLED_VALUES = 2**21


def nominal_range(dtype: DTypeLike, data_range: Range | None = None) -> Range:
    """Return `data_range`, or else the dtype's range: 0..1 for floats, never the content's."""
    if data_range is not None:
        return _checked(data_range)
    kind: np.dtype[Any] = np.dtype(dtype)
    if kind.kind in "ui":
        return float(np.iinfo(kind).min), float(np.iinfo(kind).max)
    return 0.0, 1.0


def visible_range(source: Source, data_range: Range | None = None) -> tuple[Range, bool]:
    """Return the true black and white of a whole input, and whether they had to be guessed.

    uint8 is 0..255, and floats that lie about within 0..1 are 0..1. Anything else, such as 12
    bits in uint16, takes one robust range over all planes together.
    """
    if data_range is not None or source.dtype in (np.uint8, np.bool_):
        return nominal_range(source.dtype, data_range), False
    values = _sample(source)
    low, high = map(float, np.percentile(values, _ROBUST_PERCENTILES))
    if source.dtype.kind == "f" and _ABOUT_UNIT[0] <= low <= high <= _ABOUT_UNIT[1]:
        return (0.0, 1.0), False
    if low == high:  # a few bright objects on an even background
        low, high = float(values.min()), float(values.max())
    return (low, high if high > low else low + max(1.0, abs(low))), True


def normalise(plane: Array, data_range: Range, peak: float = 1.0) -> Array:
    """Return a float32 copy in which `data_range` spans 0..`peak`. Nothing is clipped."""
    low, high = data_range
    shifted = np.subtract(plane, low, dtype=_exact_float(plane.dtype))
    if (gain := peak / (high - low)) < float(np.finfo(shifted.dtype).max):
        shifted *= gain
    else:  # a range so narrow that its reciprocal overflows
        shifted = shifted.astype(np.float64) / (high - low) * peak
    return np.asarray(shifted, np.float32)


def bounded(plane: Array) -> Array:
    """Clip, in place, values so far beyond black and white that they would swamp local sums."""
    return np.clip(plane, *_BOUNDS, out=plane)


def denormalise(values: Array, data_range: Range, dtype: DTypeLike, peak: float = 1.0) -> Array:
    """Undo `normalise`, and give the result a dtype."""
    low, high = data_range
    scaled = np.multiply(values, (high - low) / peak, dtype=_exact_float(dtype))
    scaled += low
    return to_dtype(scaled, dtype)


def to_dtype(values: Array, dtype: DTypeLike) -> Array:
    """Convert floats on the same scale, rounding and saturating where the dtype needs it."""
    kind: np.dtype[Any] = np.dtype(dtype)
    if kind.kind == "b":
        return np.asarray(values >= 0.5)
    if kind.kind == "f":
        largest = float(min(np.finfo(kind).max, np.finfo(values.dtype).max))
        return np.asarray(np.clip(values, -largest, largest), kind)
    rounded = np.rint(values, dtype=np.result_type(values.dtype, _exact_float(kind)))
    low, high = nominal_range(kind)
    if kind.itemsize == 8:  # the largest 64-bit integer rounds up as a float, and would wrap
        high = float(np.nextafter(high, 0))
    return np.asarray(np.clip(rounded, low, high, out=rounded), kind)


def without_alpha(plane: Array) -> Array:
    """Return a view of a plane's grey or RGB values."""
    return plane if plane.ndim == 2 else plane[..., :3]


def luminance(plane: Array) -> Array:
    """Return a grey, RGB or RGBA plane as float32 grey on the same scale, ignoring alpha."""
    values = np.asarray(plane, np.float32)
    if values.ndim == 2:
        return values
    grey: Array = cv2.transform(values, np.pad(LUMA, (0, values.shape[2] - 3))[None])
    return grey


def quick_grey(plane: Array) -> Array:
    """Work like `luminance`, but keep uint8 and uint16 in their dtype, which is faster."""
    if plane.dtype not in (np.uint8, np.uint16):
        return luminance(plane)
    grey: Array = plane if plane.ndim == 2 else cv2.cvtColor(plane, cv2.COLOR_RGB2GRAY)
    return grey


def _exact_float(dtype: DTypeLike) -> np.dtype[Any]:
    """Return the narrowest float that holds a dtype's values."""
    return np.result_type(dtype, np.float32)


def _checked(data_range: Range) -> Range:
    try:
        low, high = map(float, data_range)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise InputError(
            f"data_range={data_range!r} is not a range; give (black, white), such as (0, 4095)."
        )
    return low, high


def _sample(source: Source) -> Array:
    """Draw values evenly from the whole input, without alpha."""
    indices = source.indices()
    indices = indices[:: -(-len(indices) // _SAMPLED_PLANES)]
    step = sampling_step(math.prod(source.plane_shape) * len(indices), _SAMPLED_VALUES)
    parts = (np.atleast_3d(source.plane(index))[::step, ::step, :3] for index in indices)
    return np.concatenate([part.astype(np.float64).ravel() for part in parts])
