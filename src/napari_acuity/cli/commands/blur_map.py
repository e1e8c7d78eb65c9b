"""``napari-acuity blur-map``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import data_range_option, image_command


@image_command(
    floats=True,
    significance="Also write the mask of pixels with visible detail.",
    regions="Also write the regions: 0 flat, 1 sharp, 2 blurred.",
)
@click.option(
    "--refine/--no-refine",
    default=True,
    show_default=True,
    help="Make the map follow object outlines.",
)
@click.option(
    "--threshold",
    default=0.6,
    show_default=True,
    help="The blur from which a region is labelled blurred.",
)
@click.option(
    "--scale",
    default=1.0,
    show_default=True,
    help="How oversampled the image is: 2 if edges in perfect focus are 6 px wide, not 3.",
)
@click.option(
    "--window",
    default=64,
    show_default=True,
    help="The side of the neighbourhood whose edges are pooled, in pixels at scale 1.",
)
@data_range_option
def blur_map(source: na.Acquisition, lazy: bool, **options: Any) -> dict[str, na.Acquisition]:
    """Map where an image is blurred, from 0 (sharp) to 1."""
    found = na.blur_map(source, lazy=lazy, **options)
    return {"output": found.blur, "significance": found.significance, "regions": found.regions}
