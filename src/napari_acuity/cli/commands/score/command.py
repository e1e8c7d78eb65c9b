"""``napari-acuity score``."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import click

from napari_acuity.cli.commands.score.options import opened_options, shared_guesses
from napari_acuity.cli.options import (
    FILE,
    FILE_OR_FOLDER,
    axes_option,
    data_range_option,
    inputs_argument,
    overwrite_option,
    pattern_option,
    scheduler_option,
    series_option,
)
from napari_acuity.cli.outputs import is_batch
from napari_acuity.cli.terminal import reporting
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import AcuityError, InputError, collect_warnings, warn
from napari_acuity.core.lazy.large_data import wants_lazy
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.imaging.intensity import Range
from napari_acuity.io.destinations import check_destinations
from napari_acuity.io.folders.grouping import without_thumbnails
from napari_acuity.io.folders.listing import files_in, image_files
from napari_acuity.io.folders.wells import plate_cells
from napari_acuity.io.formats.registry import SUFFIXES, is_zarr
from napari_acuity.io.reading import input_files, list_series, open_acquisition, open_series
from napari_acuity.io.tables.writing import TABLE_FORMATS, table_format, table_text, write_table
from napari_acuity.io.writing import write
from napari_acuity.metrics.registry import DEFAULT_METRIC, METRICS
from napari_acuity.metrics.scorer import GUESSED_RANGE, LABEL, NOTE, Row, Scorer
from napari_acuity.metrics.scoring import sharpness_map

_METRIC_LIST = "\b\nMetrics, and what a higher score means:\n" + "\n".join(
    f"  {metric.name:20}{metric.higher_is:9}{metric.description}" for metric in METRICS.values()
)


@dataclass(frozen=True)
class _Outcome:
    """The result of scoring one file."""

    rows: list[Row]
    warnings: list[str]
    error: Exception | None = None


@dataclass(frozen=True)
class _Input:
    """A file, or all the files that a pattern joins, and the series to take from it."""

    paths: Sequence[Path]
    series: int | None
    pattern: str | None

    def __str__(self) -> str:
        return str(self.paths[0].parent if self.paths[1:] else self.paths[0])

    def openers(self) -> Iterator[tuple[Row, Callable[[], Acquisition]]]:
        """Yield the chosen series or all, each with the cells that name it."""
        found = list_series(self.paths, self.pattern)
        for number in range(len(found)) if self.series is None else [self.series]:
            place = {"file": str(self)} | ({"series": number} if found[1:] else {})
            yield place, partial(open_series, self.paths, found, number, self.pattern)


@click.command(epilog=_METRIC_LIST)
@inputs_argument
@click.option(
    "-m",
    "--metric",
    "metrics",
    multiple=True,
    default=[DEFAULT_METRIC],
    show_default=True,
    metavar="NAME",
    help="A metric, several with commas, or 'all'. It may be repeated.",
)
@click.option(
    "-o",
    "--output",
    type=FILE_OR_FOLDER,
    metavar="OUT",
    help="A .csv, .tsv or .json file. By default the table goes to standard output. A folder, or "
    "a pattern such as 'out/{name}.csv', makes it a batch, which also searches subfolders and "
    "writes one table for each item.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(TABLE_FORMATS),
    default="csv",
    show_default=True,
    help="The format of standard output, and of the tables of a batch.",
)
@click.option(
    "--map",
    "map_file",
    type=FILE_OR_FOLDER,
    metavar="FILE",
    help="Also write the local values of one metric, on one file or on each item of a batch.",
)
@click.option("--labels", type=FILE, metavar="FILE", help="A label image: score each region.")
@click.option("--reference", type=FILE, metavar="FILE", help="The clean image, for fr-pwn.")
@click.option(
    "--estimator",
    type=click.Choice(["gcv", "fast"]),
    help="How noise and nr-pwn estimate the noise.  [default: gcv]",
)
@click.option(
    "--viewing",
    type=(float, float, float, float),
    metavar="CM PX_PER_CM BLACK WHITE",
    help="The viewing distance, the display's resolution, and its least and greatest luminance in "
    "cd/m². Used only by the PWN metrics.  [default: 60 31.5 0 175]",
)
@click.option(
    "--noise-sigma",
    type=float,
    metavar="SIGMA",
    help="The noise's standard deviation on 0..255. Used only by h. By default it is estimated.",
)
@data_range_option
@axes_option
@series_option
@pattern_option
@overwrite_option
@scheduler_option
def score(
    inputs: Sequence[Path],
    output: str | None,
    kind: str,
    map_file: str | None,
    series: int | None,
    pattern: str | None,
    overwrite: bool,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Score the sharpness or the noise of every plane of every file.

    INPUT is a file, or a folder whose files are each scored. A file that fails is reported, the
    rest go on, and the exit status is 1.
    """
    if output is not None and is_batch(output):
        from napari_acuity.cli.commands.score.batch import score_batch

        score_batch(inputs, output, map_file, kind, series, pattern, overwrite, scheduler, **given)
        return
    paths = list(inputs) if pattern else [file for path in inputs for file in _files_of(path)]
    files = [_Input(some, series, pattern) for some in ([paths] if pattern else zip(paths))]
    with reporting("") as progress:
        if scheduler is not None:
            raise InputError("Scoring on a cluster needs a batch; give -o a folder.")
        if output is not None:
            table_format(output)
        companions = [given[name] for name in ("labels", "reference") if given[name]]
        outputs = [path for path in (output, map_file) if path is not None]
        check_destinations(outputs, [*paths, *companions], overwrite=overwrite)
        options = opened_options(**given)
        if map_file is not None:
            _write_map(Path(map_file), files, progress=progress, **options)
        guesses = shared_guesses(_openers(files), options)
        work = partial(_score_file, guesses=guesses, options=options)
        if files[1:]:
            outcomes = list(progress.map(work, files, "Scoring"))
        else:
            outcomes = [work(files[0], progress=progress)]
    succeeded = [_report(file, outcome) for file, outcome in zip(files, outcomes, strict=True)]
    if any(succeeded):
        rows = [row for outcome in outcomes for row in outcome.rows]
        columns = _columns(rows, options["metrics"])
        with reporting(""):
            if output is None:
                click.echo(table_text(rows, kind, columns), nl=False)
            else:
                write_table(output, rows, columns)
    if not all(succeeded):
        raise click.exceptions.Exit(1)


