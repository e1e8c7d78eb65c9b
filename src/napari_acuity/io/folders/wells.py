"""One spelling for the wells of a plate, whichever instrument named them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from string import ascii_uppercase
from typing import Any

_WELL = re.compile(r"([A-Za-z]{1,2})[-_ /]*(\d{1,3})")
_NUMBERED_WELL = re.compile(r"r(\d+)c(\d+)", re.IGNORECASE)
_WELL_IN_NAME = re.compile(r"(?<![^\W_])(?:[A-Z]{1,2}\d\d?(?=-Site)|[A-P]\d\d(?!\d))")
_FIELD_IN_NAME = re.compile(r"(?<![a-z])(?:site|field|fov|position|pos|xy|s|f)[-_ ]?(\d+)$", re.I)
_PLATE_PATH = re.compile(r"([A-Za-z]{1,2}/\d{1,3})/(\d+)")


def well_name(text: str) -> str:
    """Write a well as its row's letters and a column of two digits. Other text stays as it is.

    Examples
    --------
    >>> [well_name(text) for text in ("b3", "B - 03", "r02c03", "r27c48", "slide 2")]
    ['B03', 'B03', 'B03', 'AA48', 'slide 2']
    """
    if match := _NUMBERED_WELL.fullmatch(text):
        return f"{row_letters(int(match[1]))}{int(match[2]):02}"
    if match := _WELL.fullmatch(text):
        return f"{match[1].upper()}{int(match[2]):02}"
    return text


def well_and_field_in(name: str) -> tuple[str, int | None]:
    """Find a well and a field's number in the name of a stage position or of a series.

    Examples
    --------
    >>> [well_and_field_in(name) for name in ("B03 : Site 2", "B3-Site_0", "exp_pos4", "left")]
    [('B03', 2), ('B03', 0), ('', 4), ('', None)]
    """
    well, field = _WELL_IN_NAME.search(name), _FIELD_IN_NAME.search(name)
    return well_name(well[0]) if well else "", int(field[1]) if field else None


def wells_in(names: Iterable[str]) -> set[str]:
    """Return the wells that occur in some names."""
    return {well_and_field_in(name)[0] for name in names} - {""}


def span_rows(names: Iterable[str]) -> bool:
    """Tell whether names have wells in several rows, so that ``C03`` is not a channel in them.

    Examples
    --------
    >>> span_rows(["B03.tif", "C03.tif"]), span_rows(["C01.tif", "C02.tif"])
    (True, False)
    """
    return len({well[0] for well in wells_in(names)}) > 1


def place_on_plate(path: str) -> dict[str, Any]:
    """Return the keywords of `Series` for a path in an OME-Zarr plate, and none for another path.

    Examples
    --------
    >>> place_on_plate("B/3/0")
    {'well': 'B03', 'field': 0}
    """
    match = _PLATE_PATH.fullmatch(path)
    return {"well": well_name(match[1]), "field": int(match[2])} if match else {}


def plate_cells(well: str, field: int | None) -> dict[str, Any]:
    """Return the cells that give a place on a plate in a table, as far as it is known."""
    cells = {"well": well, "field": field}
    return {name: value for name, value in cells.items() if value not in ("", None)}


def row_and_column(well: str) -> tuple[int, int] | None:
    """Return a well's row and column, counted from 0, or None for text that is not a well.

    Examples
    --------
    >>> [row_and_column(text) for text in ("B03", "AA48", "slide 2")]
    [(1, 2), (26, 47), None]
    """
    match = _WELL.fullmatch(well)
    if match is None or int(match[2]) < 1:
        return None
    row = 0
    for letter in match[1].upper():
        row = row * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return row - 1, int(match[2]) - 1


def row_letters(number: int) -> str:
    """Name a row that is counted from 1. After Z come AA, AB and so on."""
    if number < 1:
        return ""
    rest, last = divmod(number - 1, len(ascii_uppercase))
    return row_letters(rest) + ascii_uppercase[last]
