"""Resampling a plane under a 3 x 3 matrix on (y, x, 1), as in napari's ``affine``."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, tiles, window_shape

_CUBIC_REACH = 2  # pixels
_LONGEST_SIDE, _TILE_SIDE = 32766, 2048  # pixels; OpenCV 4 stores positions as 16-bit integers
_ROUNDS_POSITIONS = int(cv2.__version__.split(".")[0]) < 5
_STEPS_PER_PIXEL = 32  # to which OpenCV 4 rounds positions
_STRIP_PIXELS = 2**15  # few enough that their positions stay in the processor's cache
_NEARLY_A_SHIFT = 0.12  # the largest zoom or rotation that `warp_together` does quickly
_SECOND_DIFFERENCE = np.float32(0.75) * np.array([[-1, 2, -1]], np.float32)  # as OpenCV's cubic


def warp(
    plane: Array, matrix: Array, shape: tuple[int, ...] | None = None, *, smooth: bool = False
) -> Array:
    """Move a float32 plane by `matrix`, bicubically, onto a grid of `shape` (by default its own).

    Where the plane does not reach, its border is repeated. A plane known to be `smooth` is moved
    bilinearly, which is quicker, and free of the 0.05 px by which OpenCV's cubic can misplace it.
    """
    method = cv2.INTER_LINEAR if smooth else cv2.INTER_CUBIC
    return _warp(plane, matrix, (shape or plane.shape)[:2], method, cv2.BORDER_REPLICATE)


def warp_together(planes: Sequence[Array], matrix: Array, shape: tuple[int, int]) -> list[Array]:
    """Do as `warp` does to several grey planes, more quickly if they hardly zoom or turn.

    Linear interpolation at a fraction t of a pixel blurs by t (1 - t) times the second difference.
    Taking that blur out again gives cubic interpolation, exactly so for a shift.
    """
    if _ROUNDS_POSITIONS or np.abs(matrix[:2, :2] - np.eye(2)).max() > _NEARLY_A_SHIFT:
        return [warp(plane, matrix, shape) for plane in planes]
    matrix, wider = translation(1, 1) @ matrix, (shape[0] + 2, shape[1] + 2)
    blur_along_y, blur_along_x = (_linear_blur(line, wider) for line in np.linalg.inv(matrix)[:2])
    weights = _SECOND_DIFFERENCE * np.float32(np.linalg.det(matrix))  # in the plane's own pixels
    moved = []
    for plane in planes:
        linear = warp(plane, matrix, wider, smooth=True)
        along_y = cv2.filter2D(linear, -1, weights.T)
        along_x = cv2.filter2D(linear, -1, weights)
        cv2.accumulateProduct(along_y, blur_along_y, linear)
        cv2.accumulateProduct(along_x, blur_along_x, linear)
        moved.append(linear[1:-1, 1:-1])
    return moved


def enlarged(coarse: Array, matrix: Array, window: Window, stride: int = 1) -> Array:
    """Interpolate a coarse float32 map at every `stride`-th pixel of a window of a plane.

    `matrix` goes from the map to the plane.
    """
    into = np.diag([1 / stride, 1 / stride, 1]) @ translation(-window[0].start, -window[1].start)
    shape = tuple(-(-length // stride) for length in window_shape(window))
    return warp(np.ascontiguousarray(coarse), into @ matrix, shape, smooth=True)


def reached(matrix: Array, shape: tuple[int, ...]) -> Array:
    """Return where a plane that is moved by a matrix covers its own grid."""
    covered = _warp(np.ones(shape, np.uint8), matrix, shape, cv2.INTER_NEAREST, cv2.BORDER_CONSTANT)
    return np.asarray(covered > 0)


def between_windows(matrix: Array, source: Window, target: Window) -> Array:
    """Restate a matrix between two planes as one between a window of each."""
    into = translation(-target[0].start, -target[1].start)
    restated: Array = into @ matrix @ translation(source[0].start, source[1].start)
    return restated


def translation(down: float, across: float) -> Array:
    """Return the matrix of a shift."""
    return np.array([[1, 0, down], [0, 1, across], [0, 0, 1]], float)


def source_window(matrices: Array, window: Window, shape: tuple[int, ...]) -> Window:
    """Return the part of a plane that `warp` reads to fill `window`, under any of the matrices."""
    wanted = translation(window[0].start, window[1].start) @ corners(window_shape(window))
    origins = (np.linalg.inv(matrices).reshape(-1, 3, 3) @ wanted)[:, :2]
    last = np.array(shape[:2]) - 1
    low = np.clip(np.floor(origins.min((0, 2))) - _CUBIC_REACH, 0, last).astype(int).tolist()
    high = np.clip(np.ceil(origins.max((0, 2))) + _CUBIC_REACH, 0, last).astype(int).tolist()
    return slice(low[0], high[0] + 1), slice(low[1], high[1] + 1)


def corners(shape: tuple[int, ...]) -> Array:
    """Return the (y, x, 1) of a plane's four corner pixels, as columns."""
    bottom, right = shape[0] - 1, shape[1] - 1
    return np.array([[0, 0, bottom, bottom], [0, right, 0, right], [1, 1, 1, 1]], float)


