"""Find out whether a TIFF file was cut short.

tifffile reads on past such damage and only logs it, and users may have turned that log off.
"""

from __future__ import annotations

import struct
from pathlib import Path
from typing import IO, Any

import tifffile

from napari_acuity.core.errors import warn
from napari_acuity.io.failures import damaged

_ESSENTIAL_TAGS = {
    270: "its description",
    **dict.fromkeys((273, 279, 324, 325), "the list of its strips or tiles"),
    320: "its palette",
    347: "its JPEG table",
}
_MOST_TAGS = 4096  # of one page; tifffile stops at a page that claims more
_SCANIMAGE_LIMIT = 2**31  # beyond this size, ScanImage's older files have no valid offsets


def check_directories(path: Path, tiff: Any) -> None:
    """Follow the chain of pages to its end, and check the tags of the first and the last page."""
    layout, size = tiff.tiff, tiff.filehandle.size
    if not tiff.pages:
        raise damaged(path, "it has no page")
    if tiff.is_scanimage and not tiff.is_bigtiff and size > _SCANIMAGE_LIMIT:
        return
    first = offset = tiff.pages.first.offset
    counts: dict[int, int] = {}
    with path.open("rb", buffering=0) as file:
        while offset:
            count = _number_at(file, offset, layout.tagnoformat, size)
            if count is None or count > _MOST_TAGS or offset in counts:
                raise damaged(path, "its pages break off")
            counts[offset] = count
            end = offset + layout.tagnosize + count * layout.tagsize
            if (offset := _number_at(file, end, layout.offsetformat, size)) is None:
                raise damaged(path, "its pages break off")
        for page in {first, next(reversed(counts))}:
            file.seek(page + layout.tagnosize)
            _check_tags(path, file.read(counts[page] * layout.tagsize), layout, size)


def _number_at(file: IO[bytes], offset: int, code: str, size: int) -> int | None:
    if offset + struct.calcsize(code) > size:
        return None
    file.seek(offset)
    return int(struct.unpack(code, file.read(struct.calcsize(code)))[0])


def _check_tags(path: Path, tags: bytes, layout: Any, size: int) -> None:
    word = "Q" if layout.is_bigtiff else "I"
    for code, kind, count, offset in struct.iter_unpack(f"{layout.byteorder}HH2{word}", tags):
        length = count * struct.calcsize(tifffile.TIFF.DATA_FORMATS.get(kind, ""))
        if length > struct.calcsize(word) and offset + length > size:
            if code in _ESSENTIAL_TAGS:
                raise damaged(path, f"{_ESSENTIAL_TAGS[code]} is cut off")
            warn(f"A tag of {path} is damaged, so its calibration or colours may be wrong.")
