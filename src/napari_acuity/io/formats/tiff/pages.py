"""The pages of a TIFF series. Their offsets are noted, so that no file needs to stay open."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from napari_acuity.core.arrays import Array
from napari_acuity.io.failures import decoding
from napari_acuity.io.formats.tiff.photometric import needs_libtiff
from napari_acuity.io.formats.uncompressed import RawBlocks, Snapshot


@dataclass(frozen=True)
class PageSeries:
    """Pages that make up one array.

    Attributes
    ----------
    kind : str
        tifffile's name for the dialect, such as ``"ome"``. A plain TIFF is ``"generic"``.
    key : TiffPage
        The page whose tags describe the series.
    pages : sequence
        tifffile's pages in C order, with None for one that was never acquired.
    start : int or None
        The offset of the pixels, if they lie in the file as one uncompressed block.
    """

    kind: str
    key: Any
    axes: str
    shape: tuple[int, ...]
    pages: Sequence[Any]
    start: int | None = None

    @classmethod
    def of(cls, series: Any) -> PageSeries:
        """Take over one of tifffile's series."""
        key, start = series.keyframe, None
        if not series.is_multifile and key.is_final:
            start = series.dataoffset
        pages = list(series) if start is None else [key]
        return cls(series.kind, key, series.axes, tuple(series.shape), pages, start)

    @classmethod
    def of_pages(cls, pages: Sequence[Any]) -> PageSeries:
        """Join the pages of a plain TIFF, which have one shape and type."""
        key = pages[0]
        start = key.dataoffsets[0] if len(pages) == 1 and key.is_final else None
        return cls("generic", key, "I" + key.axes, (len(pages), *key.shape), pages, start)

    @property
    def count(self) -> int:
        """The number of pages that the shape calls for."""
        return int(math.prod(self.shape) // self.key.size)

    def acquired(self) -> Array | None:
        """Tell for each page whether it exists. Return None if all do."""
        if self.start is not None:
            return None
        exists = np.zeros(self.count, bool)
        exists[: len(self.pages)] = [page is not None for page in self.pages[: self.count]]
        return None if exists.all() else exists


@contextmanager
def quiet_tifffile() -> Iterator[None]:
    """Drop what tifffile logs in this thread. We check for damage and report it ourselves."""
    thread = threading.get_ident()

    def is_from_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(is_from_another_thread)
    try:
        yield
    finally:
        logger.removeFilter(is_from_another_thread)


@dataclass(frozen=True)
class _Page:
    """Where the tags and the strips or tiles of one page lie."""

    file: Snapshot
    number: int
    tags_at: int
    offsets: tuple[int, ...]
    lengths: tuple[int, ...]

    def read(self) -> Array:
        with decoding(self.file.path), quiet_tifffile():
            self.file.check_unchanged()
            # The flags spare a walk through all pages, which tifffile makes for these kinds.
            with tifffile.TiffFile(self.file.path, is_lsm=False, is_scanimage=False) as tiff:
                tiff.filehandle.seek(self.tags_at)
                page = tifffile.TiffPage(tiff, 0)
                if needs_libtiff(page):
                    content = self.file.path.read_bytes()
                    return np.asarray(imagecodecs.tiff_decode(content, self.number, asrgb=True))[
                        ..., :3
                    ]
                page.dataoffsets, page.databytecounts = self.offsets, self.lengths
                return page.asarray(maxworkers=1)


def page_reader(series: PageSeries) -> tuple[Callable[[int], Array], frozenset[Path]]:
    """Check that no page is cut off. Return a reader of pages by number, and the files it uses."""
    key, snapshot = series.key, cache(lambda name: Snapshot.of(Path(name)))
    if series.start is not None:
        file = snapshot(key.parent.filehandle.path)
        dtype = key.dtype.newbyteorder(key.parent.byteorder)
        blocks = RawBlocks(file, series.start, dtype, key.size)
        blocks.check_holds(series.count)
        return blocks, frozenset([file.path])
    pages = {
        number: _Page(
            snapshot(page.parent.filehandle.path),
            page.index,
            _tags_offset(series, page),
            page.dataoffsets,
            page.databytecounts,
        )
        for number, page in enumerate(series.pages)
        if page is not None
    }
    for page in pages.values():
        page.file.check_reaches(max(map(sum, zip(page.offsets, page.lengths, strict=True))))
    return partial(_read, pages), frozenset(page.file.path for page in pages.values())


def _tags_offset(series: PageSeries, page: Any) -> int:
    """Use a page's own tags, since its JPEG tables or compression may differ from the first's."""
    return int(page.keyframe.offset if series.kind == "lsm" or not page.offset else page.offset)


def _read(pages: dict[int, _Page], number: int) -> Array:
    return pages[number].read()
