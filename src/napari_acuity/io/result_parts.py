"""The parts of a method's result, and saving any one of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.io.tables.writing import Row, write_table
from napari_acuity.io.writing import write

MAIN = "output"
"""The name of a result that has no parts, and another name for the first part of one that has."""


def parts_of(result: Any) -> dict[str, Any]:
    """Name the fields of a dataclass or the entries of a mapping. All else is one part."""
    if isinstance(result, Mapping):
        return dict(result)
    if is_dataclass(result) and not isinstance(result, Acquisition):
        return {field.name: getattr(result, field.name) for field in fields(result)}
    return {MAIN: result}


def rows_of(part: Any) -> list[Row] | None:
    """Return the rows of a DataFrame or of a list of dicts, and None for what is no table."""
    if hasattr(part, "to_dict"):
        return list(part.to_dict("records"))
    is_table = isinstance(part, list) and all(isinstance(row, Mapping) for row in part)
    return part if is_table else None


def save_part(path: Path, part: Any, *, imagej: bool = False, progress: Progress = SILENT) -> None:
    """Write an image or a table. A part that is a function is called with the path."""
    if callable(part):
        part(path)
    elif (rows := rows_of(part)) is not None:
        write_table(path, rows)
    else:
        write(path, part, imagej=imagej, progress=progress)
