"""``napari-acuity denoise``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import Further, image_command
from napari_acuity.cli.psf_option import PsfWord, opened_psf, psf_option

FILTERS = (
    "non-local-means",
    "total-variation",
    "wavelet",
    "bilateral",
    "gaussian",
    "deconvolution",
)


@image_command(scores=Further("Also write each setting's score.", ".csv", ".tsv", ".json"))
@click.option(
    "--filter",
    type=click.Choice(FILTERS),
    default=FILTERS[0],
    show_default=True,
    help="The filter to tune. deconvolution needs --psf.",
)
@click.option(
    "--values",
    metavar="V,V,...",
    help="The settings to try; a single one is simply applied. By default they follow the noise.",
)
@click.option(
    "--metric",
    type=click.Choice(["q", "qpro"]),
    default="q",
    show_default=True,
    help="What judges a result. qpro also counts curved structure.",
)
@psf_option
@click.option("--dtype", metavar="TYPE", help="The result's type, such as float32.")
def denoise(
    source: na.Acquisition, values: str | None, psf: PsfWord, lazy: bool, **options: Any
) -> dict[str, Any]:
    """Denoise at the filter's best setting, found with no reference image."""
    from napari_acuity.restoration.denoising.denoisers import (  # too slow for --help
        DENOISERS,
        parse_values,
    )

    tuned = na.tune(source, values=parse_values(values), psf=opened_psf(psf), lazy=lazy, **options)
    click.echo(
        f"{source.name}: best setting {tuned.value:g} ({DENOISERS[options['filter']].setting})"
    )
    rows = [
        {"value": value, options["metric"]: score, "best": value == tuned.value}
        for value, score in zip(tuned.values, tuned.scores, strict=True)
    ]
    return {"output": tuned.image, "scores": rows}
