"""Placing files by what they record about their own channel, site and Z position."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from napari_acuity.core.errors import AcuityError, collect_warnings
from napari_acuity.io.folders.number_roles import grouped
from napari_acuity.io.folders.places import Place, Step, by_series
from napari_acuity.io.formats.registry import series_in

_TIFF_SUFFIXES = (".tif", ".tiff", ".stk")
_UNEVENNESS = 0.2  # of a step; stages report their positions with a little noise


@dataclass(frozen=True)
class Recorded:
    """The metadata of a file that holds one plane. `z` is the focus position in µm."""

    channel: str = ""
    well: str = ""
    field: int | None = None
    z: float | None = None


NOTHING = Recorded()


def recorded_in(paths: Sequence[Path]) -> dict[Path, Recorded]:
    """Read the metadata of some files, unless a sample of them shows that they have none."""
    sample = {path: _read(path) for path in {paths[0], paths[len(paths) // 2], paths[-1]}}
    if {*sample.values()} == {NOTHING}:
        return dict.fromkeys(paths, NOTHING)
    return {path: sample.get(path) or _read(path) for path in paths}


def corrected(places: Sequence[Place], metadata: Mapping[Path, Recorded]) -> list[list[Place]]:
    """Split files into series, and let each file's metadata correct what its name says."""
    at_sites = [_at_site(place, metadata[place.path]) for place in places]
    return [_along_z(_in_channels(one, metadata), metadata) for one in by_series(at_sites)]


def even_step(positions: Iterable[float]) -> float | None:
    """Return the distance between positions, if it is about the same for all and is not zero.

    Examples
    --------
    >>> even_step([10.0, 14.9, 20.0]), even_step([10.0, 11.0, 20.0])
    (5.0, None)
    """
    steps = [b - a for a, b in itertools.pairwise(positions)]
    mean = statistics.fmean(steps or [0])
    is_even = mean and all(abs(step - mean) <= _UNEVENNESS * abs(mean) for step in steps)
    return round(abs(mean), 6) if is_even else None


def stacks_of(places: Sequence[Place]) -> list[list[Place]]:
    """Put the files of each time point and channel together."""
    return grouped(places, ((place.steps.get("T"), place.steps.get("C")) for place in places))


def _read(path: Path) -> Recorded:
    if path.suffix.lower() not in _TIFF_SUFFIXES:
        return NOTHING
    with suppress(AcuityError), collect_warnings():  # opening the file will report them
        series, *others = series_in(path)
        if not others and series.stored and not {*"TZC"} & {*series.open().axes}:
            channel = next(iter(series.stored.channels), "")
            return Recorded(channel, series.well, series.field, series.stored.z_position)
    return NOTHING


def _at_site(place: Place, recorded: Recorded) -> Place:
    is_other_field = recorded.field not in (None, int(place.field or -1))
    field = str(recorded.field) if is_other_field else place.field
    return replace(place, well=recorded.well or place.well, field=field)


def _in_channels(places: list[Place], metadata: Mapping[Path, Recorded]) -> list[Place]:
    """Use the recorded channels, unless the names tell more apart, such as two exposures."""
    names = [metadata[place.path].channel for place in places]
    channels = grouped(places, names)
    if not all(names) or len(channels) < max(len({p.steps.get("C") for p in places}), 2):
        return places

    def usual_step(members: list[Place]) -> list[Step]:
        named = sorted(place.steps["C"] for place in members if "C" in place.steps)
        return named[len(named) // 2 :][:1]

    return [
        place.at("C", Step.of(str(number)))
        for number, members in enumerate(sorted(channels, key=usual_step), 1)
        for place in members
    ]


def _along_z(places: list[Place], metadata: Mapping[Path, Recorded]) -> list[Place]:
    """Order each stack by rising Z position, if every stack has usable positions."""
    is_named = any("Z" in place.steps for place in places)
    planes = [place for place in places if "Z" in place.steps or not is_named]
    stacks = [stack for stack in stacks_of(planes) if stack[1:]]
    moved = {}
    for stack in stacks:
        at_height = {z: place for place in stack if (z := metadata[place.path].z) is not None}
        heights = sorted(at_height)
        # Without Z in the names, uneven positions may be those of a time series with autofocus.
        if len(heights) < len(stack) or not (is_named or even_step(heights)):
            return places
        # The names' own numbers are handed out again, so that a missing plane is still noticed.
        steps = sorted(place.steps.get("Z", Step.of(str(n))) for n, place in enumerate(stack))
        for step, z in zip(steps, heights, strict=True):
            moved[at_height[z].path] = at_height[z].at("Z", step)
    return [moved.get(place.path, place) for place in places]
