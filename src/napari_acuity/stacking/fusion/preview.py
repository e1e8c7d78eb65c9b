"""A small copy of a part of a stack, which is quick to fuse."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.filters import resize
from napari_acuity.imaging.intensity import to_dtype

_MOST_PIXELS = 600_000  # about as many as a laptop's canvas shows


def binned(
    stack: Acquisition, region: Window, at: Index, progress: Progress
) -> tuple[Acquisition, int]:
    """Return a region of the time point `at`, binned to fit a screen, and the side of a bin."""
    source = Source.of(stack)
    axes = "".join(a for a in source.leading_axes if a in source.stack_axis("Z") + "C")
    height, width = window_shape(region)
    side = min(int(np.ceil(np.sqrt(height * width / _MOST_PIXELS))), height, width)
    shape = height // side, width // side

    def shrink(index: Index) -> Array:
        plane = source.plane({a: at.get(a, 0) for a in source.leading_axes} | dict(index), region)
        if side == 1:
            return plane
        whole_bins = plane[: shape[0] * side, : shape[1] * side]
        if plane.dtype in (np.uint8, np.uint16):
            return resize(whole_bins, shape)
        return to_dtype(resize(whole_bins.astype(np.float32), shape), plane.dtype)

    indices = source.indices(axes)
    planes = np.array([*progress.map(shrink, indices, "Reading")])
    data = planes.reshape(*(source.sizes[axis] for axis in axes), *planes.shape[1:])
    made = axes + source.plane_axes
    order = "".join(axis for axis in source.axes if axis in made)
    data = data.transpose([made.index(axis) for axis in order])
    return replace(stack, data=data, axes=order, spacing={}, call=""), side
