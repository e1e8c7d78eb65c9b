"""The first half of a fusion, which `align_stack` shares: correcting the planes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Index
from napari_acuity.stacking.alignment.framing import Framing
from napari_acuity.stacking.alignment.global_motion import estimate_alignment
from napari_acuity.stacking.selection import only_planes
from napari_acuity.stacking.stack import Stack


@dataclass(frozen=True)
class CorrectedStack:
    """The planes of one time point, ready to be fused.

    Attributes
    ----------
    stack : Stack
        All planes, aligned and with their light levelled.
    used : (Z,) array of bool
        Those to fuse.
    """

    stack: Stack
    used: Array


def correct_planes(framing: Framing, position: Index, progress: Progress) -> CorrectedStack:
    """Align the planes of a time point, and level their light."""
    stack = framing.stack_at(position)
    used = np.isin(range(len(stack)), framing.planes)
    if not framing.align or len(framing.planes) == 1:
        return CorrectedStack(stack, used)
    found = estimate_alignment(
        only_planes(stack, framing.planes),
        framing.guides,
        only_if_moved=framing.align == "auto",
        progress=progress,
    )
    transforms, gains = (_for_all_planes(values, used) for values in found)
    return CorrectedStack(replace(stack, transforms=transforms, gains=gains), used)


def correct_time_points(framing: Framing, progress: Progress) -> list[CorrectedStack]:
    """Do `correct_planes` at every time point."""
    count = len(framing.positions)
    return [
        correct_planes(framing, position, progress.part(number / count, (number + 1) / count))
        for number, position in enumerate(framing.positions)
    ]


def cropped(framing: Framing, time_points: list[CorrectedStack]) -> Framing:
    """Keep only the area that all used planes of all time points cover."""
    return framing.cropped([each.stack.transforms[each.used] for each in time_points])


def _for_all_planes(values: Array, known: Array) -> Array:
    """Give each plane that was not measured the values of the planes on either side."""
    numbers = np.arange(len(known))
    return np.apply_along_axis(lambda row: np.interp(numbers, numbers[known], row), 0, values)