def _files_of(path: Path) -> list[Path]:
    """Expand a folder or a pattern. What cannot be expanded stays, to fail when it is read."""
    with suppress(OSError):
        if not path.is_dir() or is_zarr(path):
            return input_files(path)
        entries = sorted(path.iterdir())
        images = without_thumbnails(
            [*dict.fromkeys(image_files(entries, SUFFIXES) + files_in(path))]
        )
        return [*images, *filter(is_zarr, entries)] or [path]
    return [path]


def _write_map(
    path: Path,
    files: Sequence[_Input],
    metrics: Sequence[str],
    labels: Acquisition | None,
    **options: Any,
) -> None:
    if files[1:] or metrics[1:]:
        raise InputError("--map holds one metric's values on one file; give one of each.")
    image = open_acquisition(files[0].paths, files[0].series, files[0].pattern)
    lazy = wants_lazy(sharpness_map, image, joins_planes=False)
    local = sharpness_map(image, metrics[0], lazy=lazy, **options)
    write(path, local, progress=options["progress"])


def _openers(files: Sequence[_Input]) -> Iterator[Callable[[], Acquisition]]:
    for file in files:
        found = []
        with suppress(AcuityError), collect_warnings():  # scoring will report them
            found = [opener for _, opener in file.openers()]
        yield from found


def _score_file(
    file: _Input,
    guesses: dict[str, Range],
    options: dict[str, Any],
    progress: Progress = SILENT,
) -> _Outcome:
    rows: list[Row] = []
    with collect_warnings() as messages:
        try:
            for place, opener in file.openers():
                image = opener()
                place |= plate_cells(image.well, image.field)
                scorer = Scorer(image, guess=guesses.get(image.dtype.name), **options)
                rows += [place | row for plane in scorer.rows_by_plane(progress) for row in plane]
        except Exception as error:  # the other files go on
            return _Outcome([], messages, error)
    return _Outcome(rows, messages)


def _report(file: _Input, outcome: _Outcome) -> bool:
    """Print a file's warnings and failure, and tell whether it was scored."""
    try:
        with reporting(str(file)):
            for message in outcome.warnings:
                warn(message)
            if outcome.error is not None:
                raise outcome.error
    except click.ClickException as failure:
        failure.show()
    return outcome.error is None


def _columns(rows: Sequence[Row], metrics: Sequence[str]) -> list[str]:
    """List the file, the metrics, and whichever other columns some row fills."""
    filled = {"file", *metrics} | {key for row in rows for key, cell in row.items() if cell != ""}
    order = (
        "file",
        "series",
        "well",
        "field",
        *"TZC",
        LABEL,
        *dict.fromkeys(metrics),
        *GUESSED_RANGE,
        NOTE,
    )
    return [name for name in order if name in filled]
