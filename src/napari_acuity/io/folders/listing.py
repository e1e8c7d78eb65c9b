"""Folders and lists of files, each file a plane or a part of a larger acquisition."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError, collect_warnings, warn
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.io.failures import decoding, listed
from napari_acuity.io.folders import naming
from napari_acuity.io.formats.registry import PLANE_SUFFIXES, series_in
from napari_acuity.io.series import Series

_ANY_FILE = "\0"  # stands for a path in a message, since none can hold it


def image_files(paths: Iterable[Path], suffixes: Sequence[str] = PLANE_SUFFIXES) -> list[Path]:
    """Keep the images among some paths, in natural order. Hidden files and ``._`` twins go."""
    images = (
        path
        for path in paths
        if path.suffix.lower() in suffixes and not path.name.startswith(".") and not path.is_dir()
    )
    return sorted(images, key=lambda path: naming.natural_key(str(path.with_suffix(""))))


def files_in(folder: Path) -> list[Path]:
    """List the TIFF files and pictures directly in a folder."""
    with decoding(folder):
        return image_files(folder.iterdir())


def list_series(paths: Sequence[Path]) -> list[Series]:
    """List the acquisitions that some files make up."""
    contents = contents_of(paths)
    if results := our_results(contents):
        warn(f"Left out as an earlier result: {listed(path.name for path in results)}.")
        contents = {path: series for path, series in contents.items() if path not in results}
    if len(contents) == 1:
        return next(iter(contents.values()))
    path_of = _names(list(contents))
    found = []
    for names in naming.group(list(path_of)):
        files = {name: (path_of[name], contents[path_of[name]]) for name in names}
        if _are_parts(names, [series for _, series in files.values()]):
            parts = {name: (path, series[0]) for name, (path, series) in files.items()}
            found.append(Series(naming.stem_of(names), partial(_joined, parts)))
        else:
            found += [
                replace(one, name=f"{name} {one.name}" if series[1:] else name)
                for alike, (path, series) in files.items()
                for name in [str(Path(alike).with_suffix(path.suffix))]
                for one in series
            ]
    return found


def contents_of(paths: Sequence[Path]) -> dict[Path, list[Series]]:
    """Read each file's header, unless an earlier file of a multi-file OME-TIFF covers it."""
    contents: dict[Path, list[Series]] = {}
    covered: set[Path] = set()
    remarks: dict[str, list[Path]] = defaultdict(list)  # each once, however many files it is about
    for path in paths:
        if covered and path.resolve() in covered:
            continue
        with collect_warnings() as messages:
            contents[path] = series_in(path)
        covered.update(*(series.files for series in contents[path]))
        for message in messages:
            remarks[message.replace(str(path), _ANY_FILE)].append(path)
    for remark, (first, *others) in remarks.items():
        warn(remark.replace(_ANY_FILE, str(first)) + _so_too(others))
    return contents


def _so_too(others: list[Path]) -> str:
    return f" So too {listed(path.name for path in others)}." if others else ""


def our_results(contents: dict[Path, list[Series]]) -> list[Path]:
    """List the files that we wrote beside the planes. Planes that we wrote are not among them."""
    records = {path: series[0].record for path, series in contents.items()}
    candidates = [path for path, record in records.items() if not (record and record.call)]
    foreign = [path for path, record in records.items() if record is None]
    counts = Counter(naming.pattern_of(path.stem) for path in foreign or candidates or records)
    # Among files that are all ours, only a numbered series stands out as the planes.
    patterns = {pattern for pattern, count in counts.items() if foreign or count > 1}
    planes = {path for path in candidates or records if naming.pattern_of(path.stem) in patterns}
    return [path for path in contents if planes and path not in planes]


def _names(paths: list[Path]) -> dict[str, Path]:
    """Name files by the least that tells them apart, with one suffix if that does not."""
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


def _joined(parts: dict[str, tuple[Path, Series]]) -> Acquisition:
    grid = naming.arrange(list(parts))
    images = {parts[name][0]: parts[name][1].open() for name in grid.names}
    _check_alike(images)
    first = next(iter(images.values()))
    loaders = tuple(image.data for image in images.values())
    data = PlaneArray(
        grid.shape + first.data.leading_shape,
        first.data.plane_shape,
        first.dtype,
        partial(_plane, grid.shape, loaders),
    )
    channels, optics = first.channels, first.optics
    if "C" in grid.axes:  # C is the last of the grid's axes
        channels = sum((image.channels for image in list(images.values())[: grid.shape[-1]]), ())
        channels = channels if len({*channels}) == grid.shape[-1] else ()
        optics = sum((image.optics for image in list(images.values())[: grid.shape[-1]]), ())
        optics = optics if len(optics) == grid.shape[-1] else ()
    axes = grid.axes.replace("?", "Z") + first.axes
    return replace(first, data=data, axes=axes, channels=channels, optics=optics)


def _check_alike(images: dict[Path, Acquisition]) -> None:
    kinds = {
        path: f"{' x '.join(map(str, image.shape))} ({image.axes}) of {image.dtype}"
        for path, image in images.items()
    }
    usual = Counter(kinds.values()).most_common(1)[0][0]
    if odd := [path for path, kind in kinds.items() if kind != usual]:
        raise FileError(
            f"{odd[0]} is {kinds[odd[0]]}, but the other planes are {usual}; "
            f"move it away, or list the files to read.{_so_too(odd[1:])}"
        )


def _plane(shape: tuple[int, ...], files: tuple[PlaneArray, ...], index: tuple[int, ...]) -> Array:
    number = 0
    for length, step in zip(shape, index, strict=False):
        number = number * length + step
    return files[number].load(index[len(shape) :])
