"""``napari-acuity check-focus``."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.batch.cluster import connected
from napari_acuity.batch.focus_check import REPORT, FocusBatch, field_of, table_pattern
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import Outcome, tally
from napari_acuity.cli import options as shared
from napari_acuity.cli.batches import batch_of, report_outcome
from napari_acuity.cli.outputs import OutputFile, is_batch
from napari_acuity.cli.terminal import reporting, say
from napari_acuity.core.description import require_description
from napari_acuity.core.errors import InputError
from napari_acuity.io.destinations import check_destinations
from napari_acuity.io.folders.wells import plate_cells
from napari_acuity.io.result_parts import MAIN
from napari_acuity.io.tables.writing import table_format, table_text, write_table
from napari_acuity.screening.check_focus import examples_from
from napari_acuity.screening.check_item import KEEP_PLANES, MAP, check_item
from napari_acuity.screening.plates.fields import (
    Field,
    count_verdicts,
    fraction_out_of_focus,
    ordered_columns,
)

_TOO_MANY_OUT_OF_FOCUS = 3  # an exit status; 1 is a failure, and 2 a wrong use of the options

_PARAMETERS = require_description(na.check_focus).parameters
_FILES = {
    KEEP_PLANES: OutputFile(KEEP_PLANES, "The stack without the blurred planes at its ends."),
    MAP: OutputFile(MAP, "A map with one pixel per tile: 0 empty, 1 in focus, 2 out of focus."),
}
_OPTIONS = [
    click.Option(
        ["-o", "--output"],
        type=shared.FILE_OR_FOLDER,
        metavar="OUT",
        help="A .csv, .tsv or .json file. By default the table goes to standard output. With a "
        "folder, the run is a batch that can be resumed, and it also writes an HTML report.",
    ),
    click.Option(
        ["--good"],
        type=shared.FILE,
        multiple=True,
        metavar="PATH",
        help=f"{_PARAMETERS['good'].summary} Give a file or a folder. It may be repeated.",
    ),
    shared.option_for(_PARAMETERS["max_blur"]),
    shared.option_for(_PARAMETERS["channel"], metavar="NAME"),
    shared.option_for(_PARAMETERS["labels"], metavar="FILE", type=shared.FILE),
    shared.option_for(_PARAMETERS["data_range"]),
    *(file.option() for file in _FILES.values()),
    click.Option(
        ["--fail-above"],
        type=click.FloatRange(0, 1),
        metavar="FRACTION",
        help=f"Exit with status {_TOO_MANY_OUT_OF_FOCUS} if more than this fraction of the fields "
        "with a specimen is out of focus, or if no field has a specimen.",
    ),
]


@click.command("check-focus", params=_OPTIONS)
@shared.inputs_argument
@shared.axes_option
@shared.series_option
@shared.pattern_option
@shared.overwrite_option
@shared.scheduler_option
def check_focus(
    inputs: Sequence[Path],
    output: str | None,
    fail_above: float | None,
    series: int | None,
    pattern: str | None,
    overwrite: bool,
    scheduler: str | None,
    **settings: Any,
) -> None:
    """Tell whether images, slides or the fields of a plate are in focus.

    INPUT is a file, a tree of folders or a plate. A field that fails is reported, the others are
    still checked, and the exit status is 1.
    """
    files = {name: path for name in _FILES if (path := settings.pop(name)) is not None}
    with reporting(""):
        read = [*inputs, *settings["good"], *filter(None, [settings["labels"]])]
        job = Job(check_item, _opened(pattern, **settings), joins_planes=KEEP_PLANES in files)
    batch = FocusBatch(job, inputs, {}, series, overwrite, name_pattern=pattern)
    if output is not None and is_batch(output):
        outcomes = _run_batch(batch, output, files, scheduler)
    elif scheduler is None:
        outcomes = _run_once(batch, output, {name: Path(p) for name, p in files.items()}, read)
    else:
        raise click.ClickException("A cluster runs the check as a batch; give -o a folder.")
    fields = [*map(field_of, outcomes)]
    if fields[1:]:
        say(f"Fields: {count_verdicts(field.verdict for field in fields)}.")
    elif not fields[0].error:
        say(fields[0].describe())
    is_refused = fail_above is not None and _is_too_blurred(fields, fail_above)
    if any(field.error for field in fields):
        raise click.exceptions.Exit(1)
    if is_refused:
        raise click.exceptions.Exit(_TOO_MANY_OUT_OF_FOCUS)


def _opened(
    pattern: str | None, good: Sequence[Path], labels: Path | None, **settings: Any
) -> dict[str, Any]:
    """Turn the options into the keywords of `FocusChecker`. The examples are measured only once."""
    for name in ("max_blur", "data_range"):
        _PARAMETERS[name].check(settings[name])
    finder = FocusBatch(Job(check_item, {}, joins_planes=False), [], {})
    images = []
    for path in good:  # a single file needs no rule for its name, and may not follow the inputs'
        found = replace(finder, inputs=[path], name_pattern=None if path.is_file() else pattern)
        images += [item.open() for item in found.items()]
    examples = examples_from(images or None, settings["max_blur"], settings["axes"])
    return {"examples": examples, "labels": labels and na.read(labels), **settings}


def _run_batch(
    batch: FocusBatch, folder: str, files: Mapping[str, str], scheduler: str | None
) -> list[Outcome]:
    with reporting(""):
        patterns = {MAIN: table_pattern(folder)}
    for name, path in files.items():
        patterns |= batch_of(batch.job, [], {name: path}, _FILES, None, False).patterns
    batch = replace(batch, patterns=patterns)
    with reporting("") as progress, connected(scheduler) as client:
        outcomes = batch.run(client, progress, report_outcome)
    say(f"{tally(outcomes)}. The report is {batch.folder / REPORT}")
    return outcomes


def _run_once(
    batch: FocusBatch, output: str | None, files: Mapping[str, Path], read: Sequence[Path]
) -> list[Outcome]:
    with reporting("") as progress:
        items = batch.items(progress.part(0, 0))
        for name, path in files.items():
            if items[1:] or is_batch(str(path)):
                raise InputError(
                    f"{_FILES[name].flag} writes one file for one input. For several inputs, give "
                    "a folder both to it and to -o."
                )
            _FILES[name].check_format(path)
        if output is not None:
            table_format(output)
        check_destinations(
            [*filter(None, [output]), *files.values()],
            [*read, *(path for item in items for path in item.paths if files)],
            overwrite=batch.overwrite,
        )
        outcomes = []
        for outcome in batch.run_unrecorded(items, files, progress):
            report_outcome(outcome)
            outcomes.append(outcome)
        rows = [
            {"item": o.item.name, **plate_cells(o.item.well, o.item.field), **row}
            for o in outcomes
            for row in o.record.rows or ()
        ]
        if rows and output is not None:
            write_table(output, rows, ordered_columns(rows))
    if rows and output is None:
        click.echo(table_text(rows, "csv", ordered_columns(rows)), nl=False)
    return outcomes


def _is_too_blurred(fields: Sequence[Field], most: float) -> bool:
    """Tell whether the fields fail the test of ``--fail-above``, and say why."""
    fraction = fraction_out_of_focus(fields)
    if math.isnan(fraction):
        say("Rejected: no field shows a specimen.")
    elif fraction > most:
        say(f"Rejected: {fraction:.1%} are out of focus, and --fail-above allows {most:.1%}.")
    return not fraction <= most
