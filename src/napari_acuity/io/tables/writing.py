"""Rows of results as CSV or JSON that a spreadsheet opens safely. It needs no pandas."""

from __future__ import annotations

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from napari_acuity.core.errors import FileError
from napari_acuity.io.destinations import replacing

Row: TypeAlias = Mapping[Any, Any]
"""A value for each column's name. None and NaN mean that there is none."""

TABLE_FORMATS = ("csv", "tsv", "json")
JSON_VERSION = 1

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such a cell
TEXT_MARK = "'"  # ...unless this comes first


def table_format(path: str | os.PathLike[str]) -> str:
    """Return the format that a file's suffix names. Call it before long work, to fail early."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in TABLE_FORMATS:
        raise FileError(f"{path} cannot hold a table; end its name in .csv, .tsv or .json.")
    return kind


def write_table(
    path: str | os.PathLike[str], rows: Iterable[Row], columns: Sequence[str] | None = None
) -> None:
    """Write `table_text` to a file, whole or not at all. The suffix picks the format."""
    kind = table_format(path)
    text = table_text(rows, kind, columns)
    # Excel takes a file for UTF-8 only if a byte-order mark says so.
    encoding = "utf-8" if kind == "json" or text.isascii() else "utf-8-sig"
    with replacing(Path(path)) as temporary:
        temporary.write_bytes(text.encode(encoding, "backslashreplace"))


def table_text(rows: Iterable[Row], kind: str = "csv", columns: Sequence[str] | None = None) -> str:
    """Put rows in one of `TABLE_FORMATS`, with every number at full precision.

    The columns are by default those of all rows, in the order of their first appearance.
    JSON is ``{"version": 1, "rows": [...]}``, with null for what is missing or infinite.

    Examples
    --------
    >>> print(table_text([{"file": "=a.tif", "q": -1.5}, {"file": "b.tif", "Z": 2}]), end="")
    file,q,Z
    '=a.tif,-1.5,
    b.tif,,2
    """
    rows = list(rows)
    if columns is None:
        columns = list(dict.fromkeys(name for row in rows for name in row))
    cells = [[_plain(row.get(name)) for name in columns] for row in rows]
    if kind == "json":
        records = [dict(zip(columns, map(_finite, line), strict=True)) for line in cells]
        return json.dumps({"version": JSON_VERSION, "rows": records}, indent=2) + "\n"
    delimiter = "\t" if kind == "tsv" else ","
    return "".join(_csv_line(line, delimiter) for line in (columns, *cells))


def _plain(value: Any) -> str | float | None:
    """Return a value as one of Python's own types."""
    if getattr(value, "dtype", None) == "float32":
        value = float(str(value))  # 0.1, where widening would give 0.10000000149
    elif hasattr(value, "item"):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    return value if isinstance(value, int | float) else str(value)


def _finite(value: str | float | None) -> str | float | None:
    return None if isinstance(value, float) and math.isinf(value) else value


def _csv_line(cells: Iterable[object], delimiter: str) -> str:
    line = io.StringIO()
    # With its own line ending, csv quotes a cell that holds either of CR and LF.
    csv.writer(line, delimiter=delimiter).writerow(map(_as_text_if_formula, cells))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _as_text_if_formula(cell: object) -> object:
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS)
    return f"{TEXT_MARK}{cell}" if is_formula else cell
