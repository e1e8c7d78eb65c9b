"""One spelling for the wells of a plate, whichever instrument named them."""

from __future__ import annotations

import re
from string import ascii_uppercase
from typing import Any

_WELL = re.compile(r"([A-Za-z]{1,2})[-_ /]*(\d{1,3})")
_NUMBERED_WELL = re.compile(r"r(\d+)c(\d+)", re.IGNORECASE)
_PLATE_PATH = re.compile(r"([A-Za-z]{1,2}/\d{1,3})/(\d+)")


def well_name(text: str) -> str:
    """Write a well as its row's letters and a column of two digits. Other text stays as it is.

    Examples
    --------
    >>> [well_name(text) for text in ("b3", "B - 03", "r02c03", "r27c48", "slide 2")]
    ['B03', 'B03', 'B03', 'AA48', 'slide 2']
    """
    if match := _NUMBERED_WELL.fullmatch(text):
        return f"{_row_letters(int(match[1]))}{int(match[2]):02}"
    if match := _WELL.fullmatch(text):
        return f"{match[1].upper()}{int(match[2]):02}"
    return text


def well_and_field(path: str) -> dict[str, Any]:
    """Return the keywords of `Series` for a path in an OME-Zarr plate, and none for another path.

    Examples
    --------
    >>> well_and_field("B/3/0")
    {'well': 'B03', 'field': 0}
    """
    match = _PLATE_PATH.fullmatch(path)
    return {"well": well_name(match[1]), "field": int(match[2])} if match else {}


def _row_letters(number: int) -> str:
    """Name a row that is counted from 1. After Z come AA, AB and so on."""
    if number < 1:
        return ""
    rest, last = divmod(number - 1, len(ascii_uppercase))
    return _row_letters(rest) + ascii_uppercase[last]
