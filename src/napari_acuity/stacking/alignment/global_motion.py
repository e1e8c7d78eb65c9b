"""Finding how the planes of a stack moved and flickered, and whether they did at all."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.parallel.tiles import window_shape
from napari_acuity.imaging.intensity import quick_grey
from napari_acuity.imaging.registration import estimate_motion, rescaled
from napari_acuity.imaging.warping import corner_shift, translation, warp
from napari_acuity.stacking.fusion.levels import measured_window
from napari_acuity.stacking.selection import plane_numbers
from napari_acuity.stacking.stack import Stack

_THUMBNAIL_PIXELS = 270_000
_SAMPLES = 6000  # pixels of a thumbnail that are fitted
_LEAST_CORRELATION = 0.6  # below this, two planes do not show the same thing
_MOST_UNCERTAINTY = 0.35  # pixels of a thumbnail
_SIGNIFICANCE = 3  # standard errors

# A specimen with depth seems to drift smoothly, by up to about 0.6 px a plane. It takes more
# than that, or shaking, or a change of size, to count as motion. All are in pixels.
_LEAST_STEP, _LEAST_SHAKE, _LEAST_ZOOM = 1.0, 0.35, 1.2
# Defocus moves light about but keeps its sum. Where brightness changes smoothly by more than
# this factor, the planes are optical sections, which show different things.
_SECTIONING = 1.3
_LEAST_STEP_OF_SECTIONS = 1.5


@dataclass(frozen=True)
class _Link:
    """How a plane lies on an earlier one.

    `matrix` goes from the later to the earlier, `uncertainty` is in pixels, and `brightening` is
    the logarithm of the later's brightness over the earlier's, for each channel.
    """

    earlier: int
    later: int
    matrix: Array
    uncertainty: float
    brightening: Array


def estimate_alignment(
    stack: Stack, guides: Sequence[int], *, only_if_moved: bool, progress: Progress
) -> tuple[Array, Array]:
    """Return the transforms and gains that bring every plane onto the middle one.

    Neighbours look most alike, so they are registered and their motions chained. All channels
    share one motion, measured on those numbered in `guides`.
    """
    linker = _Linker(stack, guides)
    links = linker.links(progress)
    transforms, brightness = _chain(links, stack)
    sectioned = [_is_sectioned(channel) for channel in linker.means.T]
    if only_if_moved and not _moved(
        links, stack.shape, any(sectioned[g] for g in guides), len(stack)
    ):
        return stack.transforms, stack.gains
    _warn_of_unlinked(links, plane_numbers(stack))
    gains = np.where(sectioned, 1, np.exp(np.apply_along_axis(median, 0, brightness) - brightness))
    return transforms, gains


class _Linker:
    """Registers planes on thumbnails, a few at a time, and notes each channel's `means`."""

    def __init__(self, stack: Stack, guides: Sequence[int]) -> None:
        self._stack, self._guides = stack, guides
        self.means = np.zeros_like(stack.gains)
        self._window = measured_window(stack.shape)
        shape = window_shape(self._window)
        self._factor = min(int(np.ceil(np.sqrt(np.prod(shape) / _THUMBNAIL_PIXELS))), *shape)
        centre = (self._factor - 1) / 2  # of a thumbnail's first pixel
        self._origin = translation(self._window[0].start + centre, self._window[1].start + centre)

    def links(self, progress: Progress) -> list[_Link]:
        """Link each plane to the one before, or across planes that cannot be registered."""
        count = len(self._stack)
        pairs = itertools.pairwise(enumerate(parallel_map(self._thumbnails, range(count))))
        found = parallel_map(lambda pair: self._link(*pair[0], *pair[1]), pairs)
        links = [link for link in progress.each(found, "Aligning", count - 1) if link]
        ends = [0, *(n for link in links for n in (link.earlier, link.later)), count - 1]
        for start, stop in zip(ends[::2], ends[1::2], strict=True):
            if stop - start > 1:
                bridge = self._link(start, self._thumbnails(start), stop, self._thumbnails(stop))
                links += [bridge] if bridge else []
        return sorted(links, key=lambda link: link.earlier)

    def _thumbnails(self, number: int) -> list[Array]:
        small = [self._shrunk(channel) for channel in self._stack.load(number, self._window)]
        self.means[number] = [channel.mean() for channel in small]
        return small

    def _shrunk(self, plane: Array) -> Array:
        height, width = (length // self._factor for length in plane.shape[:2])
        plane = plane[: height * self._factor, : width * self._factor]
        grey = np.asarray(quick_grey(plane), np.float32)
        small: Array = cv2.resize(grey, (width, height), interpolation=cv2.INTER_AREA)
        return small

    def _link(
        self, earlier: int, fixed: list[Array], later: int, moving: list[Array]
    ) -> _Link | None:
        motion = estimate_motion(self._guide(fixed), self._guide(moving), "similarity", _SAMPLES)
        if motion.correlation < _LEAST_CORRELATION or motion.uncertainty > _MOST_UNCERTAINTY:
            return None
        matrix = self._origin @ rescaled(motion.matrix, self._factor) @ np.linalg.inv(self._origin)
        brightening = [
            _brightening(*pair, motion.matrix) for pair in zip(fixed, moving, strict=True)
        ]
        return _Link(
            earlier, later, matrix, motion.uncertainty * self._factor, np.array(brightening)
        )

    def _guide(self, channels: list[Array]) -> Array:
        """Sum the guiding channels, each with the same contrast."""
        if len(self._guides) == 1:
            return channels[self._guides[0]]
        guides = (channels[number].astype(float) for number in self._guides)
        return np.asarray(sum((g - g.mean()) / (g.std() or 1) for g in guides), np.float32)


def _brightening(fixed: Array, moving: Array, matrix: Array) -> float:
    """Compare brightness where both planes reach. Signed data has no brightness to compare."""
    if min(fixed.min(), moving.min()) < 0:
        return 0.0
    margin = min(int(corner_shift(matrix, fixed.shape)) + 1, min(fixed.shape) // 3)
    shared = np.s_[margin:-margin, margin:-margin]
    before, after = fixed[shared].mean(), warp(moving, matrix, smooth=True)[shared].mean()
    return float(np.log(after / before)) if min(before, after) > 0 else 0.0


def _chain(links: Sequence[_Link], stack: Stack) -> tuple[Array, Array]:
    """Accumulate the links into each plane's transform and log brightness."""
    transforms, brightness = stack.transforms.copy(), np.zeros_like(stack.gains)
    for link in links:
        start = transforms[link.earlier]
        transforms[link.later :] = start @ link.matrix
        brightness[link.later :] = brightness[link.earlier] + link.brightening
        for number in range(link.earlier + 1, link.later):
            along = (number - link.earlier) / (link.later - link.earlier)
            transforms[number] = (1 - along) * start + along * transforms[link.later]
    middle = len(stack) // 2
    transforms = np.linalg.inv(transforms[middle]) @ transforms
    transforms[middle] = np.eye(3)
    return transforms, brightness


def _is_sectioned(means: Array) -> bool:
    """Tell a specimen's large, smooth change of brightness from a lamp's jagged one."""
    if means.min() < 0 or means.max() <= _SECTIONING * means.min():
        return False
    steps = np.diff(means)
    return len(steps) < 2 or bool(np.sum(steps[1:] * steps[:-1]) > -0.1 * np.sum(steps**2))


def _moved(links: Sequence[_Link], shape: tuple[int, ...], sectioned: bool, planes: int) -> bool:
    """Tell whether the stack really moved."""
    if not links:
        return False
    doubt = _SIGNIFICANCE * np.array([link.uncertainty for link in links])
    steps = np.array([corner_shift(link.matrix, shape) for link in links]) - doubt
    centre = np.array([shape[0] / 2, shape[1] / 2, 1])
    shifts = np.array([link.matrix @ centre - centre for link in links])
    if sectioned:
        # Sections of a round specimen grow and shrink, and if few match, those do so by chance.
        jumps = np.linalg.norm(shifts, axis=1) - doubt
        return bool(jumps.max() > _LEAST_STEP_OF_SECTIONS and 2 * len(links) >= planes)
    shakes = np.linalg.norm(np.diff(shifts, axis=0), axis=1) - doubt[1:]
    twist = sum((link.matrix[0, :2] - (1, 0) for link in links), np.zeros(2))
    zoom = np.linalg.norm(twist) * np.linalg.norm(centre[:2]) - np.linalg.norm(doubt)
    shaken = len(shakes) > 0 and median(shakes) > _LEAST_SHAKE
    return bool(steps.max() > _LEAST_STEP or shaken or zoom > _LEAST_ZOOM)


def _warn_of_unlinked(links: Sequence[_Link], numbers: Sequence[int]) -> None:
    linked = {number for link in links for number in (link.earlier, link.later)}
    breaks = {
        after.earlier
        for before, after in itertools.pairwise(links)
        if before.later + 1 == after.earlier
    }
    if unlinked := sorted(set(range(len(numbers))) - linked | breaks):
        named = ", ".join(str(numbers[n]) for n in unlinked)
        warn(
            f"Too blurred, empty or different to align: plane {named} "
            "(counted from 0). Each takes the motion of its neighbours."
        )
