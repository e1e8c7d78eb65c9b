"""Reading a stack's values along a depth map."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.stacking.stack import View


def sample(views: Iterable[tuple[int, View]], depth: Array) -> Sequence[Array]:
    """Return each channel at a fractional plane index a pixel, from numbered views."""
    sums: list[Array] = []
    for number, view in views:
        dtype = view.recorded[0].dtype
        channels = view.pixels()
        sums = sums or [np.zeros(c.shape, np.result_type(dtype, np.float32)) for c in channels]
        where = np.abs(depth - number) < 1
        share = 1 - np.abs(depth[where] - number)
        for total, channel in zip(sums, channels, strict=True):
            total[where] += (channel[where].T * share).T
    return [to_dtype(total, dtype) for total in sums]
