"""Open files, folders, lists of files and paths with wildcards."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import FileError, InputError, warn
from napari_acuity.io.failures import decoding, listed
from napari_acuity.io.folders import listing, numbers
from napari_acuity.io.formats.registry import SUFFIXES, is_zarr, without_duplicates
from napari_acuity.io.series import Series

PathLike: TypeAlias = str | os.PathLike[str]
Paths: TypeAlias = PathLike | Iterable[PathLike]


def read(
    path_or_paths: Paths, series: int | None = None, *, pattern: str | None = None
) -> Acquisition:
    """Open an image, a stack or a video. Pixels are read when they are used.

    Parameters
    ----------
    path_or_paths : path, or list of paths
        A file, an OME-Zarr, a folder of planes, a path with wildcards such as ``"stack/*.png"``,
        or the planes' files. Names such as ``t02_z10_c1.tif`` give their axes, and so do those of
        the common screening microscopes.
    series : int, optional
        Which series, position or well to open, from 0. By default the first, with a warning if
        there are more.
    pattern : str, optional
        Your own rule for the files' names, such as ``"{series}_z{Z}_w{C}.tif"``. Its parts are
        ``{T}``, ``{Z}``, ``{C}``, ``{series}``, ``{well}``, ``{field}``, and ``*`` for text that
        does not matter. It may name subfolders too, as in ``"{C}/{Z}.tif"``.

    Returns
    -------
    Acquisition
        Its data is a dask array. Axes of length 1 are left out, except Y and X.

    Raises
    ------
    FileError
        If a file is missing or damaged, or does not fit the others.

    Examples
    --------
    >>> import tempfile, numpy as np, napari_acuity as na
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for z in (1, 2, 3):
    ...         na.write(f"{folder}/z{z}.png", np.full((4, 6), z, np.uint8))
    ...     stack = na.read(folder)
    ...     stack.sizes, np.asarray(stack)[:, 0, 0].tolist()
    ({'Z': 3, 'Y': 4, 'X': 6}, [1, 2, 3])
    """
    return with_dask(open_acquisition(path_or_paths, series, pattern))


def open_acquisition(
    paths: Paths, series: int | None = None, pattern: str | None = None
) -> Acquisition:
    """Open like `read`, but without dask: the data is a `PlaneArray`."""
    given = _as_list(paths)
    found = list_series(given, pattern)
    if series is None and len(found) > 1:
        choices = listed(f"{number} {one.name}".strip() for number, one in enumerate(found))
        holder = f"{given[0]} holds" if len(given) == 1 else f"The {len(given)} inputs hold"
        warn(
            f"{holder} {len(found)} series ({choices}), and only the first was read; choose one "
            "with series, or do them all as a batch, with a folder as the output."
            + channel_advice(found)
        )
    return open_series(given, found, series, pattern)


def channel_advice(found: list[Series]) -> str:
    """Return a sentence, to follow another, on how to read these series as channels instead."""
    pattern = found[0].channel_pattern
    return pattern and f' If they are the channels of one image, give the pattern "{pattern}".'


def open_series(
    paths: Paths, found: list[Series], series: int | None, pattern: str | None = None
) -> Acquisition:
    """Open one entry of what `list_series` gave for these paths, without listing them again."""
    given = _as_list(paths)
    if series is not None and not (hasattr(series, "__index__") and 0 <= series < len(found)):
        raise InputError(
            f"series={series!r} is not in {given[0]}; choose from 0 to {len(found) - 1}."
        )
    chosen = found[operator.index(series or 0)]
    with decoding(given[0]):
        image = chosen.open()
    name = _name(given)
    words = [repr(str(given[0]) if len(given) == 1 else [str(path) for path in given])]
    if len(found) > 1:
        name = f"{name} {chosen.name or series or 0}"
        words.append(f"series={series or 0}")
    if pattern is not None:
        words.append(f"pattern={pattern!r}")
    if chosen.well or chosen.field is not None:
        image = replace(image, well=chosen.well, field=chosen.field)
    return replace(image, name=name, call=f"na.read({', '.join(words)})")


def list_series(paths: Paths, pattern: str | None = None) -> list[Series]:
    """List the series, positions or wells of what `read` takes, in the order of its `series`."""
    given = _as_list(paths)
    if pattern is None and len(given) == 1 and (is_zarr(given[0]) or given[0].is_file()):
        return listing.series_of_file(given[0].absolute())
    return listing.list_series([path.absolute() for path in input_files(given, pattern)], pattern)


def holds_planes(folder: PathLike) -> bool:
    """Tell by names alone whether a folder has TIFF files or pictures for `read` to join.

    If they turn out to be whole stacks, `list_series` gives a series for each.
    """
    path = Path(folder)
    return path.is_dir() and not is_zarr(path) and bool(listing.files_in(path))


def input_files(paths: Paths, pattern: str | None = None) -> list[Path]:
    """Expand folders and wildcards, and put the files in the order in which they are read.

    A list keeps its own order only if that says more than its names do.
    """
    files = list(
        dict.fromkeys(file for path in _as_list(paths) for file in _expanded(path, pattern))
    )
    if len(files) > 1:  # a shell's * also matches the notes beside the images
        files = [f for f in files if is_zarr(f) or listing.image_files([f], SUFFIXES)] or files
        files = without_duplicates(files)
    names = [str(path.with_suffix("")) for path in files]
    if len({*map(numbers.pattern_of, names)}) == 1 or names == sorted(names):
        files.sort(key=lambda path: numbers.natural_key(str(path.with_suffix(""))))
    return files


def with_dask(image: Acquisition) -> Acquisition:
    """Return what `open_acquisition` gave, with dask data."""
    return replace(image, data=image.data.to_dask())


def _as_list(paths: Paths) -> list[Path]:
    try:
        several = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
        given = [Path(path).expanduser() for path in several]
    except TypeError:
        raise InputError(f"A {type(paths).__name__} is not a path or a list of paths.") from None
    if not given:
        raise InputError("The list of files is empty; give at least one.")
    return given


def _expanded(path: Path, pattern: str | None) -> list[Path]:
    if path.is_dir() and not is_zarr(path):
        if files := listing.files_in(path, pattern):
            return files
        if pattern is not None:
            raise FileError(
                f'No file in {path} matches the pattern "{pattern}"; give the folder in which the '
                "pattern starts."
            )
        raise FileError(
            f"{path} holds no TIFF file, picture, raw or FITS file; give the folder that the "
            "planes are in, or a file."
        )
    if path.exists():
        return [path]
    base = next(parent for parent in path.parents if parent.exists())  # it may have brackets
    if files := listing.image_files(base.glob(str(path.relative_to(base))), SUFFIXES):
        return files
    problem = "matches no image" if {*"*?["} & {*str(path)} else "does not exist"
    raise FileError(f"{path} {problem}; check the path.")


def _name(given: list[Path]) -> str:
    """Name an acquisition after its file, or else its folder."""
    path, *others = (Path(os.path.abspath(one)) for one in given)  # noqa: PTH100, keep links
    if others or not path.exists():
        return Path(os.path.commonpath([one.parent for one in (path, *others)])).name
    return path.name if path.is_dir() and not is_zarr(path) else path.stem.removesuffix(".ome")
