"""The parts of a method's result, and saving any one of them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.io.tables.writing import Row, write_table
from napari_acuity.io.writing import write

MAIN = "output"
"""The name of a result that has no parts, and another name for the first part of one that has."""

ANY_SUFFIX = ".any"
"""Stands for ``.csv`` if the part turns out to be a table, and else for ``.tif``."""


def parts_of(result: Any, wanted: Collection[str] | None = None) -> dict[str, Any]:
    """Name the fields of a dataclass or the entries of a mapping. Anything else is one part.

    `wanted` names the parts that will be saved. A result with a method ``_parts(wanted)`` is then
    asked for the parts that it derives from its fields, and may give its warnings.
    """
    if isinstance(result, Mapping):
        return dict(result)
    if not is_dataclass(result) or isinstance(result, Acquisition):
        return {MAIN: result}
    parts = {field.name: getattr(result, field.name) for field in fields(result)}
    if wanted is not None and hasattr(result, "_parts"):
        parts |= result._parts(wanted)
    return parts


def verdict_of(parts: Mapping[str, Any]) -> str:
    """Return the verdict in words, if the parts have one as a table of one row, or else ""."""
    rows = rows_of(parts.get("verdict")) if isinstance(parts.get("verdict"), list) else None
    return str(rows[0].get("verdict", "")) if rows and len(rows) == 1 else ""


def rows_of(part: Any) -> list[Row] | None:
    """Return the rows of a DataFrame or of a list of dicts, and None for what is no table."""
    if hasattr(part, "to_dict"):
        return list(part.to_dict("records"))
    is_table = isinstance(part, list) and all(isinstance(row, Mapping) for row in part)
    return part if is_table else None


def save_part(path: Path, part: Any, *, imagej: bool = False, progress: Progress = SILENT) -> None:
    """Write an image or a table. A part that is a function is called with the path."""
    if path.suffix == ANY_SUFFIX:
        path = path.with_suffix(".tif" if rows_of(part) is None else ".csv")
    if callable(part):
        part(path)
    elif (rows := rows_of(part)) is not None:
        write_table(path, rows)
    else:
        write(path, part, imagej=imagej, progress=progress)
