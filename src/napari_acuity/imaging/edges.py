"""Edges in a float32 plane on 0..255: where they are, and how wide."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.imaging.filters import gaussian, magnitude

Points: TypeAlias = tuple[Array, Array]
"""The rows and the columns of some pixels, which index a plane."""

_CANNY_SIGMA = 1.0
_CANNY_NOT_EDGES = 0.7  # the fraction of pixels below the upper threshold
_CANNY_LOWER = 0.4  # the lower threshold over the upper
_CANNY_BINS = 64
_CANNY_LEVELS = 4095  # OpenCV takes the slopes as int16, and Sobel multiplies by 4
_LONGEST_SIDE = 101  # px that an edge may spread to either side
_TAN_OF_SIXTEENTH = 0.41421356  # a gradient within 22.5° of the row belongs to a vertical edge


@dataclass(frozen=True)
class Edges:
    """Edge pixels, each with its width."""

    points: Points
    width: Array

    def __len__(self) -> int:
        return len(self.width)

    def where(self, kept: Array) -> Edges:
        """Select some of the pixels."""
        return Edges((self.points[0][kept], self.points[1][kept]), self.width[kept])


def sobel(grey: Array) -> tuple[Array, Array]:
    """Return Sobel's slopes along Y and along X, in grey levels per pixel."""
    down, across = (
        cv2.Sobel(grey, -1, dx, 1 - dx, scale=1 / 8, borderType=cv2.BORDER_REPLICATE)
        for dx in (0, 1)
    )
    return down, across


def canny(grey: Array) -> Array:
    """Mark Canny's edges, with thresholds from the histogram of slopes, as MATLAB picks them."""
    smooth = cv2.normalize(
        gaussian(grey, _CANNY_SIGMA), None, 0, _CANNY_LEVELS, cv2.NORM_MINMAX, cv2.CV_16S
    )
    dx, dy = (cv2.Sobel(smooth, -1, x, 1 - x, borderType=cv2.BORDER_REPLICATE) for x in (1, 0))
    # Every other pixel of a smoothed plane has the same histogram as all of them.
    slope = magnitude(*(part[::2, ::2].astype(np.float32) for part in (dx, dy)))
    step = max(float(slope.max()), 1) / _CANNY_BINS
    counts = cv2.calcHist([slope], [0], None, [_CANNY_BINS], [0, step * _CANNY_BINS])
    upper = step * (np.searchsorted(np.cumsum(counts), _CANNY_NOT_EDGES * slope.size) + 1)
    edges: Array = cv2.Canny(dx, dy, _CANNY_LOWER * upper, upper, L2gradient=True) > 0
    return edges


def vertical_edges(grey: Array, slopes: tuple[Array, Array], candidates: Array) -> Edges:
    """Thin the candidates to vertical edges, and measure each as Marziliano et al. (2004) do.

    The width is the distance along the row between the extremes of intensity to either side.
    `slopes` are those of `sobel`.
    """
    rows, columns, width = _measure_along_rows(grey, candidates & _is_vertical_ridge(grey, *slopes))
    return Edges((rows, columns), width)


@kernel
def _is_vertical_ridge(grey: Array, down: Array, across: Array) -> Array:
    """Mark where the slope along X peaks, and the gradient lies along the row."""
    marks = np.zeros(grey.shape, np.bool_)
    for y in range(grey.shape[0] - 2):
        above, row, below = across[y], across[y + 1], across[y + 2]
        for x in range(grey.shape[1] - 2):  # & and | for `and` and `or` keep this loop vectorised
            slope = abs(row[x + 1])
            in_row = (abs(row[x]) <= slope) & (slope > abs(row[x + 2]))
            in_column = (abs(above[x + 1]) <= slope) & (slope > abs(below[x + 1]))
            is_ridge = (in_row & (slope >= abs(down[y + 1, x + 1]))) | in_column
            rise = abs(grey[y + 1, x + 2] - grey[y + 1, x])
            drift = abs(grey[y + 2, x + 1] - grey[y, x + 1])
            marks[y + 1, x + 1] = is_ridge & ((rise == 0) | (drift <= _TAN_OF_SIXTEENTH * rise))
    return marks


@kernel
def _measure_along_rows(grey: Array, edges: Array) -> Array:
    found = np.empty((3, np.count_nonzero(edges)), np.int32)
    count = 0
    for y in range(1, grey.shape[0] - 1):
        row = grey[y]
        for x in range(1, grey.shape[1] - 1):
            if not edges[y, x]:
                continue
            sign = -1 if row[x + 1] < row[x - 1] else 1
            left, first = x - 1, max(x - _LONGEST_SIDE, 0)
            while left > first and sign * (row[left] - row[left - 1]) > 0:
                left -= 1
            right, last = x + 1, min(x + _LONGEST_SIDE, len(row) - 1)
            while right < last and sign * (row[right + 1] - row[right]) > 0:
                right += 1
            found[0, count], found[1, count], found[2, count] = y, x, right - left
            count += 1
    return found[:, :count]
