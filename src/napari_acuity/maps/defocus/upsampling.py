"""From one value per cell to one per pixel, with steps that follow the picture's outlines."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.core.parallel.threads import parallel_for
from napari_acuity.core.parallel.tiles import Tile, tiles

_NEAR = 4  # cells along each axis that a pixel looks at
_COLOUR_SIGMA = 0.05  # on 0..1; a cell of a colour this different has a quarter of the weight
_BAND = 64  # rows per job


def upsample_along_edges(
    values: Array, colours: Array, guide: Array, cell_size: tuple[float, float], step: float
) -> Array:
    """Interpolate smoothly between cells, but let colour decide on which side of a step to be.

    Parameters
    ----------
    values, colours : (rows, columns) and (rows, columns, S) float32 arrays
        The value and colour of each cell.
    guide : (Y, X, S) float32 array
        The picture, on 0..1.
    cell_size : (float, float)
        A cell's height and width in the guide's pixels.
    step : float
        The difference of values above which cells are not mixed.
    """
    result: Array = np.empty(guide.shape[:2], np.float32)
    rows, row_weights = _nearest_cells(result.shape[0], values.shape[0], cell_size[0])
    columns = _nearest_cells(result.shape[1], values.shape[1], cell_size[1])

    def fill(band: Tile) -> None:
        span = band.core[0]
        down = (rows[span], row_weights[span])
        _fill(result[span], guide[span], down, columns, values, colours, step)

    parallel_for(fill, tiles(result.shape, (_BAND, result.shape[1])))
    return result


@kernel
def _fill(
    result: Array,
    guide: Array,
    down: tuple[Array, Array],
    across: tuple[Array, Array],
    values: Array,
    colours: Array,
    step: float,
) -> None:
    (rows, row_weights), (columns, column_weights) = down, across
    near = np.empty(_NEAR**2, np.float32)
    weights = np.empty(_NEAR**2, np.float32)
    for y in range(result.shape[0]):
        for x in range(result.shape[1]):
            lowest, highest, mean = np.inf, -np.inf, 0.0
            for n in range(_NEAR**2):
                near[n] = values[rows[y, n // _NEAR], columns[x, n % _NEAR]]
                weights[n] = row_weights[y, n // _NEAR] * column_weights[x, n % _NEAR]
                lowest, highest = min(lowest, near[n]), max(highest, near[n])
                mean += weights[n] * near[n]
            if highest - lowest > step:
                cells = (rows[y], columns[x])
                mean = _mean_on_own_side(near, weights, cells, colours, guide[y, x], step)
            result[y, x] = mean


@kernel
def _mean_on_own_side(
    near: Array,
    weights: Array,
    cells: tuple[Array, Array],
    colours: Array,
    colour: Array,
    step: float,
) -> float:
    """Average the values within a step of their median, which is weighted by similar colour."""
    votes = np.empty(_NEAR**2, np.float32)
    for n in range(_NEAR**2):
        distance = 0.0
        for s in range(len(colour)):
            distance += (colours[cells[0][n // _NEAR], cells[1][n % _NEAR], s] - colour[s]) ** 2
        votes[n] = np.sqrt(weights[n]) / (1 + distance / (len(colour) * _COLOUR_SIGMA**2)) ** 2
    median, least = near[0], np.float32(np.inf)
    for candidate in near:
        spread = np.float32(0)
        for n in range(_NEAR**2):
            spread += votes[n] * abs(near[n] - candidate)
        if spread < least:
            median, least = candidate, spread
    total = weight = 0.0
    for n in range(_NEAR**2):
        if abs(near[n] - median) <= step:
            total += weights[n] * near[n]
            weight += weights[n]
    return total / weight if weight > 0 else float(median)


def _nearest_cells(pixels: int, cells: int, size: float) -> tuple[Array, Array]:
    """Return the cells near each pixel of an axis, and their cubic B-spline weights."""
    position = (np.arange(pixels)[:, None] + 0.5) / size - 0.5
    nearest = np.floor(position).astype(np.int64) - 1 + np.arange(_NEAR)
    distance = np.abs(position - nearest)
    weights = ((2 - distance) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
    return np.clip(nearest, 0, cells - 1), weights.astype(np.float32)
