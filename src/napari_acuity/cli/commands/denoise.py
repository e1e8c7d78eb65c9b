"""``napari-acuity denoise``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import parsed_by
from napari_acuity.cli.outputs import TABLE_SUFFIXES, OutputFile
from napari_acuity.cli.psf_option import PsfWord, opened_psf, psf_option
from napari_acuity.core.errors import collect_warnings
from napari_acuity.io.result_parts import MAIN
from napari_acuity.restoration.denoising.denoisers import (
    BEST_FILTER,
    DENOISERS,
    ERROR_REMOVED,
    parse_values,
)

_FILTER_OF_VALUES = "non-local-means"  # scripts that give only --values mean this filter's unit
_VALUES = {
    "metavar": "V,V,...",
    "callback": parsed_by(parse_values),
    "help": "A single one is simply applied. By default they follow the noise.",
}


@method_command(
    na.tune,
    outputs=[OutputFile("scores", "The score of each setting.", TABLE_SUFFIXES)],
    syntax={"values": _VALUES},
)
@click.option(
    "--filter",
    type=click.Choice(list(DENOISERS)),
    help=f"The filter to tune. By default it is {BEST_FILTER}, the best one; but with --values it "
    f"is {_FILTER_OF_VALUES}. deconvolution needs --psf.",
)
@psf_option
def denoise(
    source: na.Acquisition, psf: PsfWord, wanted: set[str], lazy: bool, **options: Any
) -> dict[str, Any]:
    """Remove noise. The filter's best setting is found without a reference image."""
    name = options["filter"] or (_FILTER_OF_VALUES if options["values"] else BEST_FILTER)
    options |= {"filter": name, "psf": opened_psf(psf)}
    tuned = na.tune(source, lazy=lazy, **options)
    click.echo(f"{source.name}: best setting {tuned.value:g} ({DENOISERS[name].setting})")
    columns: dict[str, Any] = {
        "value": tuned.values,
        options["metric"] or "q": tuned.scores,
        "best": [value == tuned.value for value in tuned.values],
    }
    if options["metric"] is None and "scores" in wanted:
        columns |= {"q": _q_scores(source, options), ERROR_REMOVED: tuned.scores}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {MAIN: tuned.image, "scores": rows}


def _q_scores(source: na.Acquisition, options: dict[str, Any]) -> Any:
    """Score each setting by Q as well, because scripts rely on that column of the table."""
    with collect_warnings():  # they are about Q's choice, which is not used
        return na.tune(source, lazy=True, **{**options, "metric": "q"}).scores
