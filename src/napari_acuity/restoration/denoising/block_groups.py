"""One pass of a collaborative filter (Dabov, Foi, Katkovnik and Egiazarian 2007).

Similar blocks are gathered into groups, and each group is transformed in three dimensions. The
structure that its blocks share then falls on a few coefficients, and the noise falls on all.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import even_tile_size, map_tiles

BLOCK = 8  # px
SMALLEST_SIDE = 2 * BLOCK  # px; a smaller plane has too few blocks for a group

_AREA = BLOCK**2
_STEP = 3  # px between the reference blocks
_REACH = 10  # px within which similar blocks are sought
_GROUP = 16  # blocks; a power of 2
_THRESHOLD = 3.0  # standard deviations of a coefficient's noise
_WIENER_NOISE = 0.7  # the fraction of the variance assumed, since the pilot has lost some detail
_TILE = 192  # px

_BASIS = np.kron(*[fft.dct(np.eye(BLOCK, dtype=np.float32), axis=0, norm="ortho")] * 2)
_WINDOW = np.outer(*[np.kaiser(BLOCK, 2)] * 2).astype(np.float32).ravel()


def threshold_groups(plane: Array, variances: Array, progress: Progress) -> Array:
    """Keep only the large coefficients of each group.

    Parameters
    ----------
    plane : (Y, X, S) float32 array
        Blocks are compared in its first component.
    variances : (S, BLOCK²) float32 array
        The variance of the noise in each coefficient of a block's cosine transform.
    """
    return _filter(plane, plane, _THRESHOLD**2 * variances, True, progress)


def wiener_groups(plane: Array, pilot: Array, variances: Array, progress: Progress) -> Array:
    """Shrink each coefficient by how strong it is in `pilot`, an earlier estimate of the plane."""
    return _filter(plane, pilot, _WIENER_NOISE * variances, False, progress)


def _filter(plane: Array, pilot: Array, limits: Array, hard: bool, progress: Progress) -> Array:
    def filter_tile(tile: Array, pilot: Array) -> Array:
        # Matching on the pilot alone would group its remaining noise, and so preserve it.
        groups = _match(np.add(tile[..., 0], pilot[..., 0], order="C"))
        filtered = np.empty_like(tile)
        for component, limit in enumerate(limits):
            spectra = _transformed(tile[..., component])
            expected = spectra if hard else _transformed(pilot[..., component])
            sums, weights = _shrink(spectra, expected, groups, limit, hard)
            filtered[..., component] = _aggregate(sums @ _BASIS, weights, *tile.shape[:2])
        return filtered

    size = even_tile_size(plane.shape, _TILE)
    return map_tiles(
        filter_tile, plane, pilot, size=size, margin=_REACH + 2, progress=progress, step="Denoising"
    )


def _transformed(plane: Array) -> Array:
    """Return the cosine transform of the block at every position."""
    spectra: Array = sliding_window_view(plane, (BLOCK, BLOCK)).reshape(-1, _AREA) @ _BASIS.T
    return spectra


@kernel
def _match(guide: Array) -> Array:
    """Return the most similar blocks of each reference block, as indices of their corners."""
    rows, columns = guide.shape[0] - BLOCK + 1, guide.shape[1] - BLOCK + 1
    tops = np.minimum(np.arange(0, rows + _STEP - 1, _STEP), rows - 1)
    lefts = np.minimum(np.arange(0, columns + _STEP - 1, _STEP), columns - 1)
    groups = np.empty((len(tops), len(lefts), _GROUP), np.int32)
    best = np.full(groups.shape, np.inf, np.float32)
    squares, distances = np.empty_like(guide[0]), np.empty_like(guide[0])
    for row, top in enumerate(tops):
        for y in range(max(top - _REACH, 0), min(top + _REACH + 1, rows)):
            for shift in range(-_REACH, _REACH + 1):
                _row_distances(guide, top, y, shift, squares, distances)
                for column, left in enumerate(lefts):
                    distance, place = distances[np.uint64(left)], _GROUP - 1
                    if distance < best[row, column, place]:
                        while place and distance < best[row, column, place - 1]:
                            best[row, column, place] = best[row, column, place - 1]
                            groups[row, column, place] = groups[row, column, place - 1]
                            place -= 1
                        best[row, column, place] = distance
                        groups[row, column, place] = y * columns + left + shift
    return groups.reshape(-1, _GROUP)


@kernel
def _row_distances(
    guide: Array, top: int, y: int, shift: int, squares: Array, distances: Array
) -> None:
    """Compare each block in row `top` with the one in row `y` that lies `shift` to its right."""
    if y == top and shift == 0:
        distances[:] = -1  # a block always belongs to its own group
        return
    start, stop = max(-shift, 0), guide.shape[1] - max(shift, 0)
    own, other = guide[top:].ravel()[start:], guide[y:].ravel()[start + shift :]
    width = np.uint64(guide.shape[1])
    for x in range(np.uint64(stop - start)):
        total = np.float32(0)
        for line in range(BLOCK):
            at = np.uint64(line) * width + x
            total += (own[at] - other[at]) ** 2
        squares[x] = total
    distances[:] = np.inf
    valid = distances[start:]
    for x in range(stop - start - BLOCK + 1):
        total = np.float32(0)
        for offset in range(BLOCK):
            total += squares[x + offset]
        valid[x] = total


@kernel
def _haar(group: Array, inverse: bool) -> None:
    """Transform a group along its first axis, in place."""
    half = np.float32(np.sqrt(0.5))
    gap = _GROUP // 2 if inverse else 1
    while 0 < gap < _GROUP:
        for first in range(0, _GROUP, 2 * gap):
            one, other = group[first], group[first + gap]
            for k in range(_AREA):
                one[k], other[k] = half * (one[k] + other[k]), half * (one[k] - other[k])
        gap = gap // 2 if inverse else gap * 2


@kernel
def _gather(spectra: Array, members: Array, group: Array) -> None:
    """Fill `group` with the 3-D transform of these blocks."""
    for member in range(_GROUP):
        block, row = spectra[members[member]], group[member]
        for k in range(_AREA):
            row[k] = block[k]
    _haar(group, False)


@kernel
def _shrink(
    spectra: Array, pilot: Array, groups: Array, limits: Array, hard: bool
) -> tuple[Array, Array]:
    """Filter each group. Return the weighted sum of each block's estimates, and its weight.

    A group that keeps little noise gets a large weight.
    """
    sums, weights = np.zeros_like(spectra), np.zeros(len(spectra), np.float32)
    group, model = np.empty((_GROUP, _AREA), np.float32), np.empty((_GROUP, _AREA), np.float32)
    for members in groups:
        _gather(spectra, members, group)
        mean = group[0, 0]
        if hard:
            kept = _threshold(group, limits)
        else:
            _gather(pilot, members, model)
            kept = _wiener(group, model, limits)
        group[0, 0] = mean  # the group's brightness is never shrunk
        _haar(group, True)
        weight = limits[0] / (limits[0] + kept)
        for member in range(_GROUP):
            weights[members[member]] += weight
            total, row = sums[members[member]], group[member]
            for k in range(_AREA):
                total[k] += weight * row[k]
    return sums, weights


@kernel
def _threshold(group: Array, limits: Array) -> np.float32:
    """Set small coefficients to 0, and return how much noise the others hold."""
    kept = np.float32(0)
    for row in group:
        for k in range(_AREA):
            factor = np.float32(row[k] * row[k] > limits[k])
            row[k] *= factor
            kept += factor * limits[k]
    return kept


@kernel
def _wiener(group: Array, model: Array, limits: Array) -> np.float32:
    """Shrink the coefficients, and return how much noise they still hold."""
    kept = np.float32(0)
    for member in range(_GROUP):
        row, expected = group[member], model[member]
        for k in range(_AREA):
            energy = expected[k] * expected[k]
            factor = energy / (energy + limits[k])
            row[k] *= factor
            kept += factor * factor * limits[k]
    return kept


@kernel
def _aggregate(blocks: Array, weights: Array, height: int, width: int) -> Array:
    """Average the overlapping blocks, which are already multiplied by their weights."""
    total, weight = np.zeros((height, width), np.float32), np.zeros((height, width), np.float32)
    for block in np.flatnonzero(weights):
        top, left = divmod(block, width - BLOCK + 1)
        for y in range(BLOCK):
            for x in range(BLOCK):
                at = np.uint64(top + y), np.uint64(left + x)
                total[at] += _WINDOW[y * BLOCK + x] * blocks[block, y * BLOCK + x]
                weight[at] += _WINDOW[y * BLOCK + x] * weights[block]
    return total / weight
