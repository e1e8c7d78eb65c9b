"""NDTiff, the format of Pycro-Manager and Micro-Magellan: TIFF files with an index of planes."""

from __future__ import annotations

import json
import struct
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_acuity.core.arrays import Array
from napari_acuity.core.colours import colour_from_rgb
from napari_acuity.io.failures import check_limits, unsupported
from napari_acuity.io.folders.numbers import natural_key
from napari_acuity.io.formats.uncompressed import RawBlocks, Snapshot
from napari_acuity.io.series import Series, Stored
from napari_acuity.io.units import spacing_from

INDEX = "NDTiff.index"
_MARK = struct.pack("<I", 483729)  # follows the TIFF header
_OUR_AXES = {"time": "T", "channel": "C", "z": "Z"}
_EIGHT_BITS, _RGB = 0, 2  # of the pixel types; the others are stored in 16 bits


@dataclass(frozen=True)
class _Plane:
    """One entry of the index."""

    place: dict[str, Any]  # a number or a name for each axis
    pixels: RawBlocks
    shape: tuple[int, int, int]
    notes_at: int
    notes_length: int

    def notes(self) -> dict[str, Any]:
        with self.pixels.file.path.open("rb") as file:
            file.seek(self.notes_at)
            return dict(json.loads(file.read(self.notes_length).decode(errors="replace") or "{}"))


def is_part_of_dataset(path: Path) -> bool:
    """Tell whether a TIFF file is NDTiff and has its index beside it."""
    if not path.with_name(INDEX).is_file():
        return False
    with path.open("rb") as file:
        return file.read(12)[8:] == _MARK


def list_series(path: Path) -> list[Series]:
    """List the positions or tiles of the dataset that a file is part of, in their natural order."""
    planes = _planes(path.with_name(INDEX))
    files = frozenset(plane.pixels.file.path.resolve() for plane in planes)
    groups = defaultdict(list)
    for plane in planes:
        others = sorted((a, step) for a, step in plane.place.items() if a not in _OUR_AXES)
        groups[tuple(others), plane.shape, plane.pixels.dtype].append(plane)
    return [
        series
        for key in sorted(groups, key=lambda key: [_order(step) for _, step in key[0]])
        for series in _stored(path, _name(key[0]), groups[key], files).series()
    ]


def _planes(index: Path) -> list[_Plane]:
    snapshot, planes = cache(lambda name: Snapshot.of(index.with_name(name))), []
    for entry in tifffile.read_ndtiff_index(index):
        place, name, offset, width, height, kind, compression, notes_at, notes_length, _ = entry
        if compression:
            raise unsupported(index, "compressed NDTiff")
        shape = (height, width, 3 if kind == _RGB else 1)
        dtype = np.dtype("u1" if kind in (_EIGHT_BITS, _RGB) else "<u2")
        pixels = RawBlocks(snapshot(name), offset, dtype, height * width * shape[2])
        pixels.check_holds(1)
        planes.append(_Plane(place, pixels, shape, notes_at, notes_length))
    return planes


def _order(step: str | int) -> tuple[Any, ...]:
    return (1, natural_key(step)) if isinstance(step, str) else (0, step)


def _name(place: tuple[tuple[str, Any], ...]) -> str:
    return " ".join(step if isinstance(step, str) else f"{axis} {step}" for axis, step in place)


def _stored(path: Path, name: str, planes: list[_Plane], files: frozenset[Path]) -> Stored:
    steps = {axis: _steps(axis, planes) for axis in _OUR_AXES}
    sizes = {_OUR_AXES[axis]: len(values) for axis, values in steps.items()}
    check_limits(path, sizes)
    numbers = np.arange(np.prod([*sizes.values()])).reshape([*sizes.values()])
    by_number = {
        int(numbers[tuple(steps[axis][plane.place.get(axis, 0)] for axis in steps)]): plane
        for plane in planes
    }
    first = planes[0]
    notes = first.notes()
    size = notes.get("PixelSizeUm"), "um"
    names = [step if isinstance(step, str) else "" for step in steps["channel"]]
    if names == [""]:
        names = [str(notes.get("Channel") or "")]
    return Stored(
        path,
        [*sizes, *"YXS"],
        (*sizes.values(), *first.shape),
        first.pixels.dtype,
        partial(_read, {number: plane.pixels for number, plane in by_number.items()}),
        block_ndim=3,
        name=name,
        spacing=spacing_from(
            T=(_step(planes, "time", "ElapsedTime-ms"), "ms"),
            Z=(_step(planes, "z", "ZPosition_um_Intended"), "um"),
            Y=size,
            X=size,
        ),
        channels=names,
        colours=_colours(path.parent, names),
        acquired=np.isin(numbers, [*by_number]),
        files=files,
    )


def _steps(axis: str, planes: list[_Plane]) -> dict[Any, int]:
    """Give each step along an axis its number. Names keep the order of their acquisition."""
    steps = list(dict.fromkeys(plane.place.get(axis, 0) for plane in planes))
    if not any(isinstance(step, str) for step in steps):
        steps.sort()
    return {step: number for number, step in enumerate(steps)}


def _step(planes: list[_Plane], axis: str, key: str) -> float | None:
    """Return the mean step along an axis, from a value in the notes of its first and last plane."""
    first = planes[0]
    line = [plane for plane in planes if plane.place | {axis: 0} == first.place | {axis: 0}]
    if len(line) < 2:
        return None
    start, end = (plane.notes().get(key) for plane in (first, line[-1]))
    return None if start is None or end is None else (float(end) - float(start)) / (len(line) - 1)


def _colours(folder: Path, names: list[str]) -> list[str]:
    """Read the colours, which are Java's signed ARGB integers, from the display settings."""
    for place in (folder, folder.parent):  # a tiled dataset has a folder for each resolution
        with suppress(OSError, ValueError, KeyError, TypeError):
            settings = json.loads((place / "display_settings.txt").read_bytes())
            return [colour_from_rgb((settings[n]["Color"] % 2**24).to_bytes(3)) for n in names]
    return []


def _read(planes: dict[int, RawBlocks], number: int) -> Array:
    return planes[number](0)
