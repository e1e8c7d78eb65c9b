"""Outputs that appear only when they are complete, and never replace an input."""

from __future__ import annotations

import os
import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_acuity.core.errors import AcuityError, FileError, collect_warnings
from napari_acuity.io.folders.joining import contents_of
from napari_acuity.io.folders.listing import our_results
from napari_acuity.io.formats.registry import is_zarr, series_in
from napari_acuity.io.reading import PathLike, input_files


def check_destinations(
    outputs: Sequence[PathLike], inputs: Sequence[PathLike] = (), *, overwrite: bool = False
) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written."""
    paths = [Path(output).expanduser() for output in outputs]
    sources = [Path(source).expanduser() for source in inputs]
    for number, path in enumerate(paths):
        _check_place(path)
        if path.resolve() in (earlier.resolve() for earlier in paths[:number]):
            raise FileError(f"{path} is given for two outputs; give each its own name.")
        if any(_is_input(path, source) for source in sources):
            raise FileError(f"{path} is an input, or part of one; choose another output.")
        if path.exists() and not overwrite:
            raise FileError(f"{path} exists; choose another name, or give --overwrite.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary path for a file or a Zarr folder, and rename it to `path` on success.

    After any failure or interruption, the old `path` is unchanged, and no temporary file is left.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with replacing(f"{folder}/note.txt") as draft:
    ...         _ = draft.write_text("whole")
    ...     os.listdir(folder)
    ['note.txt']
    """
    given = Path(path).expanduser()
    _check_place(given)
    target = given.resolve()  # write through a link
    # Hidden, so that a file left by a killed process is not read as a plane.
    draft = target.with_name(f".partial-{_mark(target)}-{os.urandom(6).hex()}{target.suffix}")
    try:
        yield draft
        _put_in_place(draft, target)
    except OSError as error:
        if isinstance(error, AcuityError):
            raise
        raise FileError(
            f"{given} could not be written ({error.strerror or error}); free some disk space, "
            "or choose another place."
        ) from error
    finally:
        _remove(draft)


def discard_drafts(path: PathLike) -> None:
    """Remove the temporary files of killed processes. Nothing may be writing `path`."""
    target = Path(path).expanduser().resolve()
    for old in list(target.parent.glob(f".replaced-{_mark(target)}-*")):
        if not target.exists():  # the process was killed between the two renames
            old.rename(target)
        _remove(old)
    for draft in list(target.parent.glob(f".partial-{_mark(target)}-*")):
        _remove(draft)


def _mark(target: Path) -> str:
    """Return a short code for a name, which may itself be too long for a temporary name."""
    return f"{zlib.crc32(os.fsencode(target.name)):08x}"


def _check_place(path: Path) -> None:
    if not path.parent.is_dir():
        raise FileError(f"The folder of {path} does not exist; make it first.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise FileError(f"{path} may not be written; choose another place.")
    if path.is_dir() and not is_zarr(path) and (path.suffix != ".zarr" or any(path.iterdir())):
        raise FileError(f"{path} is a folder; give the name of a file.")
    if path.exists() and not (path.is_dir() or path.is_file()):
        raise FileError(f"{path} is a device or a pipe; give the name of a file.")


def _is_input(path: Path, source: Path) -> bool:
    if is_zarr(source) and path.resolve().is_relative_to(source.resolve()):
        return True
    if not path.exists():
        return False
    if source.exists() and source.resolve().is_relative_to(path.resolve()):
        return True
    with suppress(AcuityError), collect_warnings():  # reading will report what is wrong
        files = [source] if source.is_file() else input_files(source)
        if any(path.samefile(file) for file in files):
            return source.is_file() or path.resolve() not in _earlier_results(files)
        if source.is_file() and source.name.lower().endswith((".ome.tif", ".ome.tiff")):
            return any(path.resolve() in series.files for series in series_in(source))
    return False


def _earlier_results(files: list[Path]) -> set[Path]:
    try:
        return {path.resolve() for path in our_results(contents_of(files))}
    except AcuityError:
        return set()


def _put_in_place(draft: Path, target: Path) -> None:
    if not target.exists() or (draft.is_file() and target.is_file()):
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
        return
    # A rename cannot replace a folder, so the old one is renamed first.
    old = draft.with_name(draft.name.replace("partial", "replaced"))
    try:
        target.rename(old)
        draft.rename(target)
    finally:
        if not target.exists():
            old.rename(target)
        _remove(old)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
