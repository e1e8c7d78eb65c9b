"""Finding how the planes of a stack shifted, turned and zoomed, and whether they did at all."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.imaging.registration import estimate_motion
from napari_acuity.imaging.warping import between_windows, corner_shift
from napari_acuity.stacking.preparation.thumbnails import Thumbnails

_SAMPLES = 6000  # pixels of a thumbnail that are fitted
_LEAST_CORRELATION = 0.6  # below this, two planes do not show the same thing
_MOST_UNCERTAINTY = 0.35  # pixels of a thumbnail
_SIGNIFICANCE = 3  # standard errors
_LEAST_CONFIRMED_ZOOM = 0.5  # fraction of the zoom that must remain if bright areas may grow
_LEAST_PRECISE_ZOOM = 0.35  # fraction of the mean zoom that the most precise links must show
_NOISE_RANGE = 1.5  # the factor by which noise alone changes a cell's detail between planes

# A specimen with depth seems to drift smoothly, by up to about 0.6 px per plane. It takes more
# than that, or shaking, or a change of size, to count as motion. All are in pixels.
_LEAST_STEP, _LEAST_SHAKE, _LEAST_ZOOM = 1.0, 0.35, 1.2
_LEAST_SINGLE_STEP = 2.0  # with only two planes, no other step can confirm it
_LEAST_STEP_OF_SECTIONS = 1.5


@dataclass(frozen=True)
class GlobalMotion:
    """How some planes moved.

    Attributes
    ----------
    transforms : (planes, 3, 3) array
        From each plane to the middle one.
    is_real : bool
        Whether this is more than a still specimen with depth would show.
    unregistered : list of int
        The planes that could not be registered, and took the motion of their neighbours.
    """

    transforms: Array
    is_real: bool
    unregistered: list[int]


@dataclass(frozen=True)
class _Link:
    """How a plane lies on an earlier one. The planes are counted among those that are aligned.

    `matrix` goes from the later plane to the earlier, and `alternative` is that of `Motion`.
    `uncertainty` is in pixels.
    """

    earlier: int
    later: int
    matrix: Array
    alternative: Array
    uncertainty: float

    def seen_in(self, window: Window) -> _Link:
        """Restate the motion in the coordinates of a window."""
        matrix, other = (
            between_windows(m, window, window) for m in (self.matrix, self.alternative)
        )
        return replace(self, matrix=matrix, alternative=other)


def find_global_motion(
    thumbnails: Thumbnails,
    numbers: Sequence[int],
    shape: tuple[int, ...],
    progress: Progress,
    *,
    are_sections: bool,
) -> GlobalMotion:
    """Register the planes with these numbers, whose full size is `shape`.

    Neighbours look most alike, so they are registered and their motions are chained.
    """
    links = _links(thumbnails, numbers, "similarity", progress.part(0, 0.8))
    if zoom_is_blur := _zoom_is_blur(links, shape):
        links = _links(thumbnails, numbers, "rigid", progress.part(0.8, 1))
    if are_sections:
        is_real = bool(links) and _sections_moved(links, shape, len(numbers))
    else:  # the subjects that seem to zoom are often round, and then seem to turn as well
        subject = _subject(thumbnails, numbers)
        near = [link.seen_in(subject) for link in links]
        is_real = bool(links) and _moved(near, window_shape(subject), only_shifts=zoom_is_blur)
    unregistered = [numbers[place] for place in _unlinked(links, len(numbers))]
    return GlobalMotion(_chain(links, len(numbers)), is_real, unregistered)


def _links(
    thumbnails: Thumbnails,
    numbers: Sequence[int],
    model: Literal["similarity", "rigid"],
    progress: Progress,
) -> list[_Link]:
    """Link each plane to the one before, or across planes that cannot be registered."""
    grid = thumbnails.grid

    def link(pair: tuple[int, int]) -> _Link | None:
        fixed, moving = (thumbnails.combined(numbers[place]) for place in pair)
        motion = estimate_motion(fixed, moving, model, _SAMPLES, with_alternative=True)
        if motion.correlation < _LEAST_CORRELATION or motion.uncertainty > _MOST_UNCERTAINTY:
            return None
        assert motion.alternative is not None
        matrix, alternative = grid.in_pixels(motion.matrix), grid.in_pixels(motion.alternative)
        return _Link(*pair, matrix, alternative, motion.uncertainty * grid.side)

    neighbours = list(itertools.pairwise(range(len(numbers))))
    links = list(filter(None, progress.map(link, neighbours, "Aligning")))
    ends = [0, *(n for each in links for n in (each.earlier, each.later)), len(numbers) - 1]
    gaps = [gap for gap in zip(ends[::2], ends[1::2], strict=True) if gap[1] - gap[0] > 1]
    return sorted([*links, *filter(None, map(link, gaps))], key=lambda each: each.earlier)


def _chain(links: Sequence[_Link], count: int) -> Array:
    """Accumulate the links into each plane's transform."""
    transforms = np.tile(np.eye(3), (count, 1, 1))
    for link in links:
        start = transforms[link.earlier]
        transforms[link.later :] = start @ link.matrix
        for number in range(link.earlier + 1, link.later):
            along = (number - link.earlier) / (link.later - link.earlier)
            transforms[number] = (1 - along) * start + along * transforms[link.later]
    chained: Array = np.linalg.inv(transforms[count // 2]) @ transforms
    chained[count // 2] = np.eye(3)
    return chained


def _zoom_is_blur(links: Sequence[_Link], shape: tuple[int, ...]) -> bool:
    """Tell whether the zoom that was found comes from the spreading blur of a bright subject.

    Such a zoom vanishes, or changes its sign, once bright areas are allowed to grow. It is also
    weak between the sharpest planes, where real focus breathing is as strong as anywhere.
    """
    radius = math.hypot(*shape[:2]) / 2
    found = radius * np.array([link.matrix[0, 0] - 1 for link in links])
    other = radius * np.array([link.alternative[0, 0] - 1 for link in links])
    sizes = np.abs(found)
    if sizes.sum() < _LEAST_ZOOM:
        return False
    confirmed = np.clip(other * np.sign(found), 0, sizes).mean()
    precise = np.average(sizes, weights=[(link.uncertainty + 1e-3) ** -2 for link in links])
    least = min(confirmed / _LEAST_CONFIRMED_ZOOM, precise / _LEAST_PRECISE_ZOOM)
    return bool(least < sizes.mean())


def _subject(thumbnails: Thumbnails, numbers: Sequence[int]) -> Window:
    """Return the rectangle that holds the detail, two standard deviations to each side of it.

    Motion is judged there. At the corners of an empty field, it would magnify any small error.
    """
    grid = thumbnails.cell_grid
    detail = thumbnails.detail[list(numbers)].astype(float)
    weights = np.maximum(detail.max(axis=0) - _NOISE_RANGE * detail.min(axis=0), 0) ** 2
    if not 0 < weights.sum() < np.inf:
        return grid.window
    spans = []
    for span, profile in zip(grid.window, (weights.sum(1), weights.sum(0)), strict=True):
        places = span.start + grid.side * (np.arange(len(profile)) + 0.5)
        centre = np.average(places, weights=profile)
        reach = 2 * np.sqrt(np.average((places - centre) ** 2, weights=profile)) + grid.side / 2
        spans.append(
            slice(int(max(centre - reach, span.start)), int(min(centre + reach, span.stop)))
        )
    return spans[0], spans[1]


def _moved(links: Sequence[_Link], shape: tuple[int, ...], *, only_shifts: bool) -> bool:
    """Tell whether a stack made a large step, shook, or zoomed steadily."""
    doubt = _SIGNIFICANCE * np.array([link.uncertainty for link in links])
    shifts = _shifts(links, shape)
    if only_shifts:
        steps = np.linalg.norm(shifts, axis=1) - doubt
    else:
        fits = ((link.matrix, link.alternative) for link in links)
        steps = [min(corner_shift(matrix, shape) for matrix in pair) for pair in fits] - doubt
    if len(links) == 1:
        return bool(steps[0] > _LEAST_SINGLE_STEP)
    shakes = np.linalg.norm(np.diff(shifts, axis=0), axis=1) - doubt[1:]
    growth = abs(sum(link.matrix[0, 0] - 1 for link in links))
    zoom = growth * math.hypot(*shape[:2]) / 2 - np.linalg.norm(doubt)
    return bool(steps.max() > _LEAST_STEP or median(shakes) > _LEAST_SHAKE or zoom > _LEAST_ZOOM)


def _sections_moved(links: Sequence[_Link], shape: tuple[int, ...], planes: int) -> bool:
    """Tell whether optical sections jumped sideways.

    Sections of a round specimen grow and shrink, and if only a few match, they do so by chance.
    """
    doubt = _SIGNIFICANCE * np.array([link.uncertainty for link in links])
    jumps = np.linalg.norm(_shifts(links, shape), axis=1) - doubt
    return bool(jumps.max() > _LEAST_STEP_OF_SECTIONS and 2 * len(links) >= planes)


def _shifts(links: Sequence[_Link], shape: tuple[int, ...]) -> Array:
    centre = np.array([shape[0] / 2, shape[1] / 2, 1])
    return np.array([link.matrix @ centre - centre for link in links])


def _unlinked(links: Sequence[_Link], count: int) -> list[int]:
    linked = {number for link in links for number in (link.earlier, link.later)}
    breaks = {
        after.earlier
        for before, after in itertools.pairwise(links)
        if before.later + 1 == after.earlier
    }
    return sorted(set(range(count)) - linked | breaks)
