"""Folders and lists of files, in which each file is a plane or a part of a larger acquisition."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari_acuity.core.errors import FileError, collect_warnings, warn
from napari_acuity.io.failures import decoding, listed
from napari_acuity.io.folders import grouping, naming, numbers
from napari_acuity.io.folders.grouping import FileGroup
from napari_acuity.io.folders.joining import contents_of, join_by_names, join_group
from napari_acuity.io.folders.places import Scheme, pattern_depth
from napari_acuity.io.folders.schemes import SCHEMES, recognise
from napari_acuity.io.folders.wells import well_and_field_in
from napari_acuity.io.formats.registry import (
    PLANE_SUFFIXES,
    SUFFIXES,
    at_full_resolution,
    main_kind,
    series_in,
    without_duplicates,
)
from napari_acuity.io.series import Series, unreadable


def image_files(paths: Iterable[Path], suffixes: Sequence[str] = PLANE_SUFFIXES) -> list[Path]:
    """Keep the images among some paths, in natural order, without hidden and ``._`` files."""
    images = (
        path
        for path in paths
        if path.suffix.lower() in suffixes and not path.name.startswith(".") and not path.is_dir()
    )
    kept = without_duplicates(list(images))
    return sorted(kept, key=lambda path: numbers.natural_key(str(path.with_suffix(""))))


def files_in(folder: Path, pattern: str | None = None) -> list[Path]:
    """List a folder's planes, with those in the subfolders of an instrument or of a pattern."""
    with decoding(folder):
        if pattern is not None:
            return image_files(folder.glob("*/" * pattern_depth(pattern) + "*"), SUFFIXES)
        entries = list(at_full_resolution(folder).iterdir())
        files = main_kind(image_files(entries))
        if files and not any(map(recognise, files)):
            return files
        below = (path for scheme in SCHEMES for path in _in_subfolders(entries, scheme))
        return files + image_files(below)


def _in_subfolders(entries: list[Path], scheme: Scheme, depth: int = 0) -> Iterator[Path]:
    for entry in entries if depth < len(scheme.folders) else ():
        if any(re.fullmatch(folder, entry.name) for folder in scheme.folders) and entry.is_dir():
            inside = list(entry.iterdir())
            yield from filter(scheme.place, inside)
            yield from _in_subfolders(inside, scheme, depth + 1)


def series_of_file(path: Path) -> list[Series]:
    """List the series of one file. Names give the wells and fields that it does not record."""
    found, match = series_in(path), recognise(path)
    if found[1:]:
        found = [_at_place(one, *well_and_field_in(one.name)) for one in found]
    return _in_group(found, FileGroup([match[1]])) if match else found


def list_series(paths: Sequence[Path], pattern: str | None = None) -> list[Series]:
    """List the acquisitions that some files make up."""
    if pattern is None:
        groups, others = grouping.by_scheme(paths)
    else:
        groups, others = grouping.by_pattern(paths, pattern), []
    if not groups:
        return _by_names(others)
    if any(group.places[1:] for group in groups):
        alone = [group.paths[0] for group in groups if not group.places[1:]]
        results = _left_out([*filter(_is_ours, [*alone, *others])] if pattern is None else [])
        groups = [group for group in groups if group.paths[0] not in results]
        others = [path for path in others if path not in results]
    root = os.path.commonpath([group.home for group in groups])
    found = [one for group in groups for one in _of_group(group, group.home.relative_to(root))]
    return found + _by_names(others) if others else found


def our_results(contents: dict[Path, list[Series]]) -> list[Path]:
    """List the files that we wrote beside the planes. Planes that we wrote are not among them."""
    records = {path: series[0].record for path, series in contents.items()}
    pattern = dict(zip(records, numbers.patterns_of([p.stem for p in records]), strict=True))
    candidates = [path for path, record in records.items() if not (record and record.call)]
    foreign = [path for path, record in records.items() if record is None]
    counts = Counter(pattern[path] for path in foreign or candidates or records)
    # Among files that are all ours, only a numbered series stands out as the planes.
    of_planes = {text for text, count in counts.items() if foreign or count > 1}
    planes = {path for path in candidates or records if pattern[path] in of_planes}
    return [path for path in contents if planes and path not in planes]


