"""A plan as dask arrays, computed in overlapping tiles that match the untiled result."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any

import dask.array
import numpy as np
from dask.delayed import delayed

from napari_acuity.core.loops import join_lazy
from napari_acuity.core.parallel.progress import SILENT
from napari_acuity.core.parallel.threads import single_threaded
from napari_acuity.core.parallel.tiles import Window, tiles, window_shape
from napari_acuity.core.source import Index
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.fusion.methods import Fused, Method, fuse
from napari_acuity.stacking.fusion.plan import Plan, Survey
from napari_acuity.stacking.selection import within

TILE_SIDE = 3072  # pixels: a multiple of every method's grid, and of the usual chunks


def defer(plan: Plan) -> list[Any]:
    """Return the plan's outputs, with a chunk a tile, channel and time point."""
    source, loop_axes = plan.framing.source, plan.framing.loop_axes
    parts = [_time_point(plan, position) for position in source.indices(loop_axes)]
    return join_lazy(source, loop_axes, parts, plan.outputs)


class _KeptSurvey:
    """A time point's survey, kept so that asking for tiles one by one is cheap."""

    def __init__(self, plan: Plan, position: Index) -> None:
        self._plan, self._position = plan, position
        self._lock = threading.Lock()
        self._found: Survey | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _KeptSurvey, (self._plan, self._position)

    def __call__(self) -> Survey:
        with self._lock:
            if self._found is None:
                self._found = self._plan.survey(self._position, SILENT, in_parts=True)
            return self._found


def _time_point(plan: Plan, position: Index) -> list[Any]:
    source, area = plan.framing.source, plan.area
    shape = window_shape(area.padded)
    windows = [tile.core for tile in tiles(shape, TILE_SIDE)]
    survey = delayed(_KeptSurvey(plan, position), pure=False)()
    images: dict[int, Any] = {}
    depths, confidences, figures = [], [], []
    for place, group in enumerate(plan.framing.groups):
        fused = [
            delayed(_fuse_tile)(survey, group, plan.method, within(area.padded, w), len(windows))
            for w in windows
        ]
        for number, channel in enumerate(group):
            parts = [tile[0][number] for tile in fused]
            images[channel] = _mosaic(parts, windows, source.dtype, source.plane_shape[2:])
        # Depth is filled in from afar, so it waits for every tile.
        whole = survey.finished(delayed(_join_focus)([tile[1] for tile in fused], windows), place)
        maps = [whole[0].enlarged(plan.method.focus_stride, window, shape) for window in windows]
        depths.append(_mosaic([focus.depth for focus in maps], windows, np.float32))
        confidences.append(_mosaic([focus.confidence for focus in maps], windows, np.float32))
        figures.append(whole[1])
    layers = [images[channel] for channel in sorted(images)], depths, confidences
    facts = survey.whole.transforms, survey.whole.gains, survey.used, delayed(np.stack)(figures)
    return [
        *(
            dask.array.stack([mosaic[area.inside] for mosaic in part]).reshape(out.shape)
            for part, out in zip(layers, plan.outputs[: len(layers)], strict=True)
        ),
        *(
            dask.array.from_delayed(fact.reshape(out.shape), out.shape, np.dtype(out.dtype))
            for fact, out in zip(facts, plan.outputs[len(layers) :], strict=True)
        ),
    ]


def _fuse_tile(
    survey: Survey, group: Sequence[int], method: Method, window: Window, tile_count: int
) -> Fused:
    stack, levels = survey.part(group)
    with single_threaded(tile_count > 1):  # dask already runs a tile a core
        return fuse(stack, method, window, levels)


def _join_focus(parts: Sequence[Focus], windows: Sequence[Window]) -> Focus:
    maps = zip(*(vars(part).values() for part in parts), strict=True)
    return Focus(*(np.block(_rows(values, windows)) for values in maps))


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
