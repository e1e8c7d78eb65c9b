"""Working on a part of a stack: some of its planes, and a rectangle of them."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.imaging.warping import corners

PlaneChoice: TypeAlias = slice | Sequence[int] | None

_ROUNDING = 1e-6  # pixels


def parse_planes(text: str) -> list[int] | None:
    """Read plane numbers that are written like page numbers. Empty text means all planes.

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
                f"The planes {text!r} are not clear; count them from 0, as in 2-9 or 0-4, 6-11."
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
        raise InputError("The aligned planes have no area in common there; set crop=False.")
    return rows, columns
