"""Overlapping tiles, for work on large planes that leaves no seams."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import SILENT, Progress

Window: TypeAlias = tuple[slice, slice]
"""A rectangle of a plane, as slices along Y and X."""


@dataclass(frozen=True)
class Tile:
    """A rectangle of a plane (`core`), and the same with its margin (`padded`)."""

    core: Window
    padded: Window

    @cached_property
    def inside(self) -> Window:
        """Where the core lies within the padded rectangle."""
        return relative_window(self.core, self.padded)

    def reduced(self, stride: int) -> Tile:
        """Return the tile on a grid of every `stride`-th pixel. It must start on that grid."""
        core, padded = (
            tuple(slice(span.start // stride, -(-span.stop // stride)) for span in window)
            for window in (self.core, self.padded)
        )
        return Tile((core[0], core[1]), (padded[0], padded[1]))


def whole_window(shape: tuple[int, ...]) -> Window:
    """Return the rectangle that is all of a plane."""
    return slice(0, shape[0]), slice(0, shape[1])


def window_shape(window: Window) -> tuple[int, int]:
    """Return a rectangle's height and width."""
    return window[0].stop - window[0].start, window[1].stop - window[1].start


def middle_window(shape: tuple[int, ...], side: int) -> Window:
    """Return the square in the middle of a plane. Along a shorter axis it spans the plane."""
    rows, columns = (
        slice(start := max(length - side, 0) // 2, min(start + side, length))
        for length in shape[:2]
    )
    return rows, columns


def relative_window(window: Window, outer: Window) -> Window:
    """Return where a rectangle lies within another."""
    rows, columns = (
        slice(span.start - origin.start, span.stop - origin.start)
        for span, origin in zip(window, outer, strict=True)
    )
    return rows, columns


def overlap(first: Window, second: Window) -> Window:
    """Return the rectangle that two others share. If they share none, a side is 0 or negative."""
    rows, columns = (
        slice(max(one.start, other.start), min(one.stop, other.stop))
        for one, other in zip(first, second, strict=True)
    )
    return rows, columns


def scaled_window(window: Window, factor: int) -> Window:
    """Return the same rectangle on a grid `factor` times as fine."""
    rows, columns = (slice(span.start * factor, span.stop * factor) for span in window)
    return rows, columns


def tile_around(core: Window, shape: tuple[int, ...], margin: int) -> Tile:
    """Give a rectangle its margin, as far as a plane of this shape reaches."""
    rows, columns = (
        slice(max(span.start - margin, 0), min(span.stop + margin, length))
        for span, length in zip(core, shape[:2], strict=True)
    )
    return Tile(core, (rows, columns))


def tiles(shape: tuple[int, ...], size: int | tuple[int, int], margin: int = 0) -> list[Tile]:
    """Cover a plane with tiles, row by row. They do not depend on the number of threads."""
    rows, columns = (
        [slice(start, min(start + step, length)) for start in range(0, length, step)]
        for length, step in zip(shape[:2], np.broadcast_to(size, 2).tolist(), strict=True)
    )
    return [tile_around((row, column), shape, margin) for row in rows for column in columns]


def even_tile_size(shape: tuple[int, ...], largest: int) -> tuple[int, int]:
    """Return the size that divides a plane into equal tiles, with no narrow one at the end."""
    height, width = (math.ceil(length / math.ceil(length / largest)) for length in shape[:2])
    return height, width


def map_tiles(
    function: Callable[..., Array],
    *planes: Array,
    size: int | tuple[int, int],
    margin: int,
    progress: Progress = SILENT,
    step: str = "Filtering",
) -> Array:
    """Apply a local function to the same tile of each plane, on all cores.

    The result equals ``function(*planes)`` if the function reaches no further than `margin`.
    """

    def work(tile: Tile) -> tuple[Tile, Array]:
        return tile, function(*(plane[tile.padded] for plane in planes))[tile.inside]

    cover = tiles(planes[0].shape, size, margin)
    whole = None
    for tile, part in progress.map(work, cover, step):
        if whole is None:
            whole = np.empty(planes[0].shape[:2] + part.shape[2:], part.dtype)
        whole[tile.core] = part
    assert whole is not None
    return whole
