"""Sorting files into acquisitions by a pattern, an instrument's scheme, or their own metadata."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import listed
from napari_acuity.io.folders import naming
from napari_acuity.io.folders.number_roles import grouped
from napari_acuity.io.folders.places import Place, Step, by_series, place_by_pattern
from napari_acuity.io.folders.recorded import NOTHING, corrected, recorded_in, stacks_of
from napari_acuity.io.folders.schemes import SCHEMES, recognise
from napari_acuity.io.formats.registry import PLANE_SUFFIXES


@dataclass(frozen=True)
class FileGroup:
    """The files of one acquisition.

    Attributes
    ----------
    ending : str
        Not empty for images that go with a stack and do not fit in it, such as its projections.
    """

    places: Sequence[Place]
    ending: str = ""

    @property
    def paths(self) -> tuple[Path, ...]:
        """Its files."""
        return tuple(place.path for place in self.places)

    @property
    def home(self) -> Path:
        """The folder of its experiment."""
        return self.places[0].home

    @property
    def well(self) -> str:
        """Its well, or nothing."""
        return self.places[0].well

    @property
    def field(self) -> int | None:
        """The number of its field of view."""
        return int(self.places[0].field) if self.places[0].field else None

    @property
    def name(self) -> str:
        """A name such as ``plate_B03_s1``. A file of that name has the same well and field."""
        first = self.places[0]
        words = (first.series, first.well, first.field and f"s{first.field}", self.ending)
        return "_".join(filter(None, words))

    def varies_along(self, axis: str) -> bool:
        """Tell whether its files have several steps along an axis."""
        return len({place.steps.get(axis) for place in self.places}) > 1


def by_pattern(paths: Sequence[Path], pattern: str) -> list[FileGroup]:
    """Group files by the user's pattern, and warn about those that it does not match."""
    matches = {path: place_by_pattern(path, pattern) for path in paths}
    places = [place for place in matches.values() if place is not None]
    others = listed(path.name for path, place in matches.items() if place is None)
    if not places:
        raise FileError(f'No file matches the pattern "{pattern}"; the files are called {others}.')
    if others:
        warn(f'Files that do not match the pattern "{pattern}" were left out: {others}.')
    return [FileGroup(members) for members in by_series(places)]


def by_scheme(paths: Sequence[Path]) -> tuple[list[FileGroup], list[Path]]:
    """Group the files that an instrument has named, and return the other files too."""
    data = without_thumbnails(paths)
    found = {p: recognise(p) if p.suffix.lower() in PLANE_SUFFIXES else None for p in data}
    known = [match for match in found.values() if match is not None]
    groups: list[FileGroup] = []
    for matches in grouped(known, (scheme for scheme, _ in known)):
        places = [place for _, place in matches]
        groups += _without_misfits(corrected(places, recorded_in([p.path for p in places])))
    # One file among others may look like a scheme by chance.
    in_folder = Counter(path.parent for path in data)
    known_in_folder = Counter(place.path.parent for _, place in known)
    crowded = {folder for folder, n in known_in_folder.items() if n == 1 and in_folder[folder] > 2}
    groups = [group for group in groups if group.paths[1:] or group.paths[0].parent not in crowded]
    placed = {path for group in groups for path in group.paths}
    return sorted(groups, key=lambda g: bool(g.ending)), [p for p in data if p not in placed]


def by_metadata(paths: Sequence[Path], stem: str) -> list[FileGroup]:
    """Group one of the sets from `naming.group`, if its files record where they belong."""
    metadata = recorded_in(paths)
    is_the_same = len({*metadata.values()}) == 1
    if is_the_same or NOTHING in metadata.values():
        return []
    steps = naming.labelled_steps([str(path.with_suffix("")) for path in paths])
    places = [
        Place(path, paths[0].parent, {a: Step.of(str(steps[a][n])) for a in steps}, stem)
        for n, path in enumerate(paths)
    ]
    series = corrected(places, metadata)
    is_news = series[1:] or {axis for place in series[0] for axis in place.steps} - {*steps}
    if not is_news and not _are_distinct(series[0]):
        return []
    return [FileGroup(one if _are_distinct(one) else _numbered(one)) for one in series]


def without_thumbnails(paths: Sequence[Path]) -> list[Path]:
    """Leave out an instrument's thumbnails and calibration images, that are beside its data."""
    kept = list(paths)
    for scheme in SCHEMES:
        skipped = {path for path in kept if scheme.skips(path) and not scheme.place(path)}
        if skipped:
            folders = {path.parent for path in kept if scheme.place(path)}
            kept = [path for path in kept if path not in skipped or path.parent not in folders]
    return kept


def _are_distinct(places: Sequence[Place]) -> bool:
    return len({frozenset(place.steps.items()) for place in places}) == len(places)


def _numbered(places: Sequence[Place]) -> list[Place]:
    """Lay the files of each time point and channel along Z, in the order of their names."""
    return [p.at("Z", Step.of(str(n))) for stack in stacks_of(places) for n, p in enumerate(stack)]


def _without_misfits(series: Sequence[list[Place]]) -> Iterator[FileGroup]:
    """Separate projections, and channels that were meant to have fewer planes, from each stack."""
    split = [_by_extent(places) for places in series]
    layouts = [tuple(len(_extent(part)) for part in parts) for parts in split]
    counts = Counter(layouts)
    for places, (main, *others), layout in zip(series, split, layouts, strict=True):
        # A missing file makes a channel shorter too, but not in the same way in several series.
        apart = [part for part in others if counts[layout] > 1 or _is_meant(part, main)]
        taken = {place.path for part in apart for place in part}
        yield FileGroup([place for place in places if place.path not in taken])
        for part in apart:
            channel = part[0].steps.get("C")
            is_projection = "Z" in main[0].steps and "Z" not in part[0].steps
            ending = "projection" if is_projection else f"c{channel.text}" if channel else "other"
            yield FileGroup(part, ending)


def _is_meant(part: Sequence[Place], main: Sequence[Place]) -> bool:
    """Tell whether files are a projection or a single plane, which goes with a longer stack."""
    is_single = len(_extent(part)) == 1 and len(_extent(main)) > 2
    return is_single or {*part[0].steps} != {*main[0].steps}


def _by_extent(places: list[Place]) -> list[list[Place]]:
    """Put channels with the same axes, time points and planes together, the longest first."""
    channels = grouped(places, ((frozenset(p.steps), p.steps.get("C")) for p in places))
    alike = grouped(channels, ((frozenset(one[0].steps), _extent(one)) for one in channels))
    parts = [[*itertools.chain(*some)] for some in alike]
    return sorted(parts, key=lambda part: (-len(_extent(part)), -len(part)))


def _extent(places: Sequence[Place]) -> frozenset[tuple[Step | None, Step | None]]:
    return frozenset((place.steps.get("T"), place.steps.get("Z")) for place in places)
