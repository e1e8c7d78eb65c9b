"""``napari-acuity denoise``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import parsed_by
from napari_acuity.cli.outputs import TABLE_SUFFIXES, OutputFile
from napari_acuity.cli.psf_option import PsfWord, opened_psf, psf_option
from napari_acuity.io.result_parts import MAIN
from napari_acuity.restoration.denoising.denoisers import DENOISERS, parse_values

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
    default="non-local-means",
    show_default=True,
    help="The filter to tune. deconvolution needs --psf.",
)
@psf_option
def denoise(source: na.Acquisition, psf: PsfWord, lazy: bool, **options: Any) -> dict[str, Any]:
    """Denoise at the filter's best setting, which is found without a reference image."""
    tuned = na.tune(source, psf=opened_psf(psf), lazy=lazy, **options)
    click.echo(
        f"{source.name}: best setting {tuned.value:g} ({DENOISERS[options['filter']].setting})"
    )
    rows = [
        {"value": value, options["metric"]: score, "best": value == tuned.value}
        for value, score in zip(tuned.values, tuned.scores, strict=True)
    ]
    return {MAIN: tuned.image, "scores": rows}
