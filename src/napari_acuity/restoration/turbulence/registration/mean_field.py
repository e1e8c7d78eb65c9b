"""The frames' mean displacement, which says how far the reference is from their mean position."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, resize

_OBSTRUCTED = 8  # times the usual squared difference from the reference
_REACH = 9  # pixels around an obstruction within which the field is wrong too
_LEAST_WEIGHT = 0.01


class MeanField:
    """A running mean of fields, which leaves out where something passed through a frame."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._sum, self._count = np.zeros((2, *shape)), np.zeros(shape)

    def add(self, field: Array, misfit: Array) -> None:
        """Add a field. `misfit` is its frame's local squared difference divided by the typical."""
        obstructed = resize((misfit > _OBSTRUCTED).astype(np.float32), field.shape[1:])
        near = gaussian(cv2.dilate(obstructed, np.ones((_REACH, _REACH))), _REACH / 4)
        weight = np.maximum(1 - near, _LEAST_WEIGHT)
        self._sum += weight * field
        self._count += weight

    def mean(self) -> Array:
        """Return the mean so far."""
        return np.asarray(self._sum / self._count, np.float32)
