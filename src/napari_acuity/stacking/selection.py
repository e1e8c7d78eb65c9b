"""Working on a part of a stack: some of its planes, and a rectangle of them."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, tiles, window_shape
from napari_acuity.core.pyramid import halve
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.filters import gradient_energy
from napari_acuity.imaging.intensity import luminance, normalise
from napari_acuity.imaging.warping import corners
from napari_acuity.stacking.fusion.depth import PeakTracker
from napari_acuity.stacking.fusion.survey import SURVEYED_SIDE, Levels
from napari_acuity.stacking.stack import Stack
from napari_acuity.stacking.verdict import CONFIDENT

PlaneChoice: TypeAlias = slice | Sequence[int] | None

_WINDOW, _STRIDE = 11, 4  # pixels: of the sharpness that tells idle planes, and between its samples
_NOISE_FLOOR = 1.0  # the gradient energy of noise of σ 1
_LEAST_SAMPLES = 4  # a plane that is the sharpest in fewer won by chance
_ROUNDING = 1e-6  # pixels


def parse_planes(text: str) -> list[int] | None:
    """Read plane numbers as in a print dialogue. Empty text means all planes.

    Examples
    --------
    >>> parse_planes("2-5, 8")
    [2, 3, 4, 5, 8]
    """
    numbers: list[int] = []
    for part in filter(str.strip, text.split(",")):
        ends = [end.strip() for end in part.split("-")]
        valid = len(ends) <= 2 and all(end.isdecimal() and len(end) < 7 for end in ends)
        if not valid or int(ends[0]) > int(ends[-1]):
            raise InputError(
                f"The planes {text!r} are not clear; list them from 0, as in 2-9 or 0-4, 6-11."
            )
        numbers += range(int(ends[0]), int(ends[-1]) + 1)
    return numbers or None


def checked_planes(planes: PlaneChoice, count: int) -> tuple[int, ...]:
    """Return the numbers of the chosen planes, in order."""
    try:
        if planes is None or isinstance(planes, slice):
            numbers = sorted(range(count)[planes or slice(None)])
        else:
            numbers = sorted({operator.index(number) for number in planes})
    except (TypeError, ValueError):
        numbers = []
    if not numbers:
        raise InputError(f"planes={planes!r} names none of the {count} planes; list their numbers.")
    if outside := [number for number in numbers if not 0 <= number < count]:
        raise InputError(f"There is no plane {outside[0]}; choose planes from 0 to {count - 1}.")
    return tuple(numbers)


def within(outer: Window, inner: Window) -> Window:
    """Return a part of a window in the coordinates of the whole plane."""
    rows, columns = (
        slice(start.start + span.start, start.start + span.stop)
        for start, span in zip(outer, inner, strict=True)
    )
    return rows, columns


def covered_part(region: Window, transforms: Array, shape: tuple[int, ...]) -> Window:
    """Shrink a region to a rectangle that planes of `shape` cover under every transform."""
    ys, xs = (transforms.reshape(-1, 3, 3) @ corners(shape)).transpose(1, 0, 2)[:2]
    edges = (ys[:, :2], ys[:, 2:]), (xs[:, ::2], xs[:, 1::2])
    rows, columns = (
        slice(
            max(span.start, int(np.ceil(first.max() - _ROUNDING))),
            min(span.stop, int(np.floor(last.min() + _ROUNDING)) + 1),
        )
        for span, (first, last) in zip(region, edges, strict=True)
    )
    if min(window_shape((rows, columns))) < 1:
        raise InputError("The aligned planes have no area in common there; do without crop.")
    return rows, columns


@dataclass(frozen=True)
class _SomePlanes(Source):
    """A source that seems to hold only some planes along an axis."""

    axis: str
    numbers: Sequence[int]

    @property
    def sizes(self) -> dict[str, int]:
        return self.acquisition.sizes | {self.axis: len(self.numbers)}

    def plane(self, index: Index, window: Window | None = None) -> Array:
        return super().plane({**index, self.axis: self.numbers[index[self.axis]]}, window)


def only_planes(stack: Stack, numbers: Sequence[int]) -> Stack:
    """Return some planes of a whole stack as a stack of their own."""
    if len(numbers) == len(stack):
        return stack
    whole, chosen = stack.source, list(numbers)
    source = _SomePlanes(whole.acquisition, whole.is_bare, whole.given_axes, stack.axis, chosen)
    return replace(
        stack, source=source, transforms=stack.transforms[chosen], gains=stack.gains[chosen]
    )


def plane_numbers(stack: Stack) -> Sequence[int]:
    """Return the number that each plane has in the input."""
    return stack.source.numbers if isinstance(stack.source, _SomePlanes) else range(len(stack))


def useful_planes(
    stack: Stack, window: Window, levels: Sequence[Levels], progress: Progress
) -> tuple[Array, Array]:
    """Mark the planes that are clearly the sharpest somewhere in any channel, or else all.

    Their neighbours are marked too: they place the depth between planes. Also returns a coarse
    map of each channel's confidence, which the marked planes alone, all nearly sharp, understate.
    """
    shape = window_shape(window)
    cover = tiles(shape, SURVEYED_SIDE)
    wins = np.zeros(len(stack), int)
    confidence = np.empty((len(levels), *(-(-length // _STRIDE) for length in shape)), np.float32)
    for done, tile in enumerate(cover):
        share = progress.part(done / len(cover), (done + 1) / len(cover))
        core = tile.reduced(_STRIDE).core
        trackers = [PeakTracker(window_shape(core)) for _ in levels]
        views = stack.views(within(window, tile.core))
        for view in share.each(views, "Choosing planes", len(stack)):
            for tracker, plane, at in zip(trackers, view.pixels(), levels, strict=True):
                tracker.add(_sharpness(plane, at))
        for tracker, sure in zip(trackers, confidence, strict=True):
            sure[core] = tracker.focus(_STRIDE).confidence
            sharpest = tracker.plane[sure[core] > CONFIDENT]
            wins += np.bincount(sharpest.astype(int), minlength=len(stack))
    winners = np.pad(wins >= _LEAST_SAMPLES, 1)
    useful: Array = winners[:-2] | winners[1:-1] | winners[2:]
    return useful if useful.any() else ~useful, confidence


def _sharpness(plane: Array, levels: Levels) -> Array:
    energy = gradient_energy(luminance(normalise(plane, levels.in_noise_units)), _WINDOW)
    return halve(halve(energy)) + np.float32(_NOISE_FLOOR)
