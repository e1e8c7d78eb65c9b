"""Reading CSV files in the many forms in which spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import io
import math
import os
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.tables.cell_numbers import decimal_marks, is_missing, is_number, readings
from napari_acuity.io.tables.writing import TEXT_MARK

_Line: TypeAlias = tuple[int, list[str]]
"""A line's number in the file, and its cells."""

_DELIMITERS = ",;\t|"
_BYTE_ORDER_MARKS = {  # UTF-32's begins like UTF-16's
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_SUMMARIES = {"total", "totals", "grand_total", "sum", "mean", "average", "median"}
_TRUE, _FALSE = {"1", "true", "yes", "y", "x"}, {"0", "false", "no", "n", ""}


def column_key(name: str) -> str:
    """Return a key that is the same for names that differ only in case, spaces and punctuation."""
    return re.sub(r"[\s_.:-]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


@dataclass(frozen=True)
class Sheet:
    """The cells under a header. Columns are asked for by name, in any letter case."""

    path: Path
    header: Sequence[str]
    lines: Sequence[_Line]
    delimiter: str
    decimal: str | None

    def has(self, name: str) -> bool:
        """Tell whether there is such a column."""
        return column_key(name) in map(column_key, self.header)

    def name_of(self, name: str) -> str:
        """Return a column's name as the file spells it."""
        return self.header[self._position(name)]

    def texts(self, name: str) -> list[str]:
        """Return a column's cells."""
        position = self._position(name)
        return [cells[position] for _, cells in self.lines]

    def holds_numbers(self, name: str) -> bool:
        """Tell whether most of what a column holds is numbers."""
        cells = [cell for cell in self.texts(name) if not is_missing(cell)]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def numbers(self, name: str) -> list[float]:
        """Return a column's values, with NaN where there is none."""
        cells = self.texts(name)
        marks = {self.decimal} if self.decimal else decimal_marks(cells) or self._decimal_marks
        values = []
        for row, cell in enumerate(cells):
            found = readings(cell)
            if self.decimal or (len(found) > 1 and len(marks) == 1):
                found = {mark: value for mark, value in found.items() if mark in marks}
            if not found:
                raise self._error(row, name, "is not a number; correct it, or empty the cell")
            if len({*found.values()}) > 1 and not is_missing(cell):
                either = " or ".join(f"{value:g}" for value in found.values())
                raise self._error(row, name, f"may be {either}; give --decimal point or comma")
            values.append(found.popitem()[1])
        return values

    def flags(self, name: str) -> list[bool]:
        """Return a column of yes and no. An empty cell is no."""
        words = [cell.casefold() for cell in self.texts(name)]
        words = [f"{readings(w).popitem()[1]:g}" if is_number(w) else w for w in words]
        for row, word in enumerate(words):
            if word not in _TRUE | _FALSE:
                raise self._error(row, name, "is neither yes nor no; write 1 or 0")
        return [word in _TRUE for word in words]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The decimal marks of the whole file, for an ambiguous column such as ``1.234``."""
        cells = [cell for _, cells in self.lines for cell in cells if is_number(cell)]
        has_commas = self.delimiter == ";" or any("," in cell for cell in cells)
        return decimal_marks(cells) or (set() if has_commas else {"."})

    def _position(self, name: str) -> int:
        found = [n for n, each in enumerate(self.header) if column_key(each) == column_key(name)]
        if len(found) > 1:
            raise FileError(f"{self.path} has {len(found)} columns named {name!r}; rename one.")
        if not found:
            names = ", ".join(filter(None, self.header))
            raise FileError(f"{self.path} has no column {name!r}; choose one of {names}.")
        return found[0]

    def _error(self, row: int, name: str, fault: str) -> FileError:
        cell = self.texts(name)[row]
        return FileError(f"{self.path}, line {self.lines[row][0]}: {cell!r} under {name} {fault}.")


def read_sheet(
    path: str | os.PathLike[str],
    landmarks: Collection[str],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Sheet | None:
    """Read a table, whatever its encoding and delimiter, and whatever is above it.

    Parameters
    ----------
    landmarks : collection of str
        The header is the row that names one of these columns, with numbers beneath.
    encoding : str, optional
        For a file that is neither UTF-8, UTF-16 nor UTF-32.
    decimal : {".", ","}, optional
        The decimal mark, for a file whose numbers are ambiguous.

    Returns
    -------
    Sheet or None
        None if there is no such header.
    """
    path = Path(path).expanduser()
    text, keys = _text_of(path, encoding), {*map(column_key, landmarks)}
    tables = {delimiter: _from_header(_lines(text, delimiter), keys) for delimiter in _DELIMITERS}
    delimiter = max(tables, key=lambda each: _size(tables[each]))
    if not tables[delimiter]:
        return None
    (_, header), *lines = tables[delimiter]
    return Sheet(path, header, _body(path, header, lines), delimiter, decimal)


def _text_of(path: Path, encoding: str | None) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise FileError(f"{path} cannot be read ({error.strerror}); give a CSV file.") from error
    if content.startswith(_WORKBOOKS):
        raise FileError(f"{path} is a workbook; save its sheet as CSV.")
    marked = [name for name, marks in _BYTE_ORDER_MARKS.items() if content.startswith(marks)]
    try:
        text = content.decode(marked[0] if marked else encoding or _unmarked_encoding(content))
    except LookupError:
        raise FileError(f"The encoding {encoding!r} is not known; try cp1252.") from None
    except UnicodeError:
        if marked or encoding or b"\0" in content:
            raise FileError(f"{path} is not readable text; save it as CSV in UTF-8.") from None
        warn(f"{path} is not UTF-8, and was read as cp1252; if names look wrong, give --encoding.")
        text = content.decode("cp1252", "replace")
    return text.translate(_INVISIBLE).rstrip("\0")


def _unmarked_encoding(content: bytes) -> str:
    """Recognise UTF-16 by the zero byte that each digit has."""
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) <= len(content) / 4:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


def _lines(text: str, delimiter: str) -> list[_Line]:
    """Split the text into trimmed cells, without empty lines or empty cells at a line's end."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    lines = []
    try:
        for cells in reader:
            trimmed = [_trimmed(cell) for cell in cells]
            while trimmed and not trimmed[-1]:
                trimmed.pop()
            if trimmed:
                lines.append((reader.line_num, trimmed))
    except csv.Error:  # a cell longer than any table's
        return []
    return lines


def _trimmed(cell: str) -> str:
    """Remove the spaces around a cell, and the marks that keep it text in a spreadsheet."""
    return re.sub(r'^="(.*)"$', r"\1", cell.strip()).removeprefix(TEXT_MARK)


def _from_header(lines: list[_Line], keys: set[str]) -> list[_Line]:
    """Drop the lines above the header. A title may name a column too, but has no numbers."""
    start, positions = 0, list[int]()
    for row, (_, cells) in enumerate(lines):
        if any(is_number(cells[n]) for n in positions if n < len(cells)):
            return lines[start:]
        named = [n for n, cell in enumerate(cells) if column_key(cell) in keys]
        if named and len(cells) > 1:
            start, positions = row, named
    return []


def _size(lines: list[_Line]) -> float:
    """Rank the ways to split a file: the right delimiter gives the widest header."""
    return len(lines[0][1]) if lines else -math.inf


def _body(path: Path, header: list[str], lines: list[_Line]) -> list[_Line]:
    """Keep the lines that are data, each with a cell for every column."""
    body = []
    for number, cells in lines:
        filled = [cell for cell in cells if cell]
        if [*map(column_key, cells)] == [*map(column_key, header)] or cells[0].startswith("# "):
            continue  # files were joined, or it is a comment
        if len(cells) > len(header):
            raise FileError(
                f"{path}, line {number}: there are {len(cells)} cells under {len(header)} names; "
                "name every column, and put cells that hold the delimiter in quotes."
            )
        if len(filled) == 1 or column_key(filled[0]) in _SUMMARIES:
            warn(f"{path}, line {number}: {filled[0]!r} is not a row of data, and was left out.")
        else:
            body.append((number, cells + [""] * (len(header) - len(cells))))
    return body
