"""Noticing things that swim or drift through the field of view.

Such a thing is in one plane and in neither of its neighbours. Detail that comes into focus is in
its neighbours too, as a blurred copy with the same amount of light.
"""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.imaging.filters import box_mean, square

_SPOT, _SURROUNDINGS = 3, 13  # pixels across
_LEAST_CONTRAST = 0.12  # of the image's range
_SIGNIFICANCE = 12  # times the typical difference between planes
_STILLNESS = 0.25  # the neighbours differ by less than this fraction of the object's contrast
_LEAST_LIGHT = 0.6  # fraction of the object's light that its surroundings do not make up for
_LEAST_PLANES = 3


def has_moving_objects(greys: Iterable[Array], covered: Array) -> bool:
    """Tell whether several aligned thumbnails show something which neither neighbour has."""
    count = 0
    recent: list[Array] = []
    for grey in greys:
        recent = [*recent[-2:], box_mean(grey, _SPOT)]
        count += len(recent) == 3 and _has_visitor(recent, covered)
        if count == _LEAST_PLANES:
            return True
    return False


def _has_visitor(planes: list[Array], covered: Array) -> bool:
    before, plane, after = planes
    extra = (plane - (before + after) / 2) * covered
    size = np.abs(extra)
    least = max(_LEAST_CONTRAST * float(np.ptp(plane)), _SIGNIFICANCE * median(size[::4, ::4]))
    if size.max() <= least:
        return False
    still = cv2.dilate(np.abs(before - after), square(_SPOT)) < _STILLNESS * size
    new_light = np.abs(box_mean(extra, _SURROUNDINGS)) > _LEAST_LIGHT * box_mean(
        size, _SURROUNDINGS
    )
    return bool(np.any((size > least) & still & new_light))
