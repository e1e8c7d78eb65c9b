"""One verdict for a field of view, which may have many planes, channels and time points."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import AcuityError, explain
from napari_acuity.core.source import Source
from napari_acuity.metrics.scorer import LABEL
from napari_acuity.screening.checker import BLUR, MAX_BLUR, VERDICT, examples_in
from napari_acuity.screening.limits import (
    EMPTY,
    IN_FOCUS,
    OUT_OF_FOCUS,
    Example,
    limit_for,
    sharpest_of,
    verdict_of,
)

FAILED = "not checked"

Rows = Sequence[Mapping[str, Any]]
"""Rows of `check_focus`. In those from a batch's records, None stands for NaN."""


@dataclass(frozen=True)
class Field:
    """A field of view that was checked, or that failed.

    Attributes
    ----------
    open : callable
        Reads its image.
    number : int or None
        Its number within the well.
    rows : sequence of dict
        Its rows of `check_focus`.
    deciding : dict
        The row that gives the verdict. It is empty if there is no row.
    """

    name: str
    open: Callable[[], Acquisition]
    well: str = ""
    number: int | None = None
    rows: Rows = ()
    error: str = ""
    deciding: Mapping[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "deciding", _deciding_row(self.rows))

    @property
    def verdict(self) -> str:
        """One of the verdicts of `check_focus`, or `FAILED`."""
        return FAILED if self.error else str(self.deciding.get(VERDICT, EMPTY))

    @property
    def excess(self) -> float:
        """The blur divided by its limit, or NaN."""
        return _excess(self.deciding)

    @property
    def index(self) -> dict[str, int]:
        """The position of the plane that gives the verdict."""
        return {axis: int(self.deciding[axis]) for axis in "TZC" if axis in self.deciding}

    def best_z(self) -> float | None:
        """Return the position of best focus in planes, if the stack has a peak inside it.

        All fields use their first time point and channel, so that their positions compare.
        """
        if "Z" not in self.deciding:
            return None
        first = _grouped(self.rows, "T", "C")[0]
        blur = np.full(max(row["Z"] for row in first) + 1, np.nan)
        for plane in _grouped([row for row in first if _has_specimen(row)], "Z"):
            blur[plane[0]["Z"]] = np.median([row[BLUR] for row in plane])
        best = sharpest_of(blur)
        return None if best is None or best.at_end else best.position

    def examples(self, axes: str | None) -> list[Example]:
        """Return it as good examples, one for each channel and time point with a specimen."""
        image = Source.of(self.open(), axes).acquisition
        return examples_in(image, [row for row in self.rows if _has_specimen(row)])

    def judged(
        self, examples: Sequence[Example], max_blur: float | None, axes: str | None
    ) -> Field:
        """Return it with the verdicts for another limit. No pixel is read."""
        limits = dict.fromkeys((row.get("C", 0) for row in self.rows), max_blur or 0)
        if max_blur is None and self.rows:
            try:
                image = Source.of(self.open(), axes).acquisition
            except AcuityError as error:
                return replace(self, rows=(), error=explain(error))
            limits = {channel: limit_for(image, channel, examples) for channel in limits}
        rows = []
        for row in self.rows:
            limit = limits[row.get("C", 0)]
            verdict = verdict_of(row[BLUR], limit) if _has_specimen(row) else EMPTY
            rows.append({**row, VERDICT: verdict, MAX_BLUR: limit})
        return replace(self, rows=rows)

    def row(self) -> dict[str, Any]:
        """Return its line in the table of all fields."""
        row = {"item": self.name, "well": self.well, "field": self.number, VERDICT: self.verdict}
        row |= self.deciding
        return row | ({"best_z": self.best_z()} if "Z" in row else {})

    def describe(self) -> str:
        """Say in one line which field it is, and how it was judged."""
        place = ", ".join(f"{axis}={number}" for axis, number in self.index.items())
        text = f"{self.name}: {self.verdict}"
        if self.error:
            return f"{text}. {self.error}"
        if math.isnan(self.excess):
            return text
        text += f", blur {self.deciding[BLUR]:.2f} px, limit {self.deciding[MAX_BLUR]:.2f} px"
        return f"{text} ({place})" if place else text


def fraction_out_of_focus(fields: Iterable[Field]) -> float:
    """Return the fraction of the fields with a specimen that is out of focus, or NaN."""
    counts = Counter(one.verdict for one in fields)
    judged = counts[IN_FOCUS] + counts[OUT_OF_FOCUS]
    return counts[OUT_OF_FOCUS] / judged if judged else math.nan


def ordered_columns(rows: Rows) -> list[str]:
    """List the columns that some row fills, with those that say what it is about first."""
    filled = [
        *dict.fromkeys(k for row in rows for k, cell in row.items() if cell not in ("", None))
    ]
    keys = [key for key in ("item", "well", "field", *"TZC", LABEL) if key in filled]
    return list(dict.fromkeys([*keys, VERDICT, BLUR, *filled]))


def count_verdicts(verdicts: Iterable[str]) -> str:
    """Count verdicts in words.

    Examples
    --------
    >>> count_verdicts(["empty", "in focus", "in focus"])
    '2 in focus, 0 out of focus, 1 empty'
    """
    counts = Counter(verdicts)
    named = [IN_FOCUS, OUT_OF_FOCUS, *(rare for rare in (EMPTY, FAILED) if counts[rare])]
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in named)


def _deciding_row(rows: Rows) -> Mapping[str, Any]:
    """Take a stack's sharpest plane, the median label, and the worst channel and time point."""
    typical = []
    for stack in _grouped([row for row in rows if _has_specimen(row)], "T", "C"):
        sharpest = sorted((min(own, key=_excess) for own in _grouped(stack, LABEL)), key=_excess)
        typical.append(sharpest[len(sharpest) // 2])
    return max(typical, key=_excess, default=rows[0] if rows else {})


def _has_specimen(row: Mapping[str, Any]) -> bool:
    return bool(row.get(VERDICT, EMPTY) != EMPTY)


def _excess(row: Mapping[str, Any]) -> float:
    return float(row[BLUR] / row[MAX_BLUR]) if _has_specimen(row) else math.nan


def _grouped(rows: Rows, *keys: str) -> list[list[Mapping[str, Any]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(map(row.get, keys))].append(row)
    return list(groups.values())
