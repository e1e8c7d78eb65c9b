"""The pages of a TIFF series, noted so that each can be read with no file left open."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.errors import FileError
from napari_acuity.io.failures import damaged, decoding


@dataclass(frozen=True)
class _Coding:
    """What the pages of one file share."""

    path: Path
    stamp: tuple[int, int]  # the file's size and time when it was opened
    tags_at: int  # the offset of the page whose tags stand for all
    shape: tuple[int, ...]
    dtype: np.dtype[Any]  # in the file's byte order
    is_raw: bool  # the bytes are the pixels

    @classmethod
    def of(cls, key: Any) -> _Coding:
        path = Path(key.parent.filehandle.path)
        dtype = key.dtype.newbyteorder(key.parent.byteorder)
        return cls(path, _stamp(path), key.offset, key.shape, dtype, key.is_final)


@dataclass(frozen=True)
class _Page:
    """Where the strips or tiles of one page lie."""

    coding: _Coding
    offsets: tuple[int, ...]
    lengths: tuple[int, ...]

    def check_present(self) -> None:
        ends = map(sum, zip(self.offsets, self.lengths, strict=True))
        if max(ends, default=math.inf) > self.coding.stamp[0]:
            raise damaged(self.coding.path, "it ends before its pixels do")

    def read(self, skipped: int = 0) -> Array:
        """Decode the page, or the one so many further on in a raw run."""
        coding = self.coding
        with decoding(coding.path):
            if _stamp(coding.path) != coding.stamp:
                raise FileError(f"{coding.path} has changed since it was opened; open it again.")
            if not coding.is_raw:
                return self._decode()
            count = math.prod(coding.shape)
            offset = self.offsets[0] + skipped * count * coding.dtype.itemsize
            return np.fromfile(coding.path, coding.dtype, count, offset=offset)

    def _decode(self) -> Array:
        # The flags spare a walk through all pages, which tifffile makes for these kinds.
        with tifffile.TiffFile(self.coding.path, is_lsm=False, is_scanimage=False) as tiff:
            tiff.filehandle.seek(self.coding.tags_at)
            page = tifffile.TiffPage(tiff, 0)
            page.dataoffsets, page.databytecounts = self.offsets, self.lengths
            return page.asarray(maxworkers=1)


@dataclass(frozen=True)
class Pages:
    """Reads the pages of a series by number. One entry alone may stand for a whole raw run."""

    entries: tuple[_Page, ...]
    palette: Array | None = None

    @classmethod
    def of(cls, path: Path, series: Any, palette: Array | None) -> Pages:
        """Note where a series' pages are, and check that all of them are there."""
        key = series.keyframe
        if not series.is_multifile and key.is_final and series.dataoffset is not None:
            entries = [_Page(_Coding.of(key), (series.dataoffset,), (series.nbytes,))]
        else:
            entries = _entries(path, series)
        for entry in entries:
            entry.check_present()
        return cls(tuple(entries), palette)

    def __call__(self, number: int) -> Array:
        """Read a page."""
        page = self.entries[number].read() if self.entries[1:2] else self.entries[0].read(number)
        return page if self.palette is None else self.palette[page.astype(np.uint16)]


def _entries(path: Path, series: Any) -> list[_Page]:
    pages = list(series)
    expected = series.size // series.keyframe.size
    if missing := expected - sum(page is not None for page in pages[:expected]):
        raise FileError(
            f"{path} lacks {missing} of its {expected} planes; copy it again, "
            "together with any files that it refers to."
        )
    keys = {id(page.keyframe): page.keyframe for page in pages}
    codings = {identity: _Coding.of(key) for identity, key in keys.items()}
    return [
        _Page(codings[id(page.keyframe)], page.dataoffsets, page.databytecounts) for page in pages
    ]


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
