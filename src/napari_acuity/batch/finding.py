"""Finding the items of a batch in files, trees of folders and plates, and naming them."""

from __future__ import annotations

import glob
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from napari_acuity.batch.items import Item
from napari_acuity.core.errors import AcuityError, collect_warnings, warn
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.io.failures import listed
from napari_acuity.io.folders import grouping, naming, numbers
from napari_acuity.io.folders.grouping import FileGroup
from napari_acuity.io.folders.listing import image_files
from napari_acuity.io.folders.number_roles import grouped
from napari_acuity.io.folders.wells import span_rows, well_and_field_in
from napari_acuity.io.formats.registry import PLANE_SUFFIXES, SUFFIXES, at_full_resolution, is_zarr
from napari_acuity.io.reading import list_series
from napari_acuity.io.series import Series

_UNSAFE = re.compile(r'[\x00-\x1f<>:"\\|?*]')  # in a file's name, on some system


def find_items(
    inputs: Sequence[Path],
    *,
    joins_planes: bool,
    series: int | None = None,
    pattern: str | None = None,
    select: Callable[[list[Path]], list[Path]] = list,
    progress: Progress = SILENT,
) -> list[Item]:
    """List what some absolute paths hold. What cannot be read is an item too, and fails later.

    With `joins_planes`, the single planes in a folder make one item; else each file is its own.
    A `pattern` decides which files make an item in either case.
    `select` gets the files found in one input, and returns those to use.
    """
    given = [match for path in inputs for match in _matches(path)]
    is_tree = len(given) == 1 and _is_folder(given[0])
    top = given[0] if is_tree else Path(os.path.commonpath([path.parent for path in given]))
    found = (file for path in given for file in select(list(_files_under(path, set()))))
    files = list(dict.fromkeys(found))
    groups, others = _groups_in(files, joins_planes, pattern)
    counts = Counter(file.parent for file in (*others, *(p for g in groups for p in g.paths)))
    items: list[Item] = []
    guesses = []
    with collect_warnings():  # opening an item gives these warnings again
        for group in groups:
            items += _items_of_group(group, top, series, pattern, counts)
        folders = grouped(others, (file.parent for file in others))
        for folder in progress.each(folders, "Looking for inputs"):
            whole, planes = _wholes_and_parts(folder) if joins_planes else (folder, [])
            joined = list(_items_of_planes(planes, top, series, counts))
            items += [*joined, *_items_of_files(whole, top, series)]
            if joined[1:]:  # each item alone does not show that there was a guess
                guesses.append(naming.guess_made([plane.name for plane in planes]))
    if guess := next(filter(None, guesses), ""):
        warn(guess)
    return _with_unique_names(items)


def _groups_in(
    files: list[Path], joins_planes: bool, pattern: str | None
) -> tuple[list[FileGroup], list[Path]]:
    """Return the acquisitions that a pattern or an instrument's scheme gives, and other files."""
    if pattern is not None and files:
        return grouping.by_pattern(files, pattern), []
    if not joins_planes:
        return [], grouping.without_thumbnails(files)
    groups, others = grouping.by_scheme(files)
    flat = [g for g in groups if g.ending and not any(g.varies_along(axis) for axis in "TZ")]
    if flat:
        names = listed(group.name for group in flat)
        warn(f"Projections and single planes that go with a stack were left out: {names}.")
    left_out = {group.paths[0] for group in flat}
    return [group for group in groups if group.paths[0] not in left_out], others


