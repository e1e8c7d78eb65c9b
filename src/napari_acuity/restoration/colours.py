"""The way from a plane of any dtype to the float32 colours that are restored, and back."""

from __future__ import annotations

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.intensity import Range, denormalise, normalise, to_dtype, without_alpha

_NARROWEST_SPAN = 1e-30  # its inverse still fits float32


def span_of(plane: Array) -> Range:
    """Return a range that holds all of a plane's colours, and is never empty."""
    low, high = float(without_alpha(plane).min()), float(without_alpha(plane).max())
    return low, high if high - low > _NARROWEST_SPAN else low + max(1.0, abs(low))


def to_colours(plane: Array, span: Range) -> Array:
    """Return a plane's grey or RGB values as float32, with `span` as 0..1."""
    return normalise(without_alpha(plane), span)


def from_colours(restored: Array, plane: Array, span: Range, dtype: DTypeLike) -> Array:
    """Undo `to_colours`. Alpha, and every value that did not change, are the plane's own."""
    same = plane.dtype == dtype
    result = plane.copy() if same else to_dtype(plane.astype(np.float64), dtype)
    changed = restored != to_colours(plane, span)
    np.copyto(without_alpha(result), denormalise(restored, span, dtype), where=changed)
    return result
