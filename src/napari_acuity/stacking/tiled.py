"""A plan as dask arrays, computed in overlapping tiles that match the untiled result."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any

import dask.array
import numpy as np
from dask.delayed import delayed

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.loops import join_lazy
from napari_acuity.imaging.progress import SILENT
from napari_acuity.imaging.source import Index
from napari_acuity.imaging.threads import single_threaded
from napari_acuity.imaging.tiles import Window, tiles, window_shape
from napari_acuity.stacking.depth import Focus
from napari_acuity.stacking.fusion import Fused, Method, fuse
from napari_acuity.stacking.plan import Plan
from napari_acuity.stacking.stack import Stack
from napari_acuity.stacking.survey import Levels, surveyed_window

TILE_SIDE = 3072  # pixels: a multiple of every method's grid, and of the usual chunks

Surveyed = tuple[Stack, list[Levels]]


def defer(plan: Plan) -> list[Any]:
    """Return the plan's outputs, with a chunk a tile, channel and time point."""
    parts = [_time_point(plan, position) for position in plan.source.indices(plan.loop_axes)]
    return join_lazy(plan.source, plan.loop_axes, parts, plan.outputs)


class _Survey:
    """A time point's alignment and noise, kept so that asking for tiles one by one is cheap."""

    def __init__(self, plan: Plan, position: Index) -> None:
        self._plan, self._position = plan, position
        self._lock = threading.Lock()
        self._found: Surveyed | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Survey, (self._plan, self._position)

    def __call__(self) -> Surveyed:
        with self._lock:
            if self._found is None:
                stack = self._plan.aligned(self._position, SILENT)
                probes = stack.probes(surveyed_window(stack.shape))
                self._found = stack, [Levels.of(planes) for planes in probes]
            return self._found


def _time_point(plan: Plan, position: Index) -> list[Any]:
    shape = plan.source.plane_shape
    windows = [tile.core for tile in tiles(shape, TILE_SIDE)]
    surveyed = delayed(_Survey(plan, position), pure=False)()
    images: dict[int, Any] = {}
    depths, confidences = [], []
    for group in plan.groups:
        fused = [
            delayed(_fuse_tile)(surveyed, group, plan.method, w, len(windows)) for w in windows
        ]
        for number, channel in enumerate(group):
            parts = [tile[0][number] for tile in fused]
            images[channel] = _mosaic(parts, windows, plan.source.dtype, shape[2:])
        # Depth is filled in from afar, so it waits for every tile.
        whole = delayed(_join_focus)(
            [tile[1] for tile in fused], windows, plan.source.sizes[plan.axis]
        )
        maps = [whole.enlarged(plan.method.focus_stride, window, shape) for window in windows]
        depths.append(_mosaic([focus.depth for focus in maps], windows, np.float32))
        confidences.append(_mosaic([focus.confidence for focus in maps], windows, np.float32))
    *pictures, transforms, gains = plan.outputs
    layers = [images[channel] for channel in sorted(images)], depths, confidences
    return [
        *(
            dask.array.stack(part).reshape(out.shape)
            for part, out in zip(layers, pictures, strict=True)
        ),
        dask.array.from_delayed(surveyed[0].transforms, transforms.shape, np.float64),
        dask.array.from_delayed(surveyed[0].gains.reshape(gains.shape), gains.shape, np.float64),
    ]


def _fuse_tile(
    surveyed: Surveyed, group: Sequence[int], method: Method, window: Window, tile_count: int
) -> Fused:
    stack, levels = surveyed
    with single_threaded(tile_count > 1):  # dask already runs a tile a core
        return fuse(stack.select(group), method, window, [levels[channel] for channel in group])


def _join_focus(parts: Sequence[Focus], windows: Sequence[Window], planes: int) -> Focus:
    depth: Array = np.block(_rows([part.depth for part in parts], windows))
    confidence: Array = np.block(_rows([part.confidence for part in parts], windows))
    return Focus(depth, confidence).filled(planes)


def _mosaic(
    parts: Sequence[Any], windows: Sequence[Window], dtype: Any, samples: tuple[int, ...] = ()
) -> Any:
    blocks = [
        dask.array.from_delayed(part, window_shape(window) + samples, dtype)
        for part, window in zip(parts, windows, strict=True)
    ]
    return dask.array.concatenate(
        [dask.array.concatenate(row, 1) for row in _rows(blocks, windows)]
    )


def _rows(parts: Sequence[Any], windows: Sequence[Window]) -> list[list[Any]]:
    across = sum(window[0] == windows[0][0] for window in windows)
    return [list(parts[start : start + across]) for start in range(0, len(parts), across)]
