"""Searching the aligned thumbnails for what would spoil a fusion, on all cores."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.threads import parallel_for
from napari_acuity.stacking.alignment.framing import Framing
from napari_acuity.stacking.alignment.remaining_motion import has_remaining_motion
from napari_acuity.stacking.preparation.dust import MOST_PLANES, Shadow, find_shadows
from napari_acuity.stacking.preparation.fringes import has_fringes
from napari_acuity.stacking.preparation.glints import Glint, find_glints
from napari_acuity.stacking.preparation.moving_objects import has_moving_objects
from napari_acuity.stacking.preparation.thumbnails import Thumbnails
from napari_acuity.stacking.stack import Stack

Item = TypeVar("Item")

_MOST_PAIRS = 5  # of planes, in which the remaining motion is measured

_LOCAL_MOTION = (
    "Parts of the scene moved differently from the rest, so some detail may be doubled. "
    'Set align to "local" to correct that.'
)
_MOVING_OBJECT = (
    "Something moved through the field of view, so it may appear more than once. "
    "Use retouching to take those places from one plane."
)
_FRINGES = (
    "The specimen refracts light: its defocus fringes are stronger than its focused detail, which "
    'gives false rims and a wrong depth. Set method to "surface".'
)
# Each of these can also look like the later ones.
_IN_ORDER = _LOCAL_MOTION, _FRINGES, _MOVING_OBJECT


@dataclass
class Artefacts:
    """Each channel's dust, each measured channel's glints, and the problems, likeliest first."""

    dust: list[Sequence[Shadow]]
    glints: dict[int, list[Glint]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def find_artefacts(
    thumbnails: Thumbnails,
    stack: Stack,
    numbers: Sequence[int],
    framing: Framing,
    *,
    follows_surface: bool,
) -> Artefacts:
    """Search some planes of an aligned stack. On a surface, only dust and local motion do harm."""
    found, grid = Artefacts(list(stack.dust)), thumbnails.grid
    covered = thumbnails.covered(stack, numbers)

    def aligned(guide: int, planes: Sequence[int] = numbers) -> Iterator[Array]:
        return (thumbnails.aligned(stack, number, guide) for number in planes)

    def dust(guide: int) -> None:
        some = _spread(numbers, MOST_PLANES)
        greys = [thumbnails.grey(number, guide) for number in some]
        transforms = grid.in_bins(stack.transforms[some])
        found.dust[thumbnails.guides[guide]] = find_shadows(greys, transforms, grid.to_plane)

    def glints(guide: int) -> None:
        plane = partial(thumbnails.aligned, stack, guide=guide)
        found.glints[thumbnails.guides[guide]] = find_glints(plane, numbers, grid)

    def local_motion(guide: int) -> None:
        pairs = _spread(list(pairwise(numbers)), _MOST_PAIRS)
        if has_remaining_motion(([*aligned(guide, pair)] for pair in pairs), covered):
            found.problems.append(_LOCAL_MOTION)

    def fringes(guide: int) -> None:
        if has_fringes(aligned(guide), covered):
            found.problems.append(_FRINGES)

    def moving_objects(guide: int) -> None:
        if has_moving_objects(aligned(guide), covered):
            found.problems.append(_MOVING_OBJECT)

    wanted: dict[Callable[[int], None], object] = {
        local_motion: framing.align and not framing.is_local,
        moving_objects: framing.align and not follows_surface,
        fringes: not follows_surface,
        glints: not follows_surface,
        dust: stack.is_moved,
    }
    guides = range(len(thumbnails.guides))
    parallel_for(operator.call, [partial(job, g) for job in wanted if wanted[job] for g in guides])
    found.problems.sort(key=_IN_ORDER.index)
    return found


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most this many items, evenly spread from the first to the last."""
    return [items[round(place)] for place in np.linspace(0, len(items) - 1, min(len(items), most))]
