"""Dense displacement fields: (2, Y, X) float32, with the offset along Y and X of each pixel."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import resize
from napari_acuity.imaging.remapping import remap

_INVERSION_STEPS = 4
_RELAXATION = 0.7  # whole steps diverge where the field stretches a plane to twice its size


def pull(plane: Array, field: Array, interpolation: int = cv2.INTER_LINEAR) -> Array:
    """Fetch each pixel from where the field points. The plane's border is repeated."""
    return remap(plane, *positions(field), interpolation)


def positions(field: Array) -> tuple[Array, Array]:
    """Return the rows and the columns that a field points at."""
    rows, columns = (np.arange(length, dtype=np.float32) for length in field.shape[1:])
    return field[0] + rows[:, None], field[1] + columns


def compose(first: Array, second: Array) -> Array:
    """Return the field that follows `first`, and from there `second`."""
    return np.asarray(first + np.stack([pull(component, first) for component in second]))


def resized(field: Array, shape: tuple[int, ...]) -> Array:
    """Return the same displacement on a finer or coarser grid, in that grid's pixels."""
    if field.shape[1:] == shape[:2]:
        return field
    zooms = (new / old for new, old in zip(shape[:2], field.shape[1:], strict=True))
    return np.stack([resize(part, shape) * zoom for part, zoom in zip(field, zooms, strict=True)])


def within(field: Array) -> Array:
    """Return where a field points at a pixel of the plane."""
    rows, columns = positions(field)
    height, width = field.shape[1:]
    return np.asarray(
        (abs(2 * rows + 1 - height) < height) & (abs(2 * columns + 1 - width) < width)
    )


def invert(field: Array) -> Array:
    """Return the inverse of a field."""
    inverse = -field
    for _ in range(_INVERSION_STEPS):
        inverse -= _RELAXATION * compose(inverse, field)
    return inverse
