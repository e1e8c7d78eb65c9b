"""What a call of `focus_stack` is to do at each time point, and doing it at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.loops import Output
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Tile, whole_window, window_shape
from napari_acuity.core.source import Index
from napari_acuity.imaging.filters import resize
from napari_acuity.stacking.alignment.framing import ALIGNMENT_SHARE, Framing
from napari_acuity.stacking.fusion.blending import BANDS
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.fusion.methods import Method, fuse
from napari_acuity.stacking.fusion.survey import Levels, surveyed_window
from napari_acuity.stacking.selection import only_planes, useful_planes
from napari_acuity.stacking.stack import Stack
from napari_acuity.stacking.verdict import FIGURES, figures_of

_CHOOSING_SHARE = 0.2  # of the time
_GRID = 2**BANDS  # pixels: the coarsest band's stride. A region is fused on the whole image's grid.


@dataclass(frozen=True)
class Survey:
    """What is learnt about a time point before it is fused.

    Attributes
    ----------
    whole : Stack
        All planes, aligned.
    used : (Z,) array of bool
        Those to fuse.
    levels : list of Levels or None
        Each channel's, if the image is fused in parts.
    confidence : array or None
        A coarse map for each group of channels, from before idle planes were left out.
    """

    whole: Stack
    used: Array
    levels: list[Levels] | None
    confidence: Array | None = None

    def part(self, group: Sequence[int]) -> tuple[Stack, list[Levels] | None]:
        """Return the planes to fuse of some channels, and their levels."""
        stack = only_planes(self.whole, np.flatnonzero(self.used).tolist()).select(group)
        return stack, self.levels and [self.levels[channel] for channel in group]

    def finished(self, focus: Focus, group: int) -> tuple[Focus, Array]:
        """Fill in a group's measured focus, number it as the whole stack is, and judge it."""
        numbers = np.flatnonzero(self.used)
        if self.confidence is not None:
            earlier = resize(self.confidence[group], focus.confidence.shape)
            focus = replace(focus, confidence=np.maximum(focus.confidence, earlier))
        filled = focus.filled(len(numbers))
        if not self.used.all():
            depth = np.interp(filled.depth, np.arange(len(numbers)), numbers).astype(np.float32)
            filled = Focus(depth, filled.confidence)
        return filled, figures_of(focus, len(numbers))


@dataclass(frozen=True)
class Plan:
    """The planes and the part of them to fuse, and how."""

    framing: Framing
    method: Method
    skip_idle: bool

    @property
    def area(self) -> Tile:
        """The region, padded to what is fused for it."""
        rows, columns = (
            slice(span.start // _GRID * _GRID, span.stop) for span in self.framing.region
        )
        return Tile(self.framing.region, (rows, columns))

    @property
    def outputs(self) -> list[Output]:
        """What a time point yields: image, depth, confidence, transforms, gains, used, figures."""
        framing, sizes = self.framing, self.framing.sizes
        channel = "C" if "C" in sizes else ""
        image_axes = channel + framing.source.plane_axes
        map_axes = (channel if framing.reference is None else "") + "YX"
        image = Output(tuple(sizes[a] for a in image_axes), framing.source.dtype, image_axes)
        focus = Output(tuple(sizes[a] for a in map_axes), np.float32, map_axes)
        count = sizes[framing.axis]
        return [
            image,
            focus,
            focus,
            Output((count, 3, 3), np.float64),
            Output(tuple(sizes[a] for a in framing.axis + channel), np.float64),
            Output((count,), bool),
            Output((len(framing.groups), FIGURES), np.float64),
        ]

    def survey(self, position: Index, progress: Progress, *, in_parts: bool) -> Survey:
        """Align a time point, and choose its planes."""
        framing = self.framing
        split = ALIGNMENT_SHARE / (ALIGNMENT_SHARE + _CHOOSING_SHARE * self.skip_idle)
        whole = framing.aligned(position, progress.part(0, split))
        used = np.zeros(len(whole), bool)
        used[list(framing.planes)] = True
        if not (in_parts or self.skip_idle):
            return Survey(whole, used, None)
        stack = only_planes(whole, framing.planes)
        levels = [Levels.of(planes) for planes in stack.probes(surveyed_window(stack.shape))]
        if not self.skip_idle:
            return Survey(whole, used, levels)
        useful, confidence = useful_planes(
            stack.select(framing.guides),
            self.area.padded,
            [levels[channel] for channel in framing.guides],
            progress.part(split, 1),
        )
        used[list(framing.planes)] = useful
        return Survey(whole, used, levels, confidence)

    def compute(self, position: Index, progress: Progress) -> list[Array]:
        """Fuse a time point, and return its `outputs`."""
        framing, area, groups = self.framing, self.area, self.framing.groups
        start = ALIGNMENT_SHARE * framing.is_pending + _CHOOSING_SHARE * self.skip_idle
        in_parts = area.padded != whole_window(framing.source.plane_shape)
        survey = self.survey(position, progress.part(0, start), in_parts=in_parts)
        images: dict[int, Array] = {}
        maps, figures = [], []
        for number, group in enumerate(groups):
            share = progress.part(start, 1).part(number / len(groups), (number + 1) / len(groups))
            stack, levels = survey.part(group)
            fused, measured = fuse(stack, self.method, area.padded, levels, share)
            images |= zip(group, fused, strict=True)
            focus, judged = survey.finished(measured, number)
            shape = window_shape(area.padded)
            maps.append(focus.enlarged(self.method.focus_stride, whole_window(shape), shape))
            figures.append(judged)
        parts = (
            [images[channel][area.inside] for channel in sorted(images)],
            [focus.depth[area.inside] for focus in maps],
            [focus.confidence[area.inside] for focus in maps],
            [survey.whole.transforms],
            [survey.whole.gains],
            [survey.used],
            figures,
        )
        return [
            (np.stack(part) if len(part) > 1 else part[0]).reshape(output.shape)
            for part, output in zip(parts, self.outputs, strict=True)
        ]
