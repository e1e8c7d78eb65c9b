"""A fusion as dask arrays, computed in overlapping tiles that match the untiled result."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array
import numpy as np
from dask.delayed import delayed

from napari_acuity.core.loops import Output
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.parallel.threads import single_threaded
from napari_acuity.core.parallel.tiles import Tile, Window, tiles, window_shape
from napari_acuity.core.source import Source
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.fusion.methods import Fused
from napari_acuity.stacking.fusion.schedule import Schedule
from napari_acuity.stacking.selection import within

TILE_SIDE = 3072  # pixels: a multiple of every method's grid, and of the usual chunks


class TiledSchedule(Schedule):
    """Runs nothing yet. Each step returns a dask object that stands for its result."""

    def __init__(self, area: Tile, focus_stride: int, source: Source) -> None:
        super().__init__(area, focus_stride)
        self._source = source
        self._windows = [tile.core for tile in tiles(self._shape, TILE_SIDE)]

    def once(self, step: Callable[[Progress], Any], *, until: float) -> Any:
        """Keep the step's result, so that asking for tiles one by one is cheap."""
        return delayed(_Remembered(step), pure=False)()

    def call(self, step: Callable[..., Any], *arguments: Any) -> Any:
        """Make a task of a short step."""
        return delayed(step, pure=False)(*arguments)

    def fuse(
        self,
        step: Callable[[Any, Window, Progress], Fused],
        shared: Any,
        channels: int,
        *,
        until: float,
    ) -> tuple[Any, Any]:
        """Make a task of each tile. Depth is filled in from far away, so its tiles are joined."""
        task = partial(_fuse_tile, step, len(self._windows))
        fused = [self.call(task, shared, within(self._area.padded, w)) for w in self._windows]
        dtype, samples = self._source.dtype, self._source.plane_shape[2:]
        images = [
            self._mosaic([tile[0][channel] for tile in fused], dtype, samples)
            for channel in range(channels)
        ]
        return images, self.call(_join_focus, [tile[1] for tile in fused], self._windows)

    def enlarge(self, focus: Any) -> tuple[Any, Any]:
        """Make a task of each tile of the depth and the confidence."""
        parts = [focus.enlarged(self._focus_stride, w, self._shape) for w in self._windows]
        return (
            self._mosaic([part.depth for part in parts], np.float32),
            self._mosaic([part.confidence for part in parts], np.float32),
        )

    def array(self, values: Any, output: Output) -> Any:
        """Return a dask array of one chunk."""
        array = self.call(np.asarray, values, output.dtype).reshape(output.shape)
        return dask.array.from_delayed(array, output.shape, np.dtype(output.dtype))

    def _mosaic(self, parts: Sequence[Any], dtype: Any, samples: tuple[int, ...] = ()) -> Any:
        blocks = [
            dask.array.from_delayed(part, window_shape(window) + samples, dtype)
            for part, window in zip(parts, self._windows, strict=True)
        ]
        rows = [dask.array.concatenate(row, 1) for row in _rows(blocks, self._windows)]
        return dask.array.concatenate(rows)


class _Remembered:
    """A step that runs only the first time that it is called."""

    def __init__(self, step: Callable[[Progress], Any]) -> None:
        self._step = step
        self._lock = threading.Lock()
        self._result: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Remembered, (self._step,)

    def __call__(self) -> Any:
        with self._lock:
            if self._result is None:
                self._result = self._step(SILENT)
            return self._result


def _fuse_tile(
    step: Callable[[Any, Window, Progress], Fused], tile_count: int, shared: Any, window: Window
) -> Fused:
    with single_threaded(tile_count > 1):  # dask already runs one tile on each core
        return step(shared, window, SILENT)


def _join_focus(parts: Sequence[Focus], windows: Sequence[Window]) -> Focus:
    maps = zip(*(vars(part).values() for part in parts), strict=True)
    return Focus(*(np.block(_rows(values, windows)) for values in maps))


def _rows(parts: Sequence[Any], windows: Sequence[Window]) -> list[list[Any]]:
    across = sum(window[0] == windows[0][0] for window in windows)
    return [list(parts[start : start + across]) for start in range(0, len(parts), across)]
