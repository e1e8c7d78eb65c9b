"""Reading a stack's values along a depth map. Between planes, they are interpolated linearly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.stacking.view import View

NumberedViews: TypeAlias = Iterable[tuple[int, View]]

_THINNEST = 1e-3  # planes; a thinner slab is sampled as a surface


def sample(views: NumberedViews, depth: Array) -> Sequence[Array]:
    """Return each channel at each pixel's fractional plane index, from numbered views."""
    sums: list[Array] = []
    for number, view in views:
        dtype = view.recorded[0].dtype
        channels = view.pixels()
        sums = sums or [_zeros_like(channel, dtype) for channel in channels]
        for total, channel in zip(sums, channels, strict=True):
            _add(total, channel, _weight(depth - number))
    return [to_dtype(total, dtype) for total in sums]


def slab_mean(views: NumberedViews, top: Array, bottom: Array, dtype: DTypeLike) -> Array:
    """Return the first channel's mean between two depths at each pixel."""
    thickness = bottom - top
    thin = thickness < _THINNEST
    total = None
    for number, view in views:
        plane = view.pixels()[0]
        total = _zeros_like(plane, view.recorded[0].dtype) if total is None else total
        weight = _weight(top - number)
        if not thin.all():
            area = _summed_weight(bottom - number) - _summed_weight(top - number)
            np.divide(area, thickness, out=weight, where=~thin)
        _add(total, plane, weight)
    assert total is not None
    return to_dtype(total, dtype)


def slab_max(views: NumberedViews, top: Array, bottom: Array, dtype: DTypeLike) -> Array:
    """Return the first channel's maximum between two depths: at either, or in a plane between."""
    faces: list[Array] = []
    for number, view in views:
        plane = view.pixels()[0]
        if not faces:
            faces = [_zeros_like(plane, view.recorded[0].dtype) for _ in range(2)]
            inner = np.full_like(faces[0], -np.inf)
        for face, depth in zip(faces, (top, bottom), strict=True):
            _add(face, plane, _weight(depth - number))
        np.maximum(inner.T, plane.T, out=inner.T, where=((top <= number) & (number <= bottom)).T)
    return to_dtype(np.maximum(np.maximum(*faces), inner), dtype)


SLABS: dict[str, Callable[[NumberedViews, Array, Array, DTypeLike], Array]] = {
    "mean": slab_mean,
    "max": slab_max,
}


def _zeros_like(plane: Array, stored: DTypeLike) -> Array:
    return np.zeros(plane.shape, np.result_type(stored, np.float32))


def _add(total: Array, plane: Array, weight: Array) -> None:
    where = weight > 0
    total[where] += (plane[where].T * weight[where]).T


def _weight(distance: Array) -> Array:
    """Return a plane's weight at some distance from it."""
    weight: Array = np.maximum(1 - np.abs(distance), 0)
    return weight


def _summed_weight(distance: Array) -> Array:
    """Return the integral of `_weight` from 0."""
    reach = np.clip(distance, -1, 1)
    area: Array = reach * (1 - np.abs(reach) / 2)
    return area
