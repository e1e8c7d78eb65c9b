"""``napari-acuity deturbulate``."""

from __future__ import annotations

from typing import Any

import click
import numpy as np

import napari_acuity as na
from napari_acuity.cli.image_command import Further, image_command


@image_command(
    joins_planes=True,
    fused="Also write the image before deconvolution.",
    steadied="Also write the steadied frames, as a stack or a video (.mp4, .mov, .avi).",
    ranking=Further("Also write the frames' sharpness and drift.", ".csv", ".tsv", ".json"),
)
@click.option(
    "--keep",
    type=click.FloatRange(0, 100, min_open=True),
    default=100,
    show_default=True,
    metavar="PERCENT",
    help="The share of the frames to use, sharpest first.",
)
@click.option(
    "--region",
    type=(int, int, int, int),
    metavar="TOP BOTTOM LEFT RIGHT",
    help="The rectangle to restore.",
)
@click.option(
    "--registration",
    type=click.Choice(["splines", "flow"]),
    default="splines",
    show_default=True,
    help="Symmetric B-splines started from optical flow, or the quicker flow alone.",
)
@click.option(
    "--psf-sigma",
    type=float,
    help="The blur to remove at the end, in pixels; 0 for none. By default it is measured.",
)
@click.option("--dtype", metavar="TYPE", help="The results' type, such as float32.")
def deturbulate(
    source: na.Acquisition,
    region: tuple[int, int, int, int] | None,
    wanted: set[str],
    **options: Any,
) -> dict[str, Any]:
    """Make one steady, sharp image from a shimmering sequence.

    INPUT is a video, a file, a folder of frames, or the frames themselves.
    """
    window = region and np.s_[region[0] : region[1], region[2] : region[3]]
    result = na.deturbulate(source, region=window, **options)
    parts = {"output": result.image, "fused": result.fused}
    if "steadied" in wanted:
        parts["steadied"] = result.steadied(lazy=True)
    if "ranking" in wanted:
        parts["ranking"] = result.ranking
    return parts
