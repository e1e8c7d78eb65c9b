"""The blur of each tile of a large plane, which is read a piece at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.lazy.large_data import LARGE_PLANE, is_read_by_planes
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.parallel.tiles import Window, whole_window, window_shape
from napari_acuity.core.source import Index, Source
from napari_acuity.screening.cleaning import CleanPlane
from napari_acuity.screening.edge_blur import edge_blur
from napari_acuity.screening.scale_space import edges_at_all_scales

_USUAL_TILE = 256  # px; it holds a few cells, and room for a blur of 20 px
_MOST_TILES = 100  # along the longer side
_LARGEST_SAMPLE = 512  # px; of a larger tile, only the middle is measured
_BLOCK = 1024  # px; neighbouring tiles are read together, so that a chunk is not decoded for each


@dataclass(frozen=True)
class Tiling:
    """A grid of square tiles over the planes of an input. `white` is the camera's limit."""

    source: Source
    side: int
    white: float | None = None

    @classmethod
    def of(cls, source: Source, side: int | None = None, white: float | None = None) -> Tiling:
        """Lay out the tiles. By default they grow with a slide, so that the work is bounded."""
        count = max(source.plane_shape[:2]) / (_USUAL_TILE * _MOST_TILES)
        return cls(source, side or _USUAL_TILE * 2 ** max(math.ceil(math.log2(count)), 0), white)

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The number of tiles along Y and X. The last ones may reach beyond the plane."""
        rows, columns = (-(-length // self.side) for length in self.source.plane_shape[:2])
        return rows, columns

    @property
    def loads_whole_planes(self) -> bool:
        """Whether a plane is loaded at once, because it is small or has no chunks."""
        is_small = math.prod(self.source.plane_shape[:2]) <= LARGE_PLANE
        return is_small or is_read_by_planes(self.source.acquisition)

    def reader(self, index: Index) -> Callable[[Window], Array]:
        """Return the quickest way to read many windows of a plane."""
        if self.loads_whole_planes:
            return self.source.plane(index).__getitem__
        return partial(self.source.plane, index)

    def measure(
        self, index: Index, part: Window | None = None, progress: Progress = SILENT
    ) -> tuple[Array, Array]:
        """Return the blur and the saturated fraction of each tile, in a part of the grid."""
        part = part or whole_window(self.shape)
        read = self.reader(index)
        reads_blocks = not self.loads_whole_planes and self.side <= _LARGEST_SAMPLE
        count = _BLOCK // self.side if reads_blocks else 1
        values = np.empty((2, *window_shape(part)), np.float32)

        def measure_block(corner: tuple[int, int]) -> None:
            numbers = [
                range(span.start, span.stop)[at : at + count]
                for span, at in zip(part, corner, strict=True)
            ]
            rows, columns = ([self._span(axis, n) for n in numbers[axis]] for axis in (0, 1))
            top, left = (min(span.start for span in spans) for spans in (rows, columns))
            block = read((slice(top, rows[-1].stop), slice(left, columns[-1].stop)))
            for (row, y), (column, x) in product(
                enumerate(rows, corner[0]), enumerate(columns, corner[1])
            ):
                tile = block[y.start - top : y.stop - top, x.start - left : x.stop - left]
                plane = CleanPlane.of(tile, self.white)
                blur = edge_blur([*edges_at_all_scales(plane)])
                values[:, row, column] = blur, plane.saturated.mean()

        height, width = window_shape(part)
        corners = [*product(range(0, height, count), range(0, width, count))]
        for _ in progress.map(measure_block, corners, "Checking tiles"):
            pass
        return values[0], values[1]

    def _span(self, axis: int, number: int) -> slice:
        """Return the pixels to measure. A sliver at the end is widened to half a tile."""
        length, size = self.source.plane_shape[axis], min(self.side, _LARGEST_SAMPLE)
        first, last = number * self.side, min((number + 1) * self.side, length)
        start = max(min(first + max(last - first - size, 0) // 2, length - size // 2), 0)
        return slice(start, min(start + size, last))
