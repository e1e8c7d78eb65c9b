"""The steps of a fusion, in order. They are the same for a whole image and for a tiled one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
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
from napari_acuity.stacking.fusion.methods import ChannelGroup, Fused, Method, fuse
from napari_acuity.stacking.fusion.schedule import Schedule
from napari_acuity.stacking.fusion.single_surface import Surface, find_surface
from napari_acuity.stacking.preparation.corrections import (
    CorrectedStack,
    CorrectionSettings,
    correct_planes,
)
from napari_acuity.stacking.preparation.idle_planes import useful_planes
from napari_acuity.stacking.stack import Stack, colour_count
from napari_acuity.stacking.verdict import PACKED_DTYPE, judge, packed

Part = TypeVar("Part")

CORRECTING_FRACTION, _CHOOSING_FRACTION, _SURFACE_FRACTION = 0.3, 0.2, 0.3  # of the time
_GRID = 2**BANDS  # pixels: the coarsest band's stride. A region is fused on the whole image's grid.


class Fusion(NamedTuple, Generic[Part]):
    """The results of a fusion, which `FocusStack` explains. Each is an array, or describes one."""

    image: Part
    depth: Part
    confidence: Part
    transforms: Part
    local_shifts: Part
    gains: Part
    used: Part
    verdicts: Part


@dataclass(frozen=True)
class FusionSettings:
    """The planes and the part of them to fuse, and how."""

    framing: Framing
    checks: CorrectionSettings
    method: Method
    skip_idle: bool
    near_end: str | None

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
        count, colours = sizes[framing.axis], colour_count(framing.source.plane_shape)
        return Fusion(
            image=Output(tuple(sizes[a] for a in image_axes), framing.source.dtype, image_axes),
            depth=focus,
            confidence=focus,
            transforms=Output((count, 3, 3), np.float64),
            local_shifts=Output((count, *framing.shift_shape), np.float32),
            gains=Output((*(sizes[a] for a in framing.axis + channel), colours), np.float64),
            used=Output((count,), bool),
            verdicts=Output((len(framing.groups),), PACKED_DTYPE),
        )

    def preparing_fractions(self, corrected: CorrectedStack | None) -> tuple[float, float, float]:
        """Return the parts of the time that go to correcting, choosing planes and the surface."""
        return (
            CORRECTING_FRACTION * (corrected is None),
            _CHOOSING_FRACTION * self.skip_idle,
            _SURFACE_FRACTION * self.checks.follows_surface,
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
    surfaces : dict of Surface
        For the method "surface", that of each channel in which focus is measured.
    """

    corrected: CorrectedStack
    used: Array
    levels: list[Levels]
    confidence: Array | None = None
    surfaces: dict[int, Surface] = field(default_factory=dict)

    @property
    def stack(self) -> Stack:
        """The planes to fuse."""
        return self.corrected.stack.only(np.flatnonzero(self.used))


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
    start = sum(settings.preparing_fractions(corrected))
    prepared = schedule.once(partial(_prepare, settings, position, corrected), until=start)
    images: dict[int, LikeInput] = {}
    depths, confidences, verdicts = [], [], []
    for number, group in enumerate(groups):
        until = start + (1 - start) * (number + 1) / len(groups)
        fuse_window = partial(_fuse, settings, group)
        fused, measured = schedule.fuse(fuse_window, prepared, len(group), until=until)
        focus = schedule.call(_find_depth, prepared, measured, number)
        depth, confidence = schedule.enlarge(focus)
        verdicts.append(schedule.call(_judge, prepared, measured, number))
        images |= zip(group, fused, strict=True)
        depths.append(depth)
        confidences.append(confidence)
    shifts = prepared.corrected.stack.shifts_or_zeros(settings.framing.shift_shape)
    return Fusion(
        image=schedule.picture([images[channel] for channel in sorted(images)], outputs.image),
        depth=schedule.picture(depths, outputs.depth),
        confidence=schedule.picture(confidences, outputs.confidence),
        transforms=schedule.array(prepared.corrected.stack.transforms, outputs.transforms),
        local_shifts=schedule.array(shifts, outputs.local_shifts),
        gains=schedule.array(prepared.corrected.stack.gains, outputs.gains),
        used=schedule.array(prepared.used, outputs.used),
        verdicts=schedule.array(verdicts, outputs.verdicts),
    )


