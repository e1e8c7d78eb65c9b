"""``napari-acuity stack``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import image_command


@image_command(
    depth="Also write the depth map, in planes.",
    confidence="Also write the confidence map, 0..1.",
)
@click.option(
    "--method",
    type=click.Choice(["blend", "matting"]),
    default="blend",
    show_default=True,
    help="Blend the planes band by band, or pick one plane a pixel.",
)
@click.option(
    "--align/--no-align",
    default=None,
    help="Always or never align. By default only a stack that moved is aligned.",
)
@click.option(
    "--reference-channel",
    metavar="NAME",
    help="The channel, by name or number, whose focus all channels follow.",
)
def stack(source: na.Acquisition, align: bool | None, **options: Any) -> dict[str, na.Acquisition]:
    """Fuse a focus stack into one sharp image.

    INPUT is a file, a folder of planes, or the planes themselves.
    """
    fused = na.focus_stack(source, align="auto" if align is None else align, **options)
    return {"output": fused.image, "depth": fused.depth, "confidence": fused.confidence}
