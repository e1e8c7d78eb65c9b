"""Finding the most informative parts of a large plane."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window

_POSITIONS_PER_SIDE = 8


def richest_windows(worth: Array, side: int, count: int = 1) -> list[Window]:
    """Return up to `count` squares that do not overlap and have the largest sums of a map.

    Along an axis shorter than `side` they span the map.
    """
    height, width = (min(side, length) for length in worth.shape)
    step = max(1, side // _POSITIONS_PER_SIDE)
    tops = np.unique([*range(0, worth.shape[0] - height, step), worth.shape[0] - height])[:, None]
    lefts = np.unique([*range(0, worth.shape[1] - width, step), worth.shape[1] - width])
    summed = cv2.integral(np.asarray(worth, np.float32), sdepth=cv2.CV_64F)
    totals = summed[tops + height, lefts + width] - summed[tops + height, lefts]
    totals -= summed[tops, lefts + width] - summed[tops, lefts]
    windows: list[Window] = []
    while len(windows) < count and totals.max() > -np.inf:
        row, column = np.unravel_index(totals.argmax(), totals.shape)
        top, left = int(tops[row, 0]), int(lefts[column])
        windows.append((slice(top, top + height), slice(left, left + width)))
        totals[(np.abs(tops - top) < height) & (np.abs(lefts - left) < width)] = -np.inf
    return windows
