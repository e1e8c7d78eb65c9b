"""The Score widget's job: the rows of several layers, handed over in batches as they come."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.source import Index
from napari_acuity.metrics.scorer import LABEL, NOTE, Row, Scorer
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.widgets.score.curve import KEY_COLUMNS
from napari_acuity.plugin.widgets.score.regions import LabelRegions, ShapeRegions
from napari_acuity.screening.checker import BLUR, COLUMNS, TILES_OUT_OF_FOCUS, VERDICT, FocusChecker

_SECONDS_PER_BATCH = 0.5  # each batch redraws the plot
_FIRST_COLUMNS = (*KEY_COLUMNS, VERDICT, BLUR, TILES_OUT_OF_FOCUS)


@dataclass(frozen=True)
class Scored:
    """A layer with its regions, and what to measure in it.

    Attributes
    ----------
    settings : mapping
        The keywords of `scores`.
    checks_focus : bool
        Whether the rows get the columns of `check_focus`.
    """

    source: LayerInput
    regions: LabelRegions | ShapeRegions | None
    metrics: Sequence[str]
    settings: Mapping[str, Any]
    checks_focus: bool

    @cached_property
    def checkers(self) -> list[FocusChecker]:
        """The focus check of each label image. A multiscale image is also checked by tiles."""
        return [
            FocusChecker(
                self.source.acquisition,
                labels=labels,
                data_range=self.settings["data_range"],
                by_tiles=bool(self.source.states[0].get("multiscale")),
            )
            for labels in self._label_images
            if self.checks_focus
        ]

    @cached_property
    def scorers(self) -> list[Scorer]:
        """The metrics of each label image."""
        scorers = [
            Scorer(self.source.acquisition, self.metrics, labels=labels, **self.settings)
            for labels in self._label_images
            if self.metrics
        ]
        for scorer in scorers:
            scorer.warn_of_guess()
        return scorers

    @property
    def measures(self) -> list[Scorer | FocusChecker]:
        """All that make rows."""
        return [*self.scorers, *self.checkers]

    def rows_at(self, index: Index, progress: Progress = SILENT) -> list[Row]:
        """Return a plane's row, or one for each of its regions."""
        parts = [row for checker in self.checkers for row in checker.rows_at(index, progress)]
        parts += [row for scorer in self.scorers for row in scorer.rows_at(index)]
        rows: dict[int, Row] = {}
        for part in parts:
            rows.setdefault(part.get(LABEL, 0), {NOTE: ""}).update(part)
        if self.regions is not None:
            for label, row in rows.items():
                row[self.regions.column] = label - 1 + self.regions.first_number
        return [rows[label] for label in sorted(rows)]

    @cached_property
    def _label_images(self) -> Sequence[Acquisition | None]:
        return [None] if self.regions is None else self.regions.label_images()


def score_batches(layers: Mapping[str, Scored], progress: Progress) -> Iterator[pd.DataFrame]:
    """Yield the table in parts. It has a ``layer`` column if there are several layers."""
    planes = [
        (name, index)
        for name, layer in layers.items()
        for first in layer.measures[:1]
        for index in first.source.indices()
    ]
    columns = _columns(layers)

    def rows_at(plane: tuple[str, Index], report: Progress = SILENT) -> list[Row]:
        name, index = plane
        return [{"layer": name, **row} for row in layers[name].rows_at(index, report)]

    by_plane: Iterator[list[Row]]
    if any(checker.by_tiles for layer in layers.values() for checker in layer.checkers):
        # One plane at a time, so that the tiles move the progress bar and can be cancelled.
        parts = (progress.part(n / len(planes), (n + 1) / len(planes)) for n in range(len(planes)))
        by_plane = map(rows_at, planes, parts)
    else:
        by_plane = progress.map(rows_at, planes, "Scoring")
    waiting: list[Row] = []
    last_batch = None
    for rows in by_plane:
        waiting += rows
        if waiting and (last_batch is None or time.monotonic() > last_batch + _SECONDS_PER_BATCH):
            yield _frame(waiting, columns)
            waiting, last_batch = [], time.monotonic()
    if last_batch is None:
        raise InputError("No region lies on the image; draw one there, or choose no regions.")
    if waiting:
        yield _frame(waiting, columns)


def _columns(layers: Mapping[str, Scored]) -> list[str]:
    """List the columns of all layers: the keys, the verdict, the scores, and then the details."""
    names = [name for layer in layers.values() for one in layer.measures for name in one.columns]
    names = [name for name in names if name not in (LABEL, NOTE)]
    names += [layer.regions.column for layer in layers.values() if layer.regions]
    names += ["layer"] * (len(layers) > 1)
    first = [name for name in _FIRST_COLUMNS if name in names]
    scores = [name for name in names if name not in COLUMNS]
    return [*dict.fromkeys([*first, *scores, *names]), NOTE]


def _frame(rows: list[Row], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    # A layer may lack an axis, and its empty cells must not turn the others into fractions.
    frame = frame.astype({axis: "Int64" for axis in "TZC" if axis in frame})
    return frame if any(row[NOTE] for row in rows) else frame.drop(columns=NOTE)
