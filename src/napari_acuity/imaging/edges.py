"""Edges in a float32 plane on 0..255: where they are, and how wide."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.filters import gaussian
from napari_acuity.imaging.kernels import kernel

Points: TypeAlias = tuple[Array, Array]
"""The rows and the columns of some pixels, which index a plane."""

_CANNY_SIGMA = 1.0
_CANNY_NOT_EDGES = 0.7  # the share of pixels below the upper threshold
_CANNY_LOWER = 0.4  # the lower threshold over the upper
_CANNY_BINS = 64
_LONGEST_SIDE = 101  # px that an edge may spread to either side
_TAN_OF_SIXTEENTH = 0.41421356  # a gradient within 22.5° of the row belongs to an upright edge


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
    """Return Sobel's slopes along Y and along X, in grey levels a pixel."""
    down, across = (
        cv2.Sobel(grey, -1, dx, 1 - dx, scale=1 / 8, borderType=cv2.BORDER_REPLICATE)
        for dx in (0, 1)
    )
    return down, across


def canny(grey: Array) -> Array:
    """Mark Canny's edges, with thresholds from the histogram of slopes, as MATLAB picks them."""
    down, across = sobel(gaussian(grey, _CANNY_SIGMA))
    slope = cv2.magnitude(down, across)
    steepest = float(slope.max())
    if steepest == 0:
        return np.zeros(grey.shape, bool)
    counts = cv2.calcHist([slope], [0], None, [_CANNY_BINS], [0, steepest]).ravel()
    upper = (np.searchsorted(np.cumsum(counts), _CANNY_NOT_EDGES * slope.size) + 1) / _CANNY_BINS
    full = 2**14  # OpenCV takes the slopes as int16
    dx, dy = (cv2.multiply(part, full / steepest, dtype=cv2.CV_16S) for part in (across, down))
    edges: Array = cv2.Canny(dx, dy, _CANNY_LOWER * upper * full, upper * full, L2gradient=True) > 0
    return edges


def upright_edges(grey: Array, slopes: tuple[Array, Array], candidates: Array) -> Edges:
    """Thin the candidates to upright edges, and measure each as Marziliano et al. (2004) do.

    The width is the distance along the row between the extremes of intensity to either side.
    `slopes` are those of `sobel`.
    """
    rows, columns, width = _measure_along_rows(grey, *slopes, candidates)
    return Edges((rows, columns), width)


@kernel
def _measure_along_rows(grey: Array, down: Array, across: Array, candidates: Array) -> Array:
    found = np.empty((3, np.count_nonzero(candidates)), np.int32)
    count = 0
    for y in range(1, grey.shape[0] - 1):
        row = grey[y]
        for x in range(1, grey.shape[1] - 1):
            if not candidates[y, x]:
                continue
            slope = abs(across[y, x])
            peaks_in_row = abs(across[y, x - 1]) <= slope > abs(across[y, x + 1])
            peaks_in_column = abs(across[y - 1, x]) <= slope > abs(across[y + 1, x])
            if not ((peaks_in_row and slope >= abs(down[y, x])) or peaks_in_column):
                continue
            rise = row[x + 1] - row[x - 1]
            if rise != 0 and abs(grey[y + 1, x] - grey[y - 1, x]) > _TAN_OF_SIXTEENTH * abs(rise):
                continue
            sign = -1 if rise < 0 else 1
            left, first = x - 1, max(x - _LONGEST_SIDE, 0)
            while left > first and sign * (row[left] - row[left - 1]) > 0:
                left -= 1
            right, last = x + 1, min(x + _LONGEST_SIDE, len(row) - 1)
            while right < last and sign * (row[right + 1] - row[right]) > 0:
                right += 1
            found[0, count], found[1, count], found[2, count] = y, x, right - left
            count += 1
    return found[:, :count]
