"""Resampling a plane at any positions, without OpenCV's limit on the size."""

from __future__ import annotations

import math

import cv2
import numpy as np

from napari_acuity.core.arrays import Array

_LONGEST_SIDE = 32766  # pixels; `cv2.remap` stores positions as 16-bit integers
_KERNEL_RADIUS = 5  # pixels; enough for the widest interpolation, which is Lanczos


def remap(
    plane: Array,
    rows: Array,
    columns: Array,
    interpolation: int = cv2.INTER_LINEAR,
    border: int = cv2.BORDER_REPLICATE,
) -> Array:
    """Return the plane's values at some positions. Use this in place of `cv2.remap`.

    Parameters
    ----------
    plane : (Y, X) or (Y, X, S) array
        Of any size.
    rows, columns : 2-D float32 arrays
        For each pixel of the result, the finite position in the plane that it is read from.
    interpolation : int
        One of OpenCV's ``INTER_`` flags.
    border : int
        ``BORDER_REPLICATE``, ``BORDER_REFLECT``, or ``BORDER_CONSTANT`` for zeros.

    Examples
    --------
    >>> line = np.arange(40_000, dtype=np.float32)[None]
    >>> float(remap(line, np.zeros_like(line), line + 0.5)[0, 39_000])
    39000.5
    """
    if max(*plane.shape[:2], *rows.shape) <= _LONGEST_SIDE:
        result: Array = cv2.remap(plane, columns, rows, interpolation, borderMode=border)
        return result
    if border == cv2.BORDER_REFLECT:
        rows, columns = _mirrored(rows, plane.shape[0]), _mirrored(columns, plane.shape[1])
    down, across = _range_read(rows, plane.shape[0]), _range_read(columns, plane.shape[1])
    part = plane[down, across]
    if max(*part.shape[:2], *rows.shape) <= _LONGEST_SIDE:
        return remap(part, rows - down.start, columns - across.start, interpolation, border)
    axis = int(np.argmax(rows.shape))
    halves = zip(np.array_split(rows, 2, axis), np.array_split(columns, 2, axis), strict=True)
    return np.concatenate([remap(plane, *half, interpolation, border) for half in halves], axis)


def _range_read(positions: Array, length: int) -> slice:
    """Return the pixels along one axis that interpolation at these positions needs."""
    low, high = np.clip([positions.min(), positions.max()], 0, length - 1).tolist()
    return slice(max(math.floor(low) - _KERNEL_RADIUS, 0), math.ceil(high) + _KERNEL_RADIUS + 1)


def _mirrored(positions: Array, length: int) -> Array:
    """Replace each position outside the plane by its mirror image inside."""
    in_period = (positions.astype(float) + 0.5) % (2 * length)
    return np.asarray(length - np.abs(in_period - length) - 0.5, np.float32)
