"""The first half of a fusion, which `align_stack` shares: checking and correcting the planes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Index
from napari_acuity.imaging.intensity import nominal_range
from napari_acuity.stacking.alignment.framing import Framing
from napari_acuity.stacking.alignment.global_motion import find_global_motion
from napari_acuity.stacking.alignment.local_motion import find_local_shifts
from napari_acuity.stacking.preparation import light
from napari_acuity.stacking.preparation.artefacts import find_artefacts
from napari_acuity.stacking.preparation.glints import Glint
from napari_acuity.stacking.preparation.plane_checks import check_planes
from napari_acuity.stacking.preparation.thumbnails import Thumbnails, read_thumbnails
from napari_acuity.stacking.stack import Stack

_LEAST_SIDE = 32  # pixels; a smaller thumbnail shows too little to look for artefacts
_MOST_NAMED = 12  # planes in one message


@dataclass(frozen=True)
class CorrectionSettings:
    """What is to be checked and corrected, besides the alignment that `Framing` holds.

    Attributes
    ----------
    leave_out : bool
        Whether bad planes are left out.
    for_fusion : bool
        Whether to look for what only harms a fusion, such as dust, glints and fringes.
    follows_surface : bool
        Whether the fusion follows one surface, so that fringes and glints do no harm.
    keep_planes : bool
        Whether decoded planes may stay in memory until the result is freed.
    """

    level_light: bool
    leave_out: bool = False
    for_fusion: bool = False
    follows_surface: bool = False
    keep_planes: bool = False


@dataclass
class CorrectedStack:
    """The planes of one time point, ready to be fused. Each step of `correct_planes` adds to it.

    Attributes
    ----------
    stack : Stack
        All planes, aligned and with their light levelled.
    used : (Z,) array of bool
        Those to fuse.
    sound : list of int
        Those of them that can be measured.
    glints : dict of lists of Glint
        For each channel in which focus is measured.
    corrections, problems : list of str
        What was done and what is wrong, as sentences for the verdict.
    """

    stack: Stack
    used: Array
    sound: list[int]
    glints: dict[int, list[Glint]] = field(default_factory=dict)
    corrections: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def correct_planes(
    framing: Framing, settings: CorrectionSettings, position: Index, progress: Progress
) -> CorrectedStack:
    """Check the planes of a time point, align them, level their light, and warn of problems."""
    stack, numbers = framing.stack_at(position), list(framing.planes)
    stack = stack.keeping_planes(numbers) if settings.keep_planes else stack
    result = CorrectedStack(stack, np.isin(range(len(stack)), numbers), numbers)
    if len(numbers) == 1:
        return result
    grid, reading = framing.thumbnail_grid, progress.part(0, 0.3)
    with read_thumbnails(stack, numbers, framing.guides, grid, reading) as thumbnails:
        doubts = _check_planes(result, thumbnails, settings)
        sections = [
            light.are_sections(cells) for cells in thumbnails.cells[result.sound].swapaxes(0, 1)
        ]
        are_sections = any(sections[guide] for guide in framing.guides)
        if framing.align:
            _align(result, thumbnails, framing, progress.part(0.3, 0.7), are_sections=are_sections)
        if settings.level_light and (framing.align or framing.given is not None):
            _level_light(result, thumbnails, sections)
        if framing.align == "local":
            _align_locally(result, thumbnails, progress.part(0.7, 1))
        if settings.for_fusion and not (are_sections or doubts) and min(grid.shape) >= _LEAST_SIDE:
            _find_artefacts(result, thumbnails, framing, settings)
    if position:
        result.problems = [f"At T={framing.time_point(position)}: {p}" for p in result.problems]
    for problem in result.problems:
        warn(problem)
    return result


def correct_time_points(
    framing: Framing, settings: CorrectionSettings, progress: Progress
) -> list[CorrectedStack]:
    """Do `correct_planes` at every time point."""
    count = len(framing.positions)
    return [
        correct_planes(framing, settings, position, progress.part(n / count, (n + 1) / count))
        for n, position in enumerate(framing.positions)
    ]


def cropped(framing: Framing, time_points: list[CorrectedStack]) -> Framing:
    """Keep only the area that all used planes of all time points cover."""
    return framing.cropped([each.stack.transforms[each.used] for each in time_points])


def _check_planes(
    result: CorrectedStack, thumbnails: Thumbnails, settings: CorrectionSettings
) -> bool:
    """Set bad planes aside. Returns whether the input may not be one focus stack at all."""
    check = check_planes(thumbnails, result.sound)
    result.sound = [number for number in result.sound if number not in check.bad]
    result.problems += check.doubts
    if check.bad and settings.leave_out:
        result.used[check.bad] = False
        result.problems.append(
            f"Left out as dark, unevenly lit or of another scene: {_named(check.bad)}. "
            "To fuse planes anyway, list them in the planes setting."
        )
    elif check.bad and not settings.for_fusion:
        result.problems.append(_not_registered(check.bad))
    return bool(check.doubts)


def _align(
    result: CorrectedStack,
    thumbnails: Thumbnails,
    framing: Framing,
    progress: Progress,
    *,
    are_sections: bool,
) -> None:
    stack, sound = result.stack, result.sound
    motion = find_global_motion(thumbnails, sound, stack.shape, progress, are_sections=are_sections)
    if framing.align == "auto" and not motion.is_real:
        return
    transforms = _for_all_planes(motion.transforms, sound, len(stack))
    # The frame is that of the middle plane, even if it or others could not be measured.
    middle = framing.planes[len(framing.planes) // 2]
    transforms = np.linalg.inv(transforms[middle]) @ transforms
    transforms[middle] = np.eye(3)
    result.stack = replace(stack, transforms=transforms)
    result.corrections.append("The planes were aligned.")
    if motion.unregistered:
        result.problems.append(_not_registered(motion.unregistered))


def _level_light(result: CorrectedStack, thumbnails: Thumbnails, sections: Sequence[bool]) -> None:
    stack, sound = result.stack, result.sound
    transforms = thumbnails.cell_grid.in_bins(stack.transforms[sound])
    dtype = stack.source.dtype
    white = nominal_range(dtype)[1] if dtype.kind in "ui" else np.inf
    gains = stack.gains.copy()
    for channel in np.flatnonzero(np.logical_not(sections)):
        cells, contrast = thumbnails.cells[sound, channel], thumbnails.contrast[sound, channel]
        gains[sound, channel] = light.find_gains(cells, contrast, transforms, white)
    result.stack = replace(stack, gains=gains)
    if result.stack.is_levelled:
        result.corrections.append("The light changed between planes, and was levelled.")


def _align_locally(result: CorrectedStack, thumbnails: Thumbnails, progress: Progress) -> None:
    stack, sound = result.stack, result.sound
    shifts = find_local_shifts(thumbnails, stack, sound, progress)
    result.stack = replace(stack, local_shifts=_for_all_planes(shifts, sound, len(stack)))
    result.corrections.append("Local motion was corrected.")


def _find_artefacts(
    result: CorrectedStack, thumbnails: Thumbnails, framing: Framing, settings: CorrectionSettings
) -> None:
    found = find_artefacts(
        thumbnails, result.stack, result.sound, framing, follows_surface=settings.follows_surface
    )
    result.stack, result.glints = replace(result.stack, dust=found.dust), found.glints
    if any(found.dust):
        result.corrections.append("Shadows of dust on the sensor were removed.")
    if any(found.glints.values()):
        result.corrections.append("Glints were taken from the planes in which they are smallest.")
    result.problems += found.problems[:1]


def _not_registered(numbers: Sequence[int]) -> str:
    return (
        f"Too blurred, empty or different to align: {_named(numbers)}. "
        "Such a plane takes the motion of its neighbours."
    )


def _named(numbers: Sequence[int]) -> str:
    named = ", ".join(f"plane {number}" for number in numbers[:_MOST_NAMED])
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return f"{named} (counted from 0){more}"


def _for_all_planes(values: Array, known: Sequence[int], count: int) -> Array:
    """Give each plane that was not measured the values of the planes on either side."""
    places = np.interp(range(count), known, range(len(known)))
    before = places.astype(int)
    after = np.minimum(before + 1, len(known) - 1)
    along = (places - before).astype(values.dtype)
    return np.asarray(values[before] + ((values[after] - values[before]).T * along).T)
