"""Numbers as spreadsheets write them, in any country."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

# Nothing, a word for it, infinity, or a spreadsheet's error such as #DIV/0!
_MISSING = re.compile(r"[-?]?|n[/.]?a\.?|nan|none|null|[+-]?inf(inity)?|#n/a|#nv|#[\w/]+[!?]")
_DASHES = dict.fromkeys(map(ord, "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}"), "-")
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> re.Pattern[str]:
    group = f"[{_OTHER_MARK[decimal]} '\N{RIGHT SINGLE QUOTATION MARK}]"
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d*"
    return re.compile(rf"([+-]?)({whole})(?:[{decimal}](\d*))?(e[+-]?\d+)? ?(%?)")


_PATTERNS = {decimal: _pattern(decimal) for decimal in _OTHER_MARK}


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that there is no value."""
    return _MISSING.fullmatch(_simplified(cell)) is not None


def readings(cell: str) -> dict[str, float]:
    """Return a cell's value under each decimal mark that can read it.

    Examples
    --------
    >>> readings("1.234,5"), readings("1,234"), readings("a.tif")
    ({',': 1234.5}, {'.': 1234.0, ',': 1.234}, {})
    """
    if is_missing(cell):
        return dict.fromkeys(_PATTERNS, math.nan)
    values = {}
    for decimal, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(_simplified(cell)):
            sign, whole, fraction, exponent, percent = match.groups("")
            if whole or fraction:
                digits = "".join(filter(str.isdigit, whole))
                value = float(f"{sign}{digits}.{fraction}{exponent}")
                values[decimal] = value / 100 if percent else value
    return values


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a value."""
    return bool(readings(cell)) and not is_missing(cell)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks of those cells that can be read in only one way."""
    return {mark for values in map(readings, cells) if len(values) == 1 for mark in values}


def _simplified(cell: str) -> str:
    """Return a cell in lower case, with plain spaces and signs."""
    text = unicodedata.normalize("NFKC", cell).translate(_DASHES).casefold().strip()
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text
