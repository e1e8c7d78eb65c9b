"""What happened to each item, and the tables that sum up a batch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from napari_acuity.batch import records
from napari_acuity.batch.items import Item
from napari_acuity.batch.records import BatchRecord
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import collect_warnings
from napari_acuity.core.parallel.tiles import middle_window
from napari_acuity.core.source import Source
from napari_acuity.io.destinations import discard_drafts
from napari_acuity.io.folders.wells import plate_cells
from napari_acuity.io.tables.writing import TABLE_FORMATS, Row, write_table

SUMMARY = "summary.csv"
COMBINED = "combined.csv"  # the rows of every item, where the outputs are tables

Status: TypeAlias = Literal["done", "done before", "kept", "failed", "not run"]

_FOCUS_METRIC = "gradient"  # quick, and it places the peak best between planes
_SCORED_SIDE = 2048  # pixels; of a larger plane, only the middle is scored


@dataclass(frozen=True)
class Outcome:
    """What happened to an item.

    Attributes
    ----------
    outputs : mapping of str to Path
        The file of each part.
    record : BatchRecord
        What is known about the result.
    is_protected : bool
        Whether it failed because an existing output may not be replaced.
    """

    item: Item
    outputs: Mapping[str, Path]
    status: Status = "not run"
    record: BatchRecord = field(default_factory=BatchRecord)
    error: str = ""
    is_protected: bool = False

    @property
    def output(self) -> Path:
        """The file of the first part."""
        return next(iter(self.outputs.values()))

    def row(self) -> dict[str, Any]:
        """Return the item's line of the summary."""
        return {
            "item": self.item.name,
            "status": self.status,
            "best_plane": self.record.best_plane,
            "warnings": " ".join(self.record.warnings),
            "error": self.error,
            "input": str(self.item.origin),
            "series": self.item.series,
            "output": str(self.output) if self.record.finished else "",
            "well": self.item.well,
            "field": self.item.field,
            "verdict": self.record.verdict,
        }


def tally(outcomes: Sequence[Outcome]) -> str:
    """Count the items by status, as in ``3 done, 1 failed``."""
    counts = Counter(outcome.status for outcome in outcomes)
    return ", ".join(f"{counts[status]} {status}" for status in sorted(counts))


def check_summary(folder: Path, *, overwrite: bool) -> None:
    """Refuse, before any work is done, to replace summary tables that are the user's work."""
    for table in (folder / SUMMARY, folder / COMBINED):
        discard_drafts(table)
        if table.exists() and not overwrite:
            record = BatchRecord.of(table)
            if record is None or record.digests:  # version 1 kept no digest of these tables
                records.check_unchanged(table, record)
    with records.drafting(folder / SUMMARY):  # which fails if the folder cannot be written
        pass


def write_summary(folder: Path, outcomes: Sequence[Outcome]) -> None:
    """Write a line for each item, and the rows of all items together if they are tables."""
    _write(folder / SUMMARY, [outcome.row() for outcome in outcomes])
    rows = [_place(o.item) | row for o in outcomes for row in o.record.rows or ()]
    if rows:
        _write(folder / COMBINED, rows)
    elif any(map(_has_no_rows_now, outcomes)):
        (folder / COMBINED).unlink(missing_ok=True)


def _place(item: Item) -> dict[str, Any]:
    return {"item": item.name} | plate_cells(item.well, item.field)


def _has_no_rows_now(outcome: Outcome) -> bool:
    """Tell whether an item without rows makes the rows of an earlier run out of date."""
    is_table = outcome.output.suffix.lower().removeprefix(".") in TABLE_FORMATS
    return is_table and outcome.status != "not run" and not outcome.is_protected


def _write(table: Path, rows: Sequence[Row]) -> None:
    with records.drafting(table) as draft:
        write_table(draft, rows)
        records.put_in_place(draft, table, BatchRecord())


def sharpest_plane(source: Source, *, joins_planes: bool) -> float | None:
    """Return the peak of the gradient metric along Z, at the first time point and channel.

    For a method that joins planes, T stands in for a missing Z.
    """
    axis = next((a for a in ("ZT" if joins_planes else "Z") if source.sizes.get(a, 1) > 1), None)
    if axis is None:
        return None
    from napari_acuity.core.lazy.plane_array import PlaneArray
    from napari_acuity.metrics.best_plane import best_plane
    from napari_acuity.metrics.scorer import Scorer

    middle = middle_window(source.plane_shape, _SCORED_SIDE)
    planes = source.planes(axis, dict.fromkeys(source.leading_axes, 0), middle)
    middles = PlaneArray((len(planes),), planes.shape, planes.dtype, lambda at: planes[at[0]])
    with collect_warnings():  # the method has given those that matter
        scorer = Scorer(Acquisition(middles, "Z" + source.plane_axes), _FOCUS_METRIC)
        best = best_plane([row[_FOCUS_METRIC] for (row,) in scorer.rows_by_plane()])
    return None if best is None else round(best.position, 2)
