"""``napari-acuity score`` with a folder for its output: a table, and maybe a map, for each item."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_acuity.batch.engine import Batch
from napari_acuity.batch.job import Job
from napari_acuity.cli.batches import batch_of, run_many
from napari_acuity.cli.commands.score.options import opened_options, shared_guesses
from napari_acuity.cli.outputs import OutputFile
from napari_acuity.cli.terminal import reporting
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.imaging.intensity import Range
from napari_acuity.io.result_parts import MAIN
from napari_acuity.io.tables.writing import TABLE_FORMATS
from napari_acuity.metrics.scorer import Scorer
from napari_acuity.metrics.scoring import sharpness_map

_MAP = "map"


def score_batch(
    inputs: Sequence[Path],
    output: str,
    map_output: str | None,
    kind: str,
    series: int | None,
    pattern: str | None,
    overwrite: bool,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Score every item. `kind` is the format of the tables, unless `output` is a pattern."""
    suffixes = (f".{name}" for name in (kind, *TABLE_FORMATS))
    files = {MAIN: OutputFile(suffixes=(*dict.fromkeys(suffixes),)), _MAP: OutputFile(_MAP)}
    outputs = {MAIN: output} | ({_MAP: map_output} if map_output else {})
    with reporting(""):
        options = opened_options(**given)
        if map_output and options["metrics"][1:]:
            raise InputError("--map holds one metric's values; give one metric.")
        job = Job(_table_and_map if map_output else _table, options, joins_planes=False)
        batch = batch_of(job, inputs, outputs, files, series, overwrite, pattern)
        guesses = shared_guesses(_openers(batch), options)
    run_many(replace(batch, job=replace(job, settings={**options, "guesses": guesses})), scheduler)


def _openers(batch: Batch) -> Iterator[Callable[[], Acquisition]]:
    for item in batch.items():
        yield item.open


def _table(
    image: Acquisition, guesses: Mapping[str, Range], progress: Progress, **options: Any
) -> dict[str, Any]:
    scorer = Scorer(image, guess=guesses.get(image.dtype.name), **options)
    return {MAIN: [row for plane in scorer.rows_by_plane(progress) for row in plane]}


def _table_and_map(
    image: Acquisition, guesses: Mapping[str, Range], progress: Progress, lazy: bool, **options: Any
) -> dict[str, Any]:
    table = _table(image, guesses, progress.part(0, 0.5), **options)
    (metric,), _ = options.pop("metrics"), options.pop("labels")
    options["data_range"] = options["data_range"] or guesses.get(image.dtype.name)
    local = sharpness_map(image, metric, lazy=lazy, progress=progress.part(0.5, 1), **options)
    return {**table, _MAP: local}
