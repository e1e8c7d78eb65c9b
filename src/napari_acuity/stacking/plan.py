"""What a call of `focus_stack` is to do at each time point, and doing it at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.axes import without
from napari_acuity.imaging.loops import Output
from napari_acuity.imaging.progress import Progress
from napari_acuity.imaging.source import Index, Source
from napari_acuity.imaging.tiles import whole_window
from napari_acuity.stacking.alignment import estimate_alignment
from napari_acuity.stacking.fusion import Method, fuse
from napari_acuity.stacking.stack import Stack

_ALIGNMENT_SHARE = 0.3  # of the time


@dataclass(frozen=True)
class Plan:
    """A source, its focus axis, and the checked settings."""

    source: Source
    axis: str
    method: Method
    align: Literal["auto"] | bool
    reference: int | None

    @property
    def loop_axes(self) -> str:
        """T, if there are several stacks in time."""
        return without(self.source.leading_axes, self.axis + "C")

    @property
    def groups(self) -> list[list[int]]:
        """The channels that are fused together, the one that the others follow first."""
        channels = range(self.source.sizes.get("C", 1))
        if self.reference is None:
            return [[channel] for channel in channels]
        return [sorted(channels, key=lambda channel: channel != self.reference)]

    @property
    def outputs(self) -> list[Output]:
        """What a time point yields: image, depth, confidence, transforms and gains."""
        sizes = self.source.sizes
        channel = "C" if "C" in sizes else ""
        image_axes = channel + self.source.plane_axes
        map_axes = (channel if self.reference is None else "") + "YX"
        image = Output(tuple(sizes[a] for a in image_axes), self.source.dtype, image_axes)
        focus = Output(tuple(sizes[a] for a in map_axes), np.float32, map_axes)
        gains = Output(tuple(sizes[a] for a in self.axis + channel), np.float64)
        return [image, focus, focus, Output((sizes[self.axis], 3, 3), np.float64), gains]

    def aligned(self, position: Index, progress: Progress) -> Stack:
        """Return a time point's stack with its alignment, which all channels share."""
        stack = Stack.at(self.source, self.axis, position)
        if not self.align or len(stack) == 1:
            return stack
        transforms, gains = estimate_alignment(
            stack,
            [group[0] for group in self.groups],
            only_if_moved=self.align == "auto",
            progress=progress,
        )
        return replace(stack, transforms=transforms, gains=gains)

    def compute(self, position: Index, progress: Progress) -> list[Array]:
        """Fuse a time point, and return its `outputs`."""
        start = _ALIGNMENT_SHARE if self.align else 0
        stack = self.aligned(position, progress.part(0, start))
        whole, groups = whole_window(stack.shape), self.groups
        images: dict[int, Array] = {}
        maps = []
        for number, group in enumerate(groups):
            share = progress.part(start, 1).part(number / len(groups), (number + 1) / len(groups))
            fused, focus = fuse(stack.select(group), self.method, whole, progress=share)
            images |= zip(group, fused, strict=True)
            maps.append(
                focus.filled(len(stack)).enlarged(self.method.focus_stride, whole, stack.shape)
            )
        parts = (
            [images[channel] for channel in sorted(images)],
            [focus.depth for focus in maps],
            [focus.confidence for focus in maps],
            [stack.transforms],
            [stack.gains],
        )
        return [
            (np.stack(part) if len(part) > 1 else part[0]).reshape(output.shape)
            for part, output in zip(parts, self.outputs, strict=True)
        ]
