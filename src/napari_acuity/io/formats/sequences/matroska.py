"""Find out whether an MKV or WebM file was cut short. Unlike MP4 and AVI, it has no frame count."""

from __future__ import annotations

from pathlib import Path
from typing import IO

from napari_acuity.core.errors import warn
from napari_acuity.io.failures import damaged

_SEGMENT = 0x08538067  # the element that holds all the others


def check_length(path: Path) -> None:
    """Step from element to element, each of which gives its length, to the end of the file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while file.tell() < size:
            kind, length = _number(file), _number(file)
            if length is None:  # a live recording leaves the outer lengths open; go on inside
                continue
            is_cut = file.tell() + length > size
            if kind == _SEGMENT and is_cut:
                raise damaged(path, "it is shorter than its header says")
            if is_cut:
                warn(f"{path} ends in the middle of its data, so its last frames may be missing.")
            if kind == _SEGMENT or is_cut:
                return
            file.seek(length, 1)


def _number(file: IO[bytes]) -> int | None:
    """Read a number whose leading zeros give its width. All ones stand for an unknown number."""
    first = file.read(1) or b"\xff"
    width = 9 - first[0].bit_length()
    ones = 2 ** (7 * width) - 1
    number = int.from_bytes(first + file.read(width - 1)) & ones
    return None if number == ones else number
