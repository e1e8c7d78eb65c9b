"""The Score widget's job: the rows of several layers, handed over in batches as they come."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Index
from napari_acuity.metrics.scorer import LABEL, NOTE, Row, Scorer
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.widgets.score.curve import KEY_COLUMNS
from napari_acuity.plugin.widgets.score.regions import LabelRegions, ShapeRegions

_SECONDS_PER_BATCH = 0.5  # each batch redraws the plot


@dataclass(frozen=True)
class Scored:
    """A layer to score, with its regions and the keywords of `scores`."""

    source: LayerInput
    regions: LabelRegions | ShapeRegions | None
    settings: Mapping[str, Any]


def score_batches(
    layers: Mapping[str, Scored], metrics: Sequence[str], progress: Progress
) -> Iterator[pd.DataFrame]:
    """Yield the table in parts. It has a ``layer`` column if there are several layers."""
    scorers = {name: _scorers(layer, metrics) for name, layer in layers.items()}
    planes = [
        (name, index)
        for name in layers
        for first in scorers[name][:1]
        for index in first.source.indices()
    ]
    columns = _columns(layers, scorers)

    def rows_at(plane: tuple[str, Index]) -> list[Row]:
        name, index = plane
        rows = [{"layer": name, **row} for scorer in scorers[name] for row in scorer.rows_at(index)]
        if (regions := layers[name].regions) is not None:
            rows.sort(key=lambda row: row[LABEL])
            for row in rows:
                row[regions.column] = row[LABEL] - 1 + regions.first_number
        return rows

    waiting: list[Row] = []
    last_batch = None
    for rows in progress.map(rows_at, planes, "Scoring"):
        waiting += rows
        if waiting and (last_batch is None or time.monotonic() > last_batch + _SECONDS_PER_BATCH):
            yield _frame(waiting, columns)
            waiting, last_batch = [], time.monotonic()
    if last_batch is None:
        raise InputError("No region lies on the image; draw one there, or choose no regions.")
    if waiting:
        yield _frame(waiting, columns)


def _scorers(layer: Scored, metrics: Sequence[str]) -> list[Scorer]:
    label_images = [None] if layer.regions is None else layer.regions.label_images()
    scorers = [
        Scorer(layer.source.acquisition, metrics, labels=labels, **layer.settings)
        for labels in label_images
    ]
    for scorer in scorers:
        scorer.warn_of_guess()
    return scorers


def _columns(layers: Mapping[str, Scored], scorers: Mapping[str, Sequence[Scorer]]) -> list[str]:
    """List the columns of all layers together: the keys, then the scores, then the note."""
    names = [name for group in scorers.values() for scorer in group for name in scorer.columns]
    names = [name for name in dict.fromkeys(names) if name not in (LABEL, NOTE)]
    names += [layer.regions.column for layer in layers.values() if layer.regions]
    names += ["layer"] * (len(layers) > 1)
    keys = [key for key in KEY_COLUMNS if key in names]
    return [*keys, *(name for name in names if name not in keys), NOTE]


def _frame(rows: list[Row], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns)
    # A layer may lack an axis, and its empty cells must not turn the others into fractions.
    frame = frame.astype({axis: "Int64" for axis in "TZC" if axis in frame})
    return frame if any(row[NOTE] for row in rows) else frame.drop(columns=NOTE)
