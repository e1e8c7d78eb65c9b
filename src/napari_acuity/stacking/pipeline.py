"""The steps of a fusion, in order. They are the same for a whole image and for a tiled one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from napari_acuity.core.arrays import Array, LikeInput
from napari_acuity.core.loops import Output
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Tile, Window
from napari_acuity.core.source import Index
from napari_acuity.imaging.filters import resize
from napari_acuity.stacking.alignment.framing import Framing
from napari_acuity.stacking.fusion.blending import BANDS
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.fusion.levels import Levels, measured_window
from napari_acuity.stacking.fusion.methods import Fused, Method, fuse
from napari_acuity.stacking.fusion.schedule import Schedule
from napari_acuity.stacking.preparation.corrections import CorrectedStack, correct_planes
from napari_acuity.stacking.preparation.idle_planes import useful_planes
from napari_acuity.stacking.selection import only_planes
from napari_acuity.stacking.stack import Stack
from napari_acuity.stacking.verdict import STATISTICS, focus_statistics

Part = TypeVar("Part")

CORRECTING_FRACTION, _CHOOSING_FRACTION = 0.3, 0.2  # of the time
_GRID = 2**BANDS  # pixels: the coarsest band's stride. A region is fused on the whole image's grid.


class Fusion(NamedTuple, Generic[Part]):
    """The results of a fusion, which `FocusStack` explains. Each is an array, or describes one."""

    image: Part
    depth: Part
    confidence: Part
    transforms: Part
    gains: Part
    used: Part
    statistics: Part


@dataclass(frozen=True)
class FusionSettings:
    """The planes and the part of them to fuse, and how."""

    framing: Framing
    method: Method
    skip_idle: bool

    @property
    def area(self) -> Tile:
        """The region, and as its padding the larger rectangle that is fused to get it."""
        rows, columns = (
            slice(span.start // _GRID * _GRID, span.stop) for span in self.framing.region
        )
        return Tile(self.framing.region, (rows, columns))

    @property
    def outputs(self) -> Fusion[Output]:
        """The shape and dtype of each result at one time point."""
        framing, sizes = self.framing, self.framing.sizes
        channel = "C" if "C" in sizes else ""
        image_axes = channel + framing.source.plane_axes
        map_axes = (channel if framing.reference is None else "") + "YX"
        focus = Output(tuple(sizes[a] for a in map_axes), np.float32, map_axes)
        count = sizes[framing.axis]
        return Fusion(
            image=Output(tuple(sizes[a] for a in image_axes), framing.source.dtype, image_axes),
            depth=focus,
            confidence=focus,
            transforms=Output((count, 3, 3), np.float64),
            gains=Output(tuple(sizes[a] for a in framing.axis + channel), np.float64),
            used=Output((count,), bool),
            statistics=Output((len(framing.groups), STATISTICS), np.float64),
        )


@dataclass(frozen=True)
class _Prepared:
    """What all tiles of a time point share.

    Attributes
    ----------
    used : (Z,) array of bool
        The planes to fuse.
    levels : list of Levels
        Each channel's.
    confidence : array or None
        A coarse map for each group of channels, from before idle planes were left out.
    """

    corrected: CorrectedStack
    used: Array
    levels: list[Levels]
    confidence: Array | None = None

    @property
    def stack(self) -> Stack:
        """The planes to fuse."""
        return only_planes(self.corrected.stack, np.flatnonzero(self.used).tolist())


def fuse_time_point(
    settings: FusionSettings,
    position: Index,
    corrected: CorrectedStack | None,
    schedule: Schedule,
) -> Fusion[LikeInput]:
    """Fuse the stack at one time point. Give its `corrected` planes if they are known already.

    The `schedule` decides whether each step runs now on the whole image, or later on tiles.
    """
    groups, outputs = settings.framing.groups, settings.outputs
    start = CORRECTING_FRACTION * (corrected is None) + _CHOOSING_FRACTION * settings.skip_idle
    prepared = schedule.once(partial(_prepare, settings, position, corrected), until=start)
    images: dict[int, LikeInput] = {}
    depths, confidences, statistics = [], [], []
    for number, group in enumerate(groups):
        until = start + (1 - start) * (number + 1) / len(groups)
        fuse_window = partial(_fuse, settings, group)
        fused, measured = schedule.fuse(fuse_window, prepared, len(group), until=until)
        focus = schedule.call(_find_depth, prepared, measured, number)
        depth, confidence = schedule.enlarge(focus)
        statistics.append(schedule.call(_judge, prepared, measured, number))
        images |= zip(group, fused, strict=True)
        depths.append(depth)
        confidences.append(confidence)
    return Fusion(
        image=schedule.picture([images[channel] for channel in sorted(images)], outputs.image),
        depth=schedule.picture(depths, outputs.depth),
        confidence=schedule.picture(confidences, outputs.confidence),
        transforms=schedule.array(prepared.corrected.stack.transforms, outputs.transforms),
        gains=schedule.array(prepared.corrected.stack.gains, outputs.gains),
        used=schedule.array(prepared.used, outputs.used),
        statistics=schedule.array(statistics, outputs.statistics),
    )


def _prepare(
    settings: FusionSettings, position: Index, corrected: CorrectedStack | None, progress: Progress
) -> _Prepared:
    """Correct the planes, measure their noise, and choose those to fuse."""
    framing = settings.framing
    split = CORRECTING_FRACTION / (CORRECTING_FRACTION + _CHOOSING_FRACTION * settings.skip_idle)
    corrected = corrected or correct_planes(framing, position, progress.part(0, split))
    stack = only_planes(corrected.stack, np.flatnonzero(corrected.used).tolist())
    levels = [Levels.of(planes) for planes in stack.probes(measured_window(stack.shape))]
    if not settings.skip_idle:
        return _Prepared(corrected, corrected.used, levels)
    useful, confidence = useful_planes(
        stack.select(framing.guides),
        settings.area.padded,
        [levels[channel] for channel in framing.guides],
        progress.part(split, 1),
    )
    used = corrected.used.copy()
    used[corrected.used] = useful
    return _Prepared(corrected, used, levels, confidence)


def _fuse(
    settings: FusionSettings,
    group: Sequence[int],
    prepared: _Prepared,
    window: Window,
    progress: Progress,
) -> Fused:
    """Fuse a window of a group of channels."""
    levels = [prepared.levels[channel] for channel in group]
    return fuse(prepared.stack.select(group), settings.method, window, levels, progress)


def _find_depth(prepared: _Prepared, measured: Focus, group: int) -> Focus:
    """Fill in the depth where nothing is sharp, and count it in the planes of the input."""
    numbers = np.flatnonzero(prepared.used)
    focus = _with_earlier_confidence(prepared, measured, group).filled(len(numbers))
    if prepared.used.all():
        return focus
    depth = np.interp(focus.depth, np.arange(len(numbers)), numbers).astype(np.float32)
    return Focus(depth, focus.confidence)


def _judge(prepared: _Prepared, measured: Focus, group: int) -> Array:
    """Return the numbers from which the verdict is made."""
    focus = _with_earlier_confidence(prepared, measured, group)
    return focus_statistics(focus, int(prepared.used.sum()))


def _with_earlier_confidence(prepared: _Prepared, focus: Focus, group: int) -> Focus:
    if prepared.confidence is None:
        return focus
    earlier = resize(prepared.confidence[group], focus.confidence.shape)
    return replace(focus, confidence=np.maximum(focus.confidence, earlier))