def corner_shift(matrix: Array, shape: tuple[int, ...]) -> float:
    """Return the furthest that a matrix moves any pixel of a plane."""
    return float(np.linalg.norm((matrix - np.eye(3)) @ corners(shape), axis=0).max())


def _linear_blur(line: Array, shape: tuple[int, int]) -> Array:
    """Return t (1 - t) at each pixel, where t is the fractional part of ``line @ (y, x, 1)``."""
    by_row = ((line[0] * np.arange(shape[0]) + line[2]) % 1).astype(np.float32)
    by_column = (-line[1] * np.arange(shape[1]) % 1).astype(np.float32)
    fraction: Array = by_row[:, None] - by_column
    np.abs(fraction, out=fraction)  # t or 1 - t, which give the same
    fraction -= fraction * fraction
    return fraction


def _warp(plane: Array, matrix: Array, shape: tuple[int, ...], method: int, border: int) -> Array:
    """Call OpenCV, in tiles if the plane is larger than its version 4 accepts."""
    if max(*plane.shape[:2], *shape) <= _LONGEST_SIDE:
        return _warp_at_once(plane, matrix, shape, method, border)
    moved = np.empty(shape + plane.shape[2:], plane.dtype)
    for tile in tiles(shape, _TILE_SIDE):
        needed = source_window(matrix, tile.core, plane.shape)
        between, size = between_windows(matrix, needed, tile.core), window_shape(tile.core)
        moved[tile.core] = _warp_at_once(plane[needed], between, size, method, border)
    return moved


def _warp_at_once(
    plane: Array, matrix: Array, shape: tuple[int, ...], method: int, border: int
) -> Array:
    """Warp so that a tile gets the same values as the whole plane.

    OpenCV 4's `warpAffine` rounds the terms of a position before it adds them, so the position
    depends on where the tile starts. For it, the positions are added first and rounded once.
    """
    if not _ROUNDS_POSITIONS or method != cv2.INTER_CUBIC:
        size = shape[1], shape[0]
        return np.asarray(cv2.warpAffine(plane, _on_xy(matrix), size, None, method, border))
    plane, moved = np.ascontiguousarray(plane), np.empty(shape + plane.shape[2:], plane.dtype)
    terms = _STEPS_PER_PIXEL * np.linalg.inv(matrix)[:2, :, None, None]
    along_x = terms[:, 1] * np.arange(shape[1]) + terms[:, 2]
    height = 1 + _STRIP_PIXELS // shape[1]
    for top in range(0, shape[0], height):
        strip = moved[top : top + height]
        steps = along_x + terms[:, 0] * np.arange(top, top + len(strip))[:, None]
        rows, columns = np.rint(steps, out=steps).astype(np.float32) / _STEPS_PER_PIXEL
        cv2.remap(plane, columns, rows, method, strip, border)
    return moved


def _on_xy(matrix: Array) -> Array:
    """Return a matrix as OpenCV takes it: two rows, on (x, y, 1)."""
    return matrix[np.ix_([1, 0], [1, 0, 2])]
