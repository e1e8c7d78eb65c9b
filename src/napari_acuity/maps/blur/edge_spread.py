"""Which edges look blurred, from their spread along the gradient (T. Zhu 2016, 4.3.1 and 4.3.2)."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.imaging.edges import sobel
from napari_acuity.imaging.filters import local_range, magnitude
from napari_acuity.metrics.definitions.edge_width import noticeable_width

NO_EDGE, BLURRED_EDGE, SHARP_EDGE = 0, 1, 2

REACH = 32  # px: half the block whose contrast sets the just-noticeable width

_LEAST_SLOPE = 8.0  # grey levels per pixel; fainter edges are mostly grain and compression
_NOISE_SLOPE = 4.5 * 0.433  # 4.5 deviations of Sobel's response to noise of deviation 1
_LEAST_RISE = 0.5  # grey levels per step; less counts as flat, as it would be in 8 bits
_LONGEST_SIDE = 8  # steps; an edge this wide is blurred, so there is no need to go further
_DIAGONAL = math.tan(math.pi / 8)  # a smaller ratio of the two components is not diagonal


def classify_edges(grey: Array, noise: Array, tail: float = 0.0) -> Array:
    """Mark each pixel of a plane on 0..255 `NO_EDGE`, `BLURRED_EDGE` or `SHARP_EDGE`.

    The probability of seeing blur (eq. 4.4) passes the just-noticeable 63% exactly where the
    width passes the just-noticeable width, so the widths are compared. An edge ends where it rises
    by less than `tail` times its steepest slope.
    """
    width = edge_spread(grey, np.maximum(_NOISE_SLOPE * noise, _LEAST_SLOPE), tail)
    levels = np.clip(grey + 0.5, 0, 255).astype(np.uint8)
    sharp = width <= noticeable_width(local_range(levels, REACH))
    classes: Array = (width > 0) * (np.uint8(BLURRED_EDGE) + sharp)
    return classes


def edge_spread(grey: Array, least_slope: Array, tail: float = 0.0) -> Array:
    """Return the distance between the extremes to either side of each edge pixel, else 0."""
    down, across = sobel(grey)
    return _spread(grey, down, across, magnitude(down, across), least_slope, tail)


@kernel
def _spread(
    grey: Array, down: Array, across: Array, slope: Array, least_slope: Array, tail: float
) -> Array:
    rows, columns = grey.shape
    width = np.zeros((rows, columns), np.float32)
    for y in range(1, rows - 1):
        for x in range(1, columns - 1):
            if slope[y, x] <= least_slope[y, x]:
                continue
            dy = int(np.sign(down[y, x])) * (abs(down[y, x]) > _DIAGONAL * abs(across[y, x]))
            dx = int(np.sign(across[y, x])) * (abs(across[y, x]) > _DIAGONAL * abs(down[y, x]))
            if not slope[y - dy, x - dx] <= slope[y, x] > slope[y + dy, x + dx]:
                continue
            steps, least_rise = 0, max(tail * slope[y, x] * math.hypot(dy, dx), _LEAST_RISE)
            for uphill in (1, -1):
                v, u = y, x
                for _ in range(_LONGEST_SIDE):
                    next_v, next_u = v + uphill * dy, u + uphill * dx
                    if not (0 <= next_v < rows and 0 <= next_u < columns):
                        break
                    if uphill * (grey[next_v, next_u] - grey[v, u]) < least_rise:
                        break
                    v, u, steps = next_v, next_u, steps + 1
            width[y, x] = max(steps, 1) * math.sqrt(dy * dy + dx * dx)
    return width
