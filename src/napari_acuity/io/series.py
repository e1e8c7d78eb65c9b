"""The step from what a format stores to the acquisitions that it holds."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import COLOUR_SAMPLES, PLANE_AXES
from napari_acuity.core.errors import FileError, warn
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.io.failures import MOST_BYTES, check_limits, decoding
from napari_acuity.io.record import Record

UNLABELLED = "?"
"""An axis of which a file does not say what it is."""

_TRANSPOSED = (5, 6, 7, 8)  # the EXIF orientations that swap Y and X
_FLIPPED = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}  # the axes flipped next


@dataclass(frozen=True)
class Series:
    """One of the acquisitions in a file or folder: a series, position, scene or well.

    Attributes
    ----------
    name : str
        What the file calls it, or empty.
    open : callable
        Gives the `Acquisition`, without reading pixels.
    record : Record or None
        What we noted in the file, if we wrote it.
    files : frozenset of Path
        The files that hold its pixels, for a format whose files may refer to each other.
    well, field : str, int or None
        Its place on a plate, as in `Acquisition`.
    """

    name: str
    open: Callable[[], Acquisition]
    record: Record | None = None
    files: frozenset[Path] = frozenset()
    well: str = ""
    field: int | None = None


def unreadable(name: str, problem: FileError) -> Series:
    """Make a series that fails when it is opened, so that a file's other series still open."""

    def refuse() -> Acquisition:
        raise problem

    return Series(name, refuse)


@dataclass(frozen=True)
class Stored:
    """An array as a file stores it: in numbered blocks, each of one plane or of a few.

    Attributes
    ----------
    axes : sequence of str
        One of our letters an axis, `UNLABELLED`, or a word such as ``"position"``. Each step
        along an axis of the last kind is a series of its own.
    load : callable
        Gives a block by its number, counted in C order. It is picklable and thread-safe.
    block_ndim : int
        How many of the last axes a block spans.
    orientation : int
        The EXIF orientation, which is undone.
    """

    path: Path
    axes: Sequence[str]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[int], Array]
    block_ndim: int
    name: str = ""
    spacing: Mapping[str, float] = field(default_factory=dict)
    channels: Sequence[str] = ()
    icc_profile: bytes | None = None
    orientation: int = 1
    record: Record | None = None
    files: frozenset[Path] = frozenset()

    def series(self) -> list[Series]:
        """List the acquisitions in the array. Axes of length 1 are dropped, but for Y and X."""
        letters = self._letters()
        further = [n for n, letter in enumerate(letters) if not letter and self.shape[n] > 1]
        check_limits(self.path, {str(n): self.shape[n] for n in further} | {"Y": 1})
        found = []
        for position in np.ndindex(*(self.shape[n] for n in further)):
            fixed = dict(zip(further, position, strict=True))
            words = [f"{self._word(n)} {step}" for n, step in fixed.items()]
            name = " ".join([self.name, *words]).strip()
            found.append(Series(name, partial(self._open, letters, fixed), self.record, self.files))
        return found

    def _word(self, number: int) -> str:
        return "part" if self.axes[number] == UNLABELLED else self.axes[number]

    def _letters(self) -> list[str]:
        """Give each axis that is kept its letter, and the others an empty string."""
        letters = [""] * len(self.axes)
        for number, (axis, size) in enumerate(zip(self.axes, self.shape, strict=True)):
            letter = "C" if axis == "S" and size not in COLOUR_SAMPLES else axis
            if letter in {*"TZCYXS"} - {*letters} and (size > 1 or letter in "YX"):
                letters[number] = letter
        unlabelled = [n for n, a in enumerate(self.axes) if a == UNLABELLED and self.shape[n] > 1]
        free = [letter for letter in "ZTC" if letter not in letters][: len(unlabelled)]
        for number, letter in zip(unlabelled[::-1], sorted(free, key="CZT".index), strict=False):
            letters[number] = letter
        return letters

    def _open(self, letters: list[str], fixed: dict[int, int]) -> Acquisition:
        sizes = {letter: size for letter, size in zip(letters, self.shape, strict=True) if letter}
        self._check(sizes)
        leading = "".join(axis for axis in sizes if axis not in PLANE_AXES)
        plane = "".join(axis for axis in PLANE_AXES if axis in sizes)
        if sum(a == UNLABELLED and bool(b) for a, b in zip(self.axes, letters, strict=True)) > 1:
            warn(f"{self.path} does not name its axes; they were taken for {leading + plane}.")
        spacing = {axis: step for axis, step in self.spacing.items() if axis in sizes}
        if self.orientation in _TRANSPOSED:
            sizes["Y"], sizes["X"] = sizes["X"], sizes["Y"]
            spacing = {{"Y": "X", "X": "Y"}.get(a, a): step for a, step in spacing.items()}
        data = PlaneArray(
            tuple(sizes[axis] for axis in leading),
            tuple(sizes[axis] for axis in plane),
            self.dtype.newbyteorder("="),
            partial(self._plane, letters, fixed, leading),
        )
        named = len(self.channels) == sizes.get("C", 1) and any(self.channels)
        channels = [name or f"channel {c}" for c, name in enumerate(self.channels) if named]
        return Acquisition(
            data, leading + plane, spacing, tuple(channels), icc_profile=self.icc_profile
        )

    def _check(self, sizes: dict[str, int]) -> None:
        if not {"Y", "X"} <= set(sizes):
            raise FileError(
                f"{self.path} holds a line scan or a curve, not an image with Y and X; "
                "choose another series or file."
            )
        check_limits(self.path, sizes | {"all": min(*self.shape, 1)})
        if math.prod(self.shape[-self.block_ndim :]) * self.dtype.itemsize > MOST_BYTES:
            raise FileError(
                f"{self.path} claims pages above the limit of {MOST_BYTES:,} bytes; "
                "if it is not damaged, export a part."
            )

    def _plane(
        self, letters: list[str], fixed: dict[int, int], leading: str, index: tuple[int, ...]
    ) -> Array:
        steps = fixed | {letters.index(a): step for a, step in zip(leading, index, strict=True)}
        kept = [letter for letter in letters if letter and letter in PLANE_AXES]
        key = [slice(None) if a in kept else steps.get(n, 0) for n, a in enumerate(letters)]
        split = len(key) - self.block_ndim
        number = 0
        for axis in range(split):
            number = number * self.shape[axis] + steps.get(axis, 0)
        with decoding(self.path):
            plane = self.load(number).reshape(self.shape[split:])[tuple(key[split:])]
        plane = plane.transpose([kept.index(axis) for axis in PLANE_AXES if axis in kept])
        if self.orientation in _TRANSPOSED:
            plane = plane.swapaxes(0, 1)
        plane = np.flip(plane, _FLIPPED.get(self.orientation, ()))
        return np.ascontiguousarray(plane, self.dtype.newbyteorder("="))
