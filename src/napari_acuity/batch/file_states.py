"""Ways to tell whether a file or a folder has changed, from the cheapest to the most certain."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from napari_acuity.io.formats.registry import is_zarr

Entry = TypeVar("Entry")

DIGEST_LENGTH = 32  # hexadecimal digits

_SAMPLES = 16  # files of an input, and blocks of each of these files
_BLOCK_BYTES = 2**14
_FILE_MANAGERS_NOTES = (".DS_Store", "._", "Thumbs.db")  # they appear when a folder is looked at


def stamp(path: Path) -> list[Any]:
    """Return the name, size and modification time of a file, or of each file in a folder."""
    try:
        if path.is_dir():
            return [stamp(file) for file in _files_of(path)]
        status = path.stat()
    except OSError:
        return [path.name]
    return [path.name, status.st_size, status.st_mtime_ns]


def content_digest(path: Path) -> str:
    """Digest every byte of a file or of a Zarr folder."""
    digest = hashlib.sha256()
    for file in _files_of(path):
        digest.update(os.fsencode(file.relative_to(path).as_posix()))
        with file.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:DIGEST_LENGTH]


def sample_digest(paths: Iterable[Path]) -> str:
    """Digest the names and sizes of some files, and evenly spaced samples of their bytes.

    It recognises an input that was moved or copied, without reading all of it.
    """
    files = [file for path in paths for file in _files_of(path)]
    digest = hashlib.sha256(ascii([stamp(file)[:2] for file in files]).encode())
    for file in _spread(files):
        with file.open("rb") as stream:
            for start in _spread(range(0, file.stat().st_size, _BLOCK_BYTES)):
                stream.seek(start)
                digest.update(stream.read(_BLOCK_BYTES))
    return digest.hexdigest()[:DIGEST_LENGTH]


def _files_of(path: Path) -> list[Path]:
    """List a file itself, the files directly in a folder, or all files of a Zarr store."""
    if not path.is_dir():
        return [path]
    entries = path.rglob("*") if is_zarr(path) else path.iterdir()
    return sorted(e for e in entries if e.is_file() and not e.name.startswith(_FILE_MANAGERS_NOTES))


def _spread(entries: Sequence[Entry]) -> Sequence[Entry]:
    """Choose a few evenly spaced entries, including the first and the last."""
    if len(entries) <= _SAMPLES:
        return entries
    return [entries[n * (len(entries) - 1) // (_SAMPLES - 1)] for n in range(_SAMPLES)]
