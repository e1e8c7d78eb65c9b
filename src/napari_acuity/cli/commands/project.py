"""``napari-acuity project``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import FILE, image_command
from napari_acuity.cli.stack_options import reference_channel_option, smoothness_option


@image_command(joins_planes=True)
@click.option(
    "--use-depth",
    type=FILE,
    metavar="FILE",
    help="A depth map in planes, as from 'stack --depth'. By default it is INPUT's own focus.",
)
@reference_channel_option
@smoothness_option
@click.option("--offset", type=float, default=0.0, help="Planes to add to the depth.")
@click.option("--thickness", type=float, default=0.0, help="Of a slab on the surface, in planes.")
@click.option(
    "--slab",
    type=click.Choice(["mean", "max"]),
    default="mean",
    show_default=True,
    help="What to take from the slab.",
)
@click.option("--dtype", metavar="TYPE", help="The result's type, such as float32.")
def project(
    source: na.Acquisition, use_depth: Path | None, lazy: bool, **options: Any
) -> dict[str, na.Acquisition]:
    """Sample every channel of a stack along one surface.

    INPUT is a file, a folder of planes, or the planes themselves.
    """
    depth = None if use_depth is None else na.read(use_depth)
    return {"output": na.project(source, depth, lazy=lazy, **options)}
