"""The fraction of blurred edges around each pixel (T. Zhu 2016, section 4.3.3)."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.maps.blur.edge_spread import NO_EDGE, SHARP_EDGE

SHARP_BELOW = 0.6  # a window with a smaller fraction of blurred edges counts as sharp

_OFF_CENTRE = 0.25  # of the window: sharp edges centred further off belong to a neighbour
_FEWEST_EDGES = 0.5  # per pixel of the window's side; missing ones count as blurred


def pool_edges(edges: Array, window: int) -> Array:
    """Return eq. 4.5 for the classes of `classify_edges`, without the outliers at region borders.

    The window reaches ``window // 2`` to each side. Its sums come from integral images.
    """
    return _pool(_integral_images(edges), window)


@kernel
def _integral_images(edges: Array) -> Array:
    """Sum the edges, the sharp ones, and the sharp ones' rows and columns."""
    rows, columns = edges.shape
    sums = np.zeros((rows + 1, columns + 1, 4), np.int64)
    for y in range(rows):
        count = sharp = across = 0
        for x in range(columns):
            count += edges[y, x] != NO_EDGE
            sharp += edges[y, x] == SHARP_EDGE
            across += x * (edges[y, x] == SHARP_EDGE)
            for part, in_row in enumerate((count, sharp, y * sharp, across)):
                sums[y + 1, x + 1, part] = sums[y, x + 1, part] + in_row
    return sums


@kernel
def _pool(sums: Array, window: int) -> Array:
    rows, columns = sums.shape[0] - 1, sums.shape[1] - 1
    half = window // 2
    fewest = _FEWEST_EDGES * min(window, max(rows, columns))
    blur = np.empty((rows, columns), np.float32)
    strip = np.empty((columns + 1, 4), np.int64)
    for y in range(rows):
        top, bottom = max(y - half, 0), min(y + half + 1, rows)
        np.subtract(sums[bottom], sums[top], strip)
        for x in range(columns):
            left, right = max(x - half, 0), min(x + half + 1, columns)
            count, sharp = strip[right, 0] - strip[left, 0], strip[right, 1] - strip[left, 1]
            fraction = 1 - sharp / max(count, fewest)
            if fraction < SHARP_BELOW:
                # The centroid's distance from the middle of the window, times the sharp edges.
                down = strip[right, 2] - strip[left, 2] - sharp * (top + bottom - 1) / 2
                across = strip[right, 3] - strip[left, 3] - sharp * (left + right - 1) / 2
                if down**2 + across**2 > (sharp * _OFF_CENTRE * window) ** 2:
                    fraction = 1.0
            blur[y, x] = fraction
    return blur