def _is_ours(path: Path) -> bool:
    with suppress(FileError), collect_warnings():
        return series_in(path)[0].record is not None
    return False


def _left_out(results: list[Path]) -> set[Path]:
    if results:
        warn(f"Left out as an earlier result: {listed(path.name for path in results)}.")
    return set(results)


def _of_group(group: FileGroup, folder: Path = Path()) -> list[Series]:
    if group.places[1:]:
        name = (folder / group.name).as_posix().removeprefix(".")
        return _in_group([Series(name, partial(join_group, group))], group)
    name = (folder / group.paths[0].name).as_posix()
    try:
        found = series_of_file(group.paths[0])
    except FileError as problem:
        found = [unreadable("", problem)]
    return _in_group(_named(found, name), group)


def _in_group(found: list[Series], group: FileGroup) -> list[Series]:
    return [_at_place(one, group.well, group.field) for one in found]


def _at_place(series: Series, well: str, field: int | None) -> Series:
    """Give a series a well and a field, unless it has its own."""
    field = field if series.field is None else series.field
    return replace(series, well=series.well or well, field=field)


def _named(found: list[Series], file: str) -> list[Series]:
    return [replace(one, name=f"{file} {one.name}" if found[1:] else file) for one in found]


def _by_names(paths: Sequence[Path]) -> list[Series]:
    """List the acquisitions among files whose names follow no known scheme."""
    contents = contents_of(paths)
    results = _left_out(our_results(contents))
    contents = {path: series for path, series in contents.items() if path not in results}
    if len(contents) == 1:
        return next(iter(contents.values()))
    path_of = _names(list(contents))
    sets = naming.group(list(path_of))
    found, are_by_names = [], False
    for names in sets:
        files = {name: (path_of[name], contents[path_of[name]]) for name in names}
        stem = naming.stem_of(names)
        if not _are_parts(names, [series for _, series in files.values()]):
            for alike, (path, series) in files.items():
                found += _named(series, str(Path(alike).with_suffix(path.suffix)))
        elif groups := grouping.by_metadata([path_of[name] for name in names], stem):
            found += [one for group in groups for one in _of_group(group)]
        else:
            parts = {name: (path, series[0]) for name, (path, series) in files.items()}
            first = parts[names[0]][1]
            one = Series(stem, partial(join_by_names, parts), well=first.well, field=first.field)
            found.append(_at_place(one, *well_and_field_in(stem)) if sets[1:] else one)
            are_by_names = True
    if are_by_names and (guess := naming.guess_made(list(path_of))):
        warn(guess)
    if are_by_names and not found[0].well:
        found[0] = replace(found[0], channel_pattern=naming.channel_pattern(sets))
    return found


def _names(paths: list[Path]) -> dict[str, Path]:
    """Give files the shortest names that tell them apart, with the same suffix if possible."""
    root = os.path.commonpath([path.parent for path in paths])
    relative = [path.relative_to(root) for path in paths]
    names = [str(path.with_suffix(relative[0].suffix)) for path in relative]
    return dict(
        zip(names if len({*names}) == len(names) else map(str, relative), paths, strict=True)
    )


def _are_parts(names: list[str], contents: list[list[Series]]) -> bool:
    """Tell files that are parts of one acquisition from files that each hold a whole one."""
    if any(len(series) > 1 for series in contents):
        return False
    inner = {*contents[0][0].open().axes} & {*contents[-1][0].open().axes}
    outer = naming.axes_of(names)
    return not inner & {*outer.replace("?", "ZT")}
