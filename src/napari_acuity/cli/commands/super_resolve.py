"""``napari-acuity super-resolve``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import image_command
from napari_acuity.restoration.superresolution.motion import parse_shifts


@image_command(joins_planes=True)
@click.option(
    "--factor",
    type=click.IntRange(2, 4),
    default=2,
    show_default=True,
    help="How many times as fine the result is.",
)
@click.option(
    "--method",
    type=click.Choice(["edge-enhanced", "wiener"]),
    default="edge-enhanced",
    show_default=True,
    help="The adaptive Wiener filter, with or without a second estimate of the edges.",
)
@click.option(
    "--motion",
    type=click.Choice(["auto", "translation", "affine"]),
    default="auto",
    show_default=True,
    help="The motion to estimate. auto takes affine only for frames that turn or zoom.",
)
@click.option(
    "--shifts",
    default="",
    metavar="'Y X, ...'",
    help="The scene's known shift in each frame, in pixels, such as '0 0, 0 0.5'.",
)
@click.option(
    "--lens-sigma",
    type=float,
    default=0.0,
    show_default=True,
    help="The sigma of the lens's blur, from 0 to 1 pixel of a frame.",
)
@click.option("--dtype", metavar="TYPE", help="The result's type, such as float32.")
def super_resolve(
    source: na.Acquisition, shifts: str, lazy: bool, **options: Any
) -> dict[str, na.Acquisition]:
    """Turn shifted, undersampled frames into one finer image.

    INPUT is a file, a video, a folder of frames, or the frames themselves.
    """
    return {"output": na.super_resolve(source, shifts=parse_shifts(shifts), lazy=lazy, **options)}
