"""The pages of a TIFF series, noted so that each can be read with no file left open."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import tifffile

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError
from napari_acuity.io.failures import decoding
from napari_acuity.io.formats.uncompressed import RawBlocks, Snapshot


@contextmanager
def logged_complaints() -> Iterator[list[logging.LogRecord]]:
    """Catch what tifffile logs in this thread. It reads on past damage, and only says so there."""
    records: list[logging.LogRecord] = []
    thread = threading.get_ident()

    def catch(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            records.append(record)
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(catch)
    try:
        yield records
    finally:
        logger.removeFilter(catch)


@dataclass(frozen=True)
class _Page:
    """Where the strips or tiles of one page lie."""

    file: Snapshot
    tags_at: int  # the offset of the page whose tags stand for this one's
    offsets: tuple[int, ...]
    lengths: tuple[int, ...]

    def read(self) -> Array:
        with decoding(self.file.path), logged_complaints():  # which opening has reported
            self.file.check_unchanged()
            # The flags spare a walk through all pages, which tifffile makes for these kinds.
            with tifffile.TiffFile(self.file.path, is_lsm=False, is_scanimage=False) as tiff:
                tiff.filehandle.seek(self.tags_at)
                page = tifffile.TiffPage(tiff, 0)
                page.dataoffsets, page.databytecounts = self.offsets, self.lengths
                return page.asarray(maxworkers=1)


def page_reader(path: Path, series: Any) -> tuple[Callable[[int], Array], frozenset[Path]]:
    """Check that a series' pages are all there. Return their reader, and the files it uses."""
    key, snapshot = series.keyframe, cache(lambda name: Snapshot.of(Path(name)))
    count = series.size // key.size
    if not series.is_multifile and key.is_final and series.dataoffset is not None:
        file = snapshot(key.parent.filehandle.path)
        dtype = key.dtype.newbyteorder(key.parent.byteorder)
        blocks = RawBlocks(file, series.dataoffset, dtype, key.size)
        blocks.check_holds(count)
        return blocks, frozenset([file.path])
    present = [page for page in series if page is not None]
    if len(present) < count:
        raise FileError(
            f"{path} lacks {count - len(present)} of its {count} pages; copy it again, together "
            "with any files that it refers to."
        )
    pages = tuple(
        _Page(
            snapshot(page.parent.filehandle.path),
            page.keyframe.offset,
            page.dataoffsets,
            page.databytecounts,
        )
        for page in present
    )
    for page in pages:
        page.file.check_reaches(max(map(sum, zip(page.offsets, page.lengths, strict=True))))
    return partial(_read, pages), frozenset(page.file.path for page in pages)


def _read(pages: tuple[_Page, ...], number: int) -> Array:
    return pages[number].read()
