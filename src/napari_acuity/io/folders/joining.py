"""Joining files into one acquisition."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError, collect_warnings, warn
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.io.failures import listed
from napari_acuity.io.folders import naming, numbers
from napari_acuity.io.folders.grouping import FileGroup
from napari_acuity.io.folders.places import Place, Step
from napari_acuity.io.folders.recorded import even_step
from napari_acuity.io.formats.photographs.stacks import with_same_settings
from napari_acuity.io.formats.registry import series_in
from napari_acuity.io.series import Series

_ANY_FILE = "\0"  # stands for a path in a message, since no path can hold it
_WORDS = {"T": "time point", "Z": "plane", "C": "channel"}


def contents_of(paths: Sequence[Path]) -> dict[Path, list[Series]]:
    """Read each file's header, unless an earlier file of a multi-file OME-TIFF covers it."""
    contents: dict[Path, list[Series]] = {}
    covered: set[Path] = set()
    remarks: dict[str, list[Path]] = {}  # each is made once, however many files it is about
    for path in paths:
        if covered and path.resolve() in covered:
            continue
        with collect_warnings() as messages:
            contents[path] = series_in(path)
        covered.update(*(series.files for series in contents[path]))
        for message in messages:
            remarks.setdefault(message.replace(str(path), _ANY_FILE), []).append(path)
    for remark, (first, *others) in remarks.items():
        warn(remark.replace(_ANY_FILE, str(first)) + _same_for(others))
    return contents


def join_by_names(parts: Mapping[str, tuple[Path, Series]]) -> Acquisition:
    """Join files, given by their names, whose names follow no known scheme."""
    grid = naming.arrange(list(parts))
    return _joined(
        dict(parts[name] for name in grid.names), grid.axes.replace("?", "Z"), grid.shape
    )


def join_group(group: FileGroup) -> Acquisition:
    """Join files whose places are known."""
    ticks, places = _laid_out(group)
    contents = contents_of([place.path for place in places])
    for path in (place.path for place in places):
        found = contents.get(path, [])
        if len(found) != 1 or (path == places[0].path and {*ticks} & {*found[0].open().axes}):
            raise FileError(
                f"{path} is a whole acquisition, and cannot be joined with other files along "
                f"{''.join(ticks)}; read it alone, or mark what varies as {{series}} in a pattern."
            )
    parts = {path: series for path, (series,) in contents.items()}
    image = _joined(parts, "".join(ticks), tuple(map(len, ticks.values())))
    named = _unique([place.channel for place in places[: len(ticks.get("C", "."))]])
    channels = image.channels or (named if len(named) == image.sizes.get("C", 1) else ())
    return replace(
        image, channels=channels, spacing=_steps(ticks, places, parts) | {**image.spacing}
    )


def _laid_out(group: FileGroup) -> tuple[dict[str, list[Step]], list[Place]]:
    """Return the steps of each axis that has several, and the files in C order along them."""
    steps = {a: sorted({p.steps[a] for p in group.places if a in p.steps}) for a in "TZC"}
    ticks = {axis: values for axis, values in steps.items() if values[1:]}
    place_at: dict[tuple[Step | None, ...], Place] = {}
    for place in group.places:
        other = place_at.setdefault(tuple(map(place.steps.get, ticks)), place)
        if other is not place:
            raise FileError(
                f"{other.path} and {place.path} would be the same plane; move one away, or give a "
                "pattern that tells them apart."
            )
    absent = [index for index in itertools.product(*ticks.values()) if index not in place_at]
    where = group.home / group.name
    if absent and "T" in ticks and {index[0] for index in absent} == {ticks["T"][-1]}:
        last = ticks["T"][-1]
        warn(f"The last time point of {where} is incomplete, and was left out.")
        return _laid_out(replace(group, places=[p for p in group.places if p.steps["T"] != last]))
    if absent:
        words = (f"{_WORDS[a]} {step.text}" for a, step in zip(ticks, absent[0], strict=True))
        raise FileError(
            f"{where} has no file for {', '.join(words)}; restore it, or list the files to read."
        )
    for axis in (axis for axis in "TZ" if axis in ticks):
        if gaps := numbers.gaps(sorted({s.number for s in ticks[axis] if s.number is not None})):
            warn(
                f"The numbering has a gap, which was closed: {where} has no {_WORDS[axis]} "
                f"{listed(gaps)}."
            )
    return ticks, [place_at[index] for index in itertools.product(*ticks.values())]


def _steps(
    ticks: Mapping[str, list[Step]], places: Sequence[Place], parts: Mapping[Path, Series]
) -> dict[str, float]:
    """Return the spacing of T and Z, where the files' times and positions are evenly spaced."""

    def position(place: Place, axis: str) -> float | None:
        stored = parts[place.path].stored
        return place.seconds if axis == "T" else stored.z_position if stored else None

    spacing = {}
    for axis in (axis for axis in "TZ" if axis in ticks):
        line = [p for p in places if all(p.steps[a] == ticks[a][0] for a in ticks if a != axis)]
        known = [value for place in line if (value := position(place, axis)) is not None]
        if len(known) == len(line) and (step := even_step(known)):
            spacing[axis] = step
    return spacing


def _joined(parts: Mapping[Path, Series], axes: str, shape: tuple[int, ...]) -> Acquisition:
    """Join files that are in C order along some axes, of which C can only be the last."""
    frames = with_same_settings(list(parts.values()))
    images = {path: series.open() for path, series in zip(parts, frames, strict=True)}
    _check_alike(images)
    first = next(iter(images.values()))
    loaders = tuple(image.data for image in images.values())
    data = PlaneArray(
        shape + first.data.leading_shape,
        first.data.plane_shape,
        first.dtype,
        partial(_plane, shape, loaders),
    )
    of_channels = _channel_metadata(list(images.values())[: shape[-1]]) if "C" in axes else {}
    return replace(first, data=data, axes=axes + first.axes, **of_channels)


def _channel_metadata(channels: Sequence[Acquisition]) -> dict[str, Any]:
    """Gather the names, colours and optics of images that are one channel each."""
    optics = [one for image in channels for one in image.optics]
    return {
        "channels": _unique(["".join(image.channels) for image in channels]),
        "colours": tuple("".join(image.colours) for image in channels),
        "optics": tuple(optics) if len(optics) == len(channels) else (),
    }


def _unique(names: Sequence[str]) -> tuple[str, ...]:
    """Add a number to each name that occurs again. Return none if any name is missing."""
    counts = (names[: number + 1].count(name) for number, name in enumerate(names))
    unique = (name if n == 1 else f"{name} ({n})" for name, n in zip(names, counts, strict=True))
    return tuple(unique) if all(names) else ()


def _check_alike(images: Mapping[Path, Acquisition]) -> None:
    kinds = {
        path: f"{' x '.join(map(str, image.shape))} ({image.axes}) of {image.dtype}"
        for path, image in images.items()
    }
    usual = Counter(kinds.values()).most_common(1)[0][0]
    if odd := [path for path, kind in kinds.items() if kind != usual]:
        raise FileError(
            f"{odd[0]} is {kinds[odd[0]]}, but the other planes are {usual}; "
            f"move it away, or list the files to read.{_same_for(odd[1:])}"
        )


def _same_for(others: Iterable[Path]) -> str:
    names = listed(path.name for path in others)
    return f" The same is true of {names}." if names else ""


def _plane(shape: tuple[int, ...], files: tuple[PlaneArray, ...], index: tuple[int, ...]) -> Array:
    number = 0
    for length, step in zip(shape, index, strict=False):
        number = number * length + step
    return files[number].load(index[len(shape) :])
