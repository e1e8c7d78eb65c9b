"""Turn the arrays that a file stores into acquisitions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import COLOUR_SAMPLES, PLANE_AXES
from napari_acuity.core.errors import FileError, warn
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.core.optics import Optics
from napari_acuity.io.failures import MOST_BYTES, check_limits, decoding
from napari_acuity.io.missing_planes import usable_sizes
from napari_acuity.io.record import Record

UNLABELLED = "?"
"""An axis whose meaning the file does not give."""

_TRANSPOSED = (5, 6, 7, 8)  # the EXIF orientations that swap Y and X
_FLIPPED = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}  # after any swap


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
        The files that it is read from, for a format whose files may refer to each other.
    well, field : str, int or None
        Its place on a plate, as in `Acquisition`.
    channel_pattern : str
        The pattern that would read it and a folder's other series as channels, if there is one.
    stored : Stored or None
        The array that it is a part of, with all that the file's header says about it.
    """

    name: str
    open: Callable[[], Acquisition]
    record: Record | None = None
    files: frozenset[Path] = frozenset()
    well: str = ""
    field: int | None = None
    stored: Stored | None = None
    channel_pattern: str = ""


def unreadable(name: str, problem: FileError) -> Series:
    """Make a series that fails when it is opened, so that a file's other series still open."""

    def refuse() -> Acquisition:
        raise problem

    return Series(name, refuse)


@dataclass(frozen=True, eq=False)
class Stored:
    """An array as a file stores it: in numbered blocks, each of one plane or of a few.

    The attributes that are not listed here are those of `Acquisition` and `Series`.

    Attributes
    ----------
    axes : sequence of str
        For each axis, one of our letters, `UNLABELLED`, or a word such as ``"position"``. Each
        step along an axis that has a word is a separate series.
    load : callable
        Gives a block by its number, counted in C order. It is picklable and thread-safe.
    block_ndim : int
        How many of the last axes a block spans.
    orientation : int
        The EXIF orientation, which is applied to the pixels.
    acquired : array of bool, optional
        For each block, whether the file has it. By default it has all.
    z_position : float, optional
        The position of the focus drive in µm, for a file that holds one plane.
    """

    path: Path
    axes: Sequence[str]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[int], Array]
    block_ndim: int
    name: str = ""
    spacing: Mapping[str, float] = dataclass_field(default_factory=dict)
    channels: Sequence[str] = ()
    colours: Sequence[str] = ()
    optics: Sequence[Optics] = ()
    deconvolved: bool = False
    icc_profile: bytes | None = None
    exif: bytes | None = None
    orientation: int = 1
    acquired: Array | None = None
    z_position: float | None = None
    well: str = ""
    field: int | None = None
    record: Record | None = None
    files: frozenset[Path] = frozenset()

    def series(self) -> list[Series]:
        """List the acquisitions in the array. Axes of length 1 are dropped, except Y and X."""
        letters = self._letters()
        splitting = [n for n, letter in enumerate(letters) if not letter and self.shape[n] > 1]
        check_limits(self.path, {str(n): self.shape[n] for n in splitting} | {"Y": 1})
        found = []
        for position in np.ndindex(*(self.shape[n] for n in splitting)):
            fixed = dict(zip(splitting, position, strict=True))
            if self.acquired is not None and not self._acquired_at(letters, fixed).any():
                continue
            words = [f"{self._word(n)} {step}" for n, step in fixed.items()]
            name = " ".join([self.name, *words]).strip()
            opener = partial(self._open, letters, fixed, name)
            found.append(Series(name, opener, self.record, self.files, self.well, self.field, self))
        return found

    def _acquired_at(self, letters: list[str], fixed: dict[int, int]) -> Array:
        """Return the part of `acquired` for one series, with an axis for each of its letters."""
        outer = letters[: -self.block_ndim]
        key = tuple(slice(None) if letter else fixed.get(n, 0) for n, letter in enumerate(outer))
        return np.asarray(np.reshape(np.asarray(self.acquired), self.shape[: len(outer)])[key])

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

    def _open(self, letters: list[str], fixed: dict[int, int], name: str) -> Acquisition:
        sizes = {letter: size for letter, size in zip(letters, self.shape, strict=True) if letter}
        self._check(sizes)
        if self.acquired is not None:
            outer = "".join(letters[: -self.block_ndim])
            where = f"{self.path} ({name})" if name else str(self.path)
            sizes |= usable_sizes(where, outer, self._acquired_at(letters, fixed))
            sizes = {axis: size for axis, size in sizes.items() if size > 1 or axis in "YX"}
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
        count = sizes.get("C", 1)
        named = len(self.channels) == count and any(self.channels)
        return Acquisition(
            data,
            leading + plane,
            spacing,
            tuple(name or f"channel {c}" for c, name in enumerate(self.channels) if named),
            icc_profile=self.icc_profile,
            colours=tuple(self.colours) if len(self.colours) == count and "S" not in sizes else (),
            exif=self.exif,
            optics=tuple(self.optics) if len(self.optics) == count else (),
            deconvolved=self.deconvolved,
            well=self.well,
            field=self.field,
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
                f"{self.path} claims pages above the limit of {MOST_BYTES:,} bytes; export a part."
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
            exists = self.acquired is None or self.acquired.flat[number]
            block = self.load(number) if exists else np.zeros(self.shape[split:], self.dtype)
            plane = block.reshape(self.shape[split:])[tuple(key[split:])]
        plane = plane.transpose([kept.index(axis) for axis in PLANE_AXES if axis in kept])
        if self.orientation in _TRANSPOSED:
            plane = plane.swapaxes(0, 1)
        plane = np.flip(plane, _FLIPPED.get(self.orientation, ()))
        return np.ascontiguousarray(plane, self.dtype.newbyteorder("="))
