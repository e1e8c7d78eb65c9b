"""The common frame of a stack: which planes count, how they are aligned, and what is kept."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import without
from napari_acuity.core.errors import InputError
from napari_acuity.core.loops import Output, over
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.regions import checked_region
from napari_acuity.core.source import Index, Source
from napari_acuity.stacking.alignment.estimating import estimate_alignment
from napari_acuity.stacking.alignment.transforms import Alignment, fitted
from napari_acuity.stacking.selection import (
    PlaneChoice,
    checked_planes,
    covered_part,
    only_planes,
)
from napari_acuity.stacking.stack import Stack

AlignChoice: TypeAlias = Literal["auto"] | bool | Alignment

ALIGNMENT_SHARE = 0.3  # of the time


@dataclass(frozen=True)
class Framing:
    """A source, its focus axis, and the checked settings that all work on a stack shares.

    Attributes
    ----------
    planes : tuple of int
        The planes that are read.
    region : Window
        The part of the common frame that is kept.
    transforms, gains : array or None
        Those of every time point, once they are known.
    """

    source: Source
    axis: str
    align: Literal["auto"] | bool
    reference: int | None
    planes: tuple[int, ...]
    region: Window
    transforms: Array | None = None
    gains: Array | None = None

    @classmethod
    def of(
        cls,
        source: Source,
        align: AlignChoice,
        reference_channel: int | str | None = None,
        planes: PlaneChoice = None,
        region: Window | None = None,
    ) -> Framing:
        """Check the settings of a public function."""
        given = isinstance(align, Alignment)
        if not given and not (isinstance(align, str | int | np.bool_) and align in ("auto", 1, 0)):
            raise InputError(
                f"align={align!r} is not known; choose one of 'auto', True, False, or an Alignment."
            )
        axis = source.stack_axis("Z")
        framing = cls(
            source,
            axis,
            False if isinstance(align, Alignment) else align,
            None if reference_channel is None else source.channel_number(reference_channel),
            checked_planes(planes, source.sizes[axis]),
            checked_region(region, source.plane_shape),
        )
        if isinstance(align, Alignment):
            counts = tuple(source.sizes[a] for a in framing.loop_axes + axis)
            return replace(framing, transforms=fitted(align, counts, source.plane_shape))
        return framing

    @property
    def loop_axes(self) -> str:
        """T, if there are several stacks in time."""
        return without(self.source.leading_axes, self.axis + "C")

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis, with Y and X those of the region."""
        return self.source.sizes | dict(zip("YX", window_shape(self.region), strict=True))

    @property
    def groups(self) -> list[list[int]]:
        """The channels that are fused together, the one that the others follow first."""
        channels = range(self.source.sizes.get("C", 1))
        if self.reference is None:
            return [[channel] for channel in channels]
        return [sorted(channels, key=lambda channel: channel != self.reference)]

    @property
    def guides(self) -> list[int]:
        """The channels that are measured."""
        return [group[0] for group in self.groups]

    @property
    def is_pending(self) -> bool:
        """Whether the alignment has still to be estimated."""
        return bool(self.align) and self.transforms is None and len(self.planes) > 1

    def aligned(self, position: Index, progress: Progress) -> Stack:
        """Return all planes of a time point with their alignment, which all channels share.

        A plane that is not read takes the motion of those on either side.
        """
        stack = Stack.at(self.source, self.axis, position)
        if self.transforms is not None:
            at = tuple(position[axis] for axis in self.loop_axes)
            gains = stack.gains if self.gains is None else self.gains[at].reshape(stack.gains.shape)
            return replace(stack, transforms=self.transforms[at], gains=gains)
        if not self.is_pending:
            return stack
        found = estimate_alignment(
            only_planes(stack, self.planes),
            self.guides,
            only_if_moved=self.align == "auto",
            progress=progress,
        )
        transforms, gains = (self._for_all_planes(values) for values in found)
        return replace(stack, transforms=transforms, gains=gains)

    def settled(self, progress: Progress) -> Framing:
        """Align every time point now."""

        def align(position: Index, share: Progress) -> list[Array]:
            stack = self.aligned(position, share)
            return [stack.transforms, stack.gains]

        count, channels = self.sizes[self.axis], self.sizes.get("C", 1)
        outputs = [Output((count, 3, 3), np.float64), Output((count, channels), np.float64)]
        transforms, gains = over(self.source, self.loop_axes, align, outputs, progress=progress)
        return replace(self, transforms=transforms, gains=gains)

    def cropped(self) -> Framing:
        """Keep only what all planes of all time points cover, once it is `settled`."""
        assert self.transforms is not None
        transforms = self.transforms[..., list(self.planes), :, :]
        return replace(self, region=covered_part(self.region, transforms, self.source.plane_shape))

    def _for_all_planes(self, values: Array) -> Array:
        numbers = range(self.source.sizes[self.axis])
        return np.apply_along_axis(lambda known: np.interp(numbers, self.planes, known), 0, values)
