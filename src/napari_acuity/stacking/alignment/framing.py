"""The common frame of a stack: which of its planes are read, and which rectangle is kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import without
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.regions import checked_region
from napari_acuity.core.source import Index, Source
from napari_acuity.stacking.alignment.local_motion import shift_grid_shape
from napari_acuity.stacking.alignment.transforms import Alignment, fitted
from napari_acuity.stacking.preparation.thumbnails import Grid, thumbnail_grid
from napari_acuity.stacking.selection import PlaneChoice, checked_planes, covered_part
from napari_acuity.stacking.stack import Stack

AlignChoice: TypeAlias = Literal["auto", "local"] | bool | Alignment

_CHOICES = ("auto", "local", True, False)


@dataclass(frozen=True)
class Framing:
    """A source, its focus axis, and the checked settings that all work on a stack shares.

    Attributes
    ----------
    align : str or bool
        How the motion is measured. It is False if it is `given`.
    planes : tuple of int
        The planes that are read.
    region : Window
        The part of the common frame that is kept.
    given : Alignment or None
        The motion at every time point, if the caller gave it.
    """

    source: Source
    axis: str
    align: Literal["auto", "local"] | bool
    reference: int | None
    planes: tuple[int, ...]
    region: Window
    given: Alignment | None = None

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
        if not given and not (isinstance(align, str | int | np.bool_) and align in _CHOICES):
            raise InputError(
                f"align={align!r} is not known; "
                "choose one of 'auto', True, False, 'local', or an Alignment."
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
            return replace(framing, given=fitted(align, counts, source.plane_shape))
        return framing

    @property
    def loop_axes(self) -> str:
        """T, if there are several stacks in time."""
        return without(self.source.leading_axes, self.axis + "C")

    @property
    def positions(self) -> list[dict[str, int]]:
        """The index of each time point."""
        return self.source.indices(self.loop_axes)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis, with Y and X those of the region."""
        return self.source.sizes | dict(zip("YX", window_shape(self.region), strict=True))

    @property
    def groups(self) -> list[list[int]]:
        """The channels that are fused together. The one that the others follow comes first."""
        channels = range(self.source.sizes.get("C", 1))
        if self.reference is None:
            return [[channel] for channel in channels]
        return [sorted(channels, key=lambda channel: channel != self.reference)]

    @property
    def guides(self) -> list[int]:
        """The channels in which focus and motion are measured."""
        return [group[0] for group in self.groups]

    @property
    def thumbnail_grid(self) -> Grid:
        """The grid of the small copies on which the planes are checked and aligned."""
        return thumbnail_grid(self.source.plane_shape, whole=self.align == "local")

    @property
    def shift_shape(self) -> tuple[int, ...]:
        """The shape of one plane's local shifts. Where there are none, it is that of a dummy."""
        if self.given is not None and self.given.local_shifts is not None:
            return self.given.local_shifts.shape[-3:]
        return (*shift_grid_shape(self.thumbnail_grid), 2) if self.align == "local" else (1, 1, 2)

    @property
    def is_local(self) -> bool:
        """Whether the planes have local shifts."""
        given = self.given is not None and self.given.local_shifts is not None
        return given or self.align == "local"

    def time_point(self, index: Index) -> int:
        """Return the number of the time point that an index lies in."""
        return index[self.loop_axes] if self.loop_axes else 0

    def stack_at(self, index: Index) -> Stack:
        """Return all planes and channels of a time point, with any motion that was given."""
        position = {axis: index[axis] for axis in self.loop_axes}
        stack = Stack.at(self.source, self.axis, position)
        if self.given is None:
            return stack
        at, shifts = tuple(position.values()), self.given.local_shifts
        local = None if shifts is None else shifts[at]
        return replace(stack, transforms=self.given.transforms[at], local_shifts=local)

    def cropped(self, transforms: Sequence[Array]) -> Framing:
        """Keep only the area that the planes cover under all these transforms."""
        region = covered_part(self.region, np.concatenate(transforms), self.source.plane_shape)
        return replace(self, region=region)
