"""What came of each item, and the tables that sum a batch up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from napari_acuity.batch.items import Item
from napari_acuity.batch.records import BatchRecord
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import collect_warnings
from napari_acuity.core.parallel.tiles import middle_window
from napari_acuity.core.source import Source
from napari_acuity.io.tables.writing import write_table

SUMMARY = "summary.csv"
COMBINED = "combined.csv"  # the rows of every item, where the outputs are tables

_FOCUS_METRIC = "gradient"  # quick, and it places the peak best between planes
_SCORED_SIDE = 2048  # pixels; of a larger plane, the middle speaks for the whole


@dataclass(frozen=True)
class Outcome:
    """An item, its outputs by part, and how it fared. `record` has what is known of a result."""

    item: Item
    outputs: Mapping[str, Path]
    status: Literal["done", "done before", "failed", "not run"] = "not run"
    record: BatchRecord = field(default_factory=BatchRecord)
    error: str = ""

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
            "output": str(next(iter(self.outputs.values()))) if self.record.finished else "",
        }


def tally(outcomes: Sequence[Outcome]) -> str:
    """Count the items by status, as in ``3 done, 1 failed``."""
    counts = Counter(outcome.status for outcome in outcomes)
    return ", ".join(f"{counts[status]} {status}" for status in sorted(counts))


def write_summary(folder: Path, outcomes: Sequence[Outcome]) -> None:
    """Write a line an item, and all items' rows together if they are tables."""
    write_table(folder / SUMMARY, [outcome.row() for outcome in outcomes])
    rows = [{"item": o.item.name, **row} for o in outcomes for row in o.record.rows or ()]
    if rows:
        BatchRecord().write(folder / COMBINED)
        write_table(folder / COMBINED, rows)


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