def _matches(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    found = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207, an absolute pattern
    wanted = [match for match in found if match.is_dir() or image_files([match], SUFFIXES)]
    return sorted(wanted, key=lambda match: numbers.natural_key(str(match))) or [path]


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _files_under(path: Path, ancestors: set[Path]) -> Iterator[Path]:
    """Yield the images in a tree, following links unless they lead in a circle."""
    if path.is_file():
        if path.suffix.lower() in (*SUFFIXES, ""):  # a shell's * also matches notes
            yield path
    elif not _is_folder(path) or not os.access(path, os.R_OK | os.X_OK):
        yield path  # an OME-Zarr, or a path whose error is reported when it is opened
    elif path.resolve() not in ancestors:
        entries = sorted(
            at_full_resolution(path).iterdir(), key=lambda entry: numbers.natural_key(entry.name)
        )
        yield from image_files(entries, SUFFIXES)
        for entry in entries:
            if entry.is_dir() and not entry.name.startswith("."):
                yield from _files_under(entry, ancestors | {path.resolve()})


def _wholes_and_parts(files: list[Path]) -> tuple[list[Path], list[Path]]:
    """Split a folder's files into whole acquisitions, and parts that are to be joined."""
    planes = [file for file in files if file.suffix.lower() in PLANE_SUFFIXES and file.is_file()]
    families = grouped(planes, numbers.patterns_of([file.name for file in planes]))
    parts: set[Path] = set()
    earlier_results: set[Path] = set()
    is_plate = span_rows(file.name for file in planes)
    for family in families:
        axes, is_ours = _probe(family)
        if is_ours and not family[1:] and len(family) < len(files) and not axes & {*"TZ"}:
            earlier_results.update(family)
        elif _are_parts(family, axes, is_plate):
            parts.update(family)
    whole = [file for file in files if file not in parts and file not in earlier_results]
    return whole, [file for file in files if file in parts]


def _probe(family: list[Path]) -> tuple[set[str], bool]:
    """Return the axes of the first file that opens, and whether it is a result of ours."""
    for file in family:
        with suppress(AcuityError):
            first = list_series(file)[0]
            return {*first.open().axes}, bool(first.record and first.record.call)
    return set(), False


def _are_parts(family: list[Path], axes: set[str], is_plate: bool) -> bool:
    """Tell whether files with these axes are planes, or stacks named by time point or channel."""
    if not axes:
        return False
    named = naming.axes_of([f.name for f in family], is_plate=is_plate) if family[1:] else "?"
    return not axes & {*"TZ"} or ("?" not in named and not axes & {*named})


def _items_of_planes(
    planes: list[Path], top: Path, series: int | None, counts: Counter[Path]
) -> Iterator[Item]:
    """Yield the items of a folder's planes, whose names follow no known scheme."""
    if len(planes) < 2:
        yield from _items_of_files(planes, top, series)
        return
    folder = planes[0].parent
    sets = naming.group([plane.name for plane in planes])
    for names in sets:
        paths, stem = tuple(folder / name for name in names), naming.stem_of(names)
        groups = grouping.by_metadata(paths, stem)
        if groups[1:]:
            yield from (i for g in groups for i in _items_of_group(g, top, series, None, counts))
            continue
        well, field = well_and_field_in(stem) if sets[1:] else ("", None)
        if groups and (groups[0].well or groups[0].field is not None):
            well, field = groups[0].well, groups[0].field
        place = folder / (stem or Path(names[0]).stem) if sets[1:] else folder
        yield Item(_name(place, top), paths, series, well=well, field=field)


def _items_of_group(
    group: FileGroup, top: Path, series: int | None, pattern: str | None, counts: Counter[Path]
) -> Iterator[Item]:
    """Yield the item of a group. `counts` has the number of input files in each folder."""
    item = Item("", group.paths, series, pattern=pattern, well=group.well, field=group.field)
    if not group.paths[1:]:
        for one in _items_of_files([*group.paths], top, series):
            yield one if one.well else replace(one, well=group.well, field=group.field)
        return
    folder = item.folder
    has_own_folder = {p.parent for p in group.paths} == {folder} and counts[folder] == len(
        group.paths
    )
    place = folder if has_own_folder else folder / group.name
    yield replace(item, name=_name(place, top))


def _name(place: Path, top: Path) -> str:
    return _safe(place.name if place == top else place.relative_to(top).as_posix())


def _items_of_files(files: list[Path], top: Path, series: int | None) -> Iterator[Item]:
    covered: set[Path] = set()  # by an earlier file of a multi-file OME-TIFF
    for file in files:
        if file.resolve() in covered:
            continue
        found: list[Series] = []
        with suppress(AcuityError):
            found = list_series(file)
        covered.update(*(one.files for one in found))
        name = _safe(file.relative_to(top).with_suffix("").as_posix().removesuffix(".ome"))
        if len(found) < 2 or (series or 0) >= len(found):
            item = Item(name, (file,), series)
            yield _described(item, found[0]) if found else item
            continue
        listing = os.urandom(8).hex()
        for number in range(len(found)) if series is None else [series]:
            label = found[number].name
            item = Item(f"{name}/{_safe(label or str(number))}", (file,), number, label)
            yield _described(replace(item, listing=listing), found[number])


def _described(item: Item, series: Series) -> Item:
    return replace(item, referred=series.files, well=series.well, field=series.field)


def _safe(name: str) -> str:
    """Make a name that stays inside the output's folder, and is not hidden there."""
    steps = (_UNSAFE.sub("_", step).strip(". ") for step in name.split("/"))
    return "/".join(step for step in steps if step) or "_"


def _with_unique_names(items: list[Item]) -> list[Item]:
    """Add the suffix or the series' number to names that would otherwise be the same."""
    counts = Counter(item.name.casefold() for item in items)

    def mark(item: Item) -> str:
        if item.series is not None:
            return f"_{item.series}"
        return item.origin.suffix.replace(".", "_") if not item.paths[1:] else ""

    return [
        replace(item, name=item.name + mark(item)) if counts[item.name.casefold()] > 1 else item
        for item in items
    ]