def _prepare(
    settings: FusionSettings, position: Index, corrected: CorrectedStack | None, progress: Progress
) -> _Prepared:
    """Correct the planes, measure their noise, choose those to fuse, and find any surface."""
    framing = settings.framing
    correcting, choosing, finding = settings.preparing_fractions(corrected)
    total = correcting + choosing + finding or 1
    first, second = correcting / total, (correcting + choosing) / total
    if corrected is None:
        corrected = correct_planes(framing, settings.checks, position, progress.part(0, first))
    stack = corrected.stack.only(np.flatnonzero(corrected.used))
    levels = [Levels.of(planes) for planes in stack.probes(measured_window(stack.shape))]
    prepared = _Prepared(corrected, corrected.used, levels)
    if settings.skip_idle:
        prepared = _skip_idle_planes(settings, prepared, progress.part(first, second))
    if settings.checks.follows_surface:
        prepared = _find_surfaces(settings, prepared, progress.part(second, 1))
    return prepared


def _skip_idle_planes(
    settings: FusionSettings, prepared: _Prepared, progress: Progress
) -> _Prepared:
    guides = settings.framing.guides
    levels = [prepared.levels[channel] for channel in guides]
    stack = prepared.stack.select(guides)
    useful, confidence = useful_planes(stack, settings.area.padded, levels, progress)
    used = prepared.used.copy()
    used[prepared.used] = useful
    return replace(prepared, used=used, confidence=confidence)


def _find_surfaces(settings: FusionSettings, prepared: _Prepared, progress: Progress) -> _Prepared:
    guides, surfaces = settings.framing.guides, {}
    for done, channel in enumerate(guides):
        part = progress.part(done / len(guides), (done + 1) / len(guides))
        stack, levels = prepared.stack.select([channel]), prepared.levels[channel]
        surfaces[channel] = find_surface(stack, settings.area.padded, levels, part)
    return replace(prepared, surfaces=surfaces)


def _fuse(
    settings: FusionSettings,
    channels: Sequence[int],
    prepared: _Prepared,
    window: Window,
    progress: Progress,
) -> Fused:
    """Fuse a window of a group of channels."""
    group = ChannelGroup(
        prepared.stack.select(channels),
        [prepared.levels[channel] for channel in channels],
        prepared.corrected.glints.get(channels[0], ()),
        prepared.surfaces.get(channels[0]),
    )
    return fuse(group, settings.method, settings.near_end, window, progress)


def _find_depth(prepared: _Prepared, measured: Focus, group: int) -> Focus:
    """Fill in the depth where nothing is sharp, and count it in the planes of the input."""
    numbers = np.flatnonzero(prepared.used)
    focus = _with_earlier_confidence(prepared, measured, group)
    if not prepared.surfaces:  # a surface has no gaps
        focus = focus.filled(len(numbers))
    if prepared.used.all():
        return focus
    depth = np.interp(focus.depth, np.arange(len(numbers)), numbers).astype(np.float32)
    return Focus(depth, focus.confidence)


def _judge(prepared: _Prepared, measured: Focus, group: int) -> str:
    """Put what was found and done into words."""
    focus = _with_earlier_confidence(prepared, measured, group)
    corrected, count = prepared.corrected, int(prepared.used.sum())
    corrections = corrected.corrections
    if count < len(prepared.used):
        corrections = [f"Fused {count} of {len(prepared.used)} planes.", *corrections]
    return packed(judge(focus, count, corrections, corrected.problems))


def _with_earlier_confidence(prepared: _Prepared, focus: Focus, group: int) -> Focus:
    if prepared.confidence is None:
        return focus
    earlier = resize(prepared.confidence[group], focus.confidence.shape)
    return replace(focus, confidence=np.maximum(focus.confidence, earlier))
