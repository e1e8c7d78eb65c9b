"""Finding planes that do not belong in a stack, and input that is not one focus stack.

Planes are compared by the mean brightness of large cells, which defocus hardly changes.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.parallel.tiles import whole_window
from napari_acuity.imaging.registration import estimate_motion
from napari_acuity.imaging.warping import reached, warp
from napari_acuity.stacking.preparation.thumbnails import Grid, Thumbnails, binned

_MOST_MISMATCH = 0.45  # of the contrast; planes that differ more do not show the same thing
_ABRUPTNESS = 3  # a bad plane differs this many times as much as its sound neighbours do
_MOST_FLICKER = 2.5  # a larger factor in brightness is not levelled, and counts as a mismatch
_LEAST_CONTRAST = 0.05  # of the brightness, so that an empty field does not magnify its noise
_LEAST_CELLS = 100
_LEAST_OVERLAP = 0.5
_LEAST_STACK, _MOST_CHANNELS = 3, 6  # planes
_FAINT = 0.25  # of another plane's contrast
_LEAST_SMOOTHNESS = 0.3  # correlation between neighbouring cells; noise has none
_REPEATED = 0.3  # a repeated plane differs from its first copy by this fraction of a step, or less
_COMPARED_PLANES = 8
_REGISTERED_PIXELS, _REGISTERED_SAMPLES = 50_000, 2500  # enough to place the cells

_TWO_STACKS = (
    "These planes seem to be two stacks: the second starts at plane {} (counted from 0). "
    "Choose one of them with the planes setting, or put each in its own folder."
)
_CHANNELS = (
    "These planes look like channels, not like one specimen at several depths. "
    "If they are, name their axis C with the axes setting."
)


@dataclass(frozen=True)
class PlaneCheck:
    """The planes that do not belong, and a sentence for each doubt about the whole input."""

    bad: list[int] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def check_planes(thumbnails: Thumbnails, numbers: Sequence[int]) -> PlaneCheck:
    """Check the planes with these numbers. A plane is bad if it is so in any measured channel."""
    if thumbnails.detail[0].size < _LEAST_CELLS:
        return PlaneCheck()
    guides = range(len(thumbnails.guides))
    checks = [_Comparison(thumbnails, guide).check(numbers) for guide in guides]
    bad = sorted({number for check in checks for number in check.bad})
    doubts = [doubt for check in checks for doubt in check.doubts]
    if not doubts and (start := _start_of_repeat(thumbnails.detail[list(numbers)])):
        doubts = [_TWO_STACKS.format(numbers[start])]
    return PlaneCheck(bad if 2 * len(bad) < len(numbers) else [], doubts[:1])


class _Comparison:
    """Compares the planes of one channel."""

    def __init__(self, thumbnails: Thumbnails, guide: int) -> None:
        self._thumbnails, self._guide = thumbnails, guide
        self._cells = thumbnails.cells[:, thumbnails.guides[guide]].mean(-1, dtype=float)
        self._mismatch = cache(self._measure_mismatch)

    def check(self, numbers: Sequence[int]) -> PlaneCheck:
        """Sort the planes into groups that look alike, and explain all but the largest."""
        groups = self._groups(numbers)
        if len(groups) == 1:
            return PlaneCheck()
        if self._are_channels(groups, numbers):
            return PlaneCheck(doubts=[_CHANNELS])
        main = max(groups, key=lambda group: (len(group), self._cells[group[0]].std()))
        if len(main) < 2:
            return PlaneCheck()
        check = PlaneCheck()
        for group in groups:
            if group is main:
                continue
            suspect, sound = min(itertools.product(group, main), key=lambda p: abs(p[0] - p[1]))
            beside = min(set(main) - {sound}, key=lambda number: abs(number - sound))
            is_abrupt = self._mismatch(sound, suspect) > _ABRUPTNESS * self._mismatch(sound, beside)
            if not is_abrupt or self._is_brighter_section(suspect, sound):
                continue
            is_faint = self._cells[suspect].std() < _FAINT * self._cells[sound].std()
            is_apart = group[0] > main[-1] or group[-1] < main[0]
            if len(group) >= _LEAST_STACK and is_apart and not is_faint:
                check.doubts.append(_TWO_STACKS.format(max(suspect, sound)))
            elif not (is_apart and self._fades(group, sound)):
                check.bad.extend(group)
        return check

    def _groups(self, numbers: Sequence[int]) -> list[list[int]]:
        """Add each plane to the latest group whose last plane it matches, or start a new one."""
        groups: list[list[int]] = []
        for number in numbers:
            recent = sorted(groups, key=lambda group: -group[-1])[:_MOST_CHANNELS]
            alike = (g for g in recent if self._mismatch(g[-1], number) < _MOST_MISMATCH)
            if group := next(alike, None):
                group.append(number)
            else:
                groups.append([number])
        return groups

    def _measure_mismatch(self, first: int, second: int) -> float:
        """Compare two planes. If they differ, try whether a large motion explains it."""
        fixed, moving = self._cells[first], self._cells[second]
        mismatch = _mismatch(fixed, moving)
        if mismatch < _MOST_MISMATCH / 2 or abs(first - second) > _LEAST_STACK:
            return mismatch
        thumbnails = self._thumbnails
        side = Grid.covering(whole_window(thumbnails.grid.shape), _REGISTERED_PIXELS).side
        greys = (binned(thumbnails.grey(number, self._guide), side) for number in (first, second))
        motion = estimate_motion(next(greys), next(greys), "similarity", _REGISTERED_SAMPLES)
        grid = Grid(thumbnails.grid.window, thumbnails.grid.side * side)
        matrix = thumbnails.cell_grid.in_bins(grid.in_pixels(motion.matrix))
        overlap = reached(matrix, fixed.shape)
        if overlap.mean() < _LEAST_OVERLAP:
            return mismatch
        moved = warp(moving.astype(np.float32), matrix, smooth=True).astype(float)
        return min(mismatch, _mismatch(fixed[overlap], moved[overlap]))

    def _are_channels(self, groups: list[list[int]], numbers: Sequence[int]) -> bool:
        """Tell whether a few different pictures take turns, and none of them is only noise."""
        count = len(groups)
        take_turns = all(group == list(numbers[n::count]) for n, group in enumerate(groups))
        is_complete = len(numbers) % count == 0
        contrasts = [self._cells[group[0]].std() for group in groups]
        return (
            count <= _MOST_CHANNELS
            and take_turns
            and is_complete
            and min(contrasts) > 0
            and all(_smoothness(self._cells[group[0]]) > _LEAST_SMOOTHNESS for group in groups)
        )

    def _is_brighter_section(self, suspect: int, sound: int) -> bool:
        """Tell whether a plane only adds light and detail, as a section of the specimen does."""
        added = np.sort((self._cells[suspect] - self._cells[sound]).ravel())
        contrast, usual = self._cells[suspect].std(), self._cells[sound].std()
        return bool(contrast > usual and added[len(added) // 100] > -0.2 * contrast)

    def _fades(self, group: list[int], sound: int) -> bool:
        """Tell whether a specimen on a dark background ends, and leaves just that background."""
        cells = np.sort(self._cells[sound].ravel())
        background, typical, bright = cells[len(cells) * np.array([5, 50, 99]) // 100]
        is_sparse = typical - background < 0.1 * (bright - background)
        level = median(self._cells[group])
        return bool(is_sparse and abs(level - typical) <= 0.3 * abs(typical) and len(group) > 1)


def _mismatch(first: Array, second: Array) -> float:
    """Return the difference that a change of exposure does not explain, over the contrast."""
    energies = [float(np.mean(cells**2)) for cells in (first, second)]
    gain = (energies[0] / energies[1]) ** 0.5 if min(energies) > 0 else 1.0
    second = second * np.clip(gain, 1 / _MOST_FLICKER, _MOST_FLICKER)
    contrast = max(first.std(), second.std(), _LEAST_CONTRAST * energies[0] ** 0.5)
    return float(np.sqrt(np.mean((first - second) ** 2)) / contrast) if contrast > 0 else 0.0


def _smoothness(cells: Array) -> float:
    centred = cells - cells.mean()
    return float(np.mean(centred[1:] * centred[:-1]) / np.mean(centred**2))


def _start_of_repeat(detail: Array) -> int | None:
    """Find the plane from which the focus goes through the same steps for a second time."""
    sharpness = np.log(detail + detail.mean() + np.finfo(np.float32).tiny).reshape(len(detail), -1)
    steps = np.abs(np.diff(sharpness, axis=0)).mean(1)
    for start in range(_LEAST_STACK, len(detail) - _LEAST_STACK + 1):
        count = min(start, len(detail) - start)
        first = np.arange(0, count, -(-count // _COMPARED_PLANES))
        difference = np.abs(sharpness[first + start] - sharpness[first]).mean(1).max()
        if difference < _REPEATED * steps[: count - 1].max():
            return start
    return None
