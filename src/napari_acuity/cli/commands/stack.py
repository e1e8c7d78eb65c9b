"""``napari-acuity stack``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import FILE, Further, image_command
from napari_acuity.cli.stack_options import TRANSFORMS, fused, fusion_options, verdict


@image_command(
    joins_planes=True,
    depth=Further("Also write the depth map, in planes.", floats=True),
    confidence=Further("Also write the confidence map, 0..1.", floats=True),
    labels="Also write the chosen planes, counted from 1, to be edited for --retouch.",
    transforms=TRANSFORMS,
    verdict=Further("Also write the verdict on the acquisition.", ".csv", ".tsv", ".json"),
)
@fusion_options
@click.option("--retouch", type=FILE, metavar="FILE", help="Apply labels that were edited.")
@click.option(
    "--feather", type=int, metavar="PIXELS", help="How far to either side a retouched patch fades."
)
@click.option("--blank", is_flag=True, help="The labels of --retouch were painted on zeros.")
def stack(
    source: na.Acquisition,
    wanted: set[str],
    lazy: bool,
    retouch: Path | None,
    feather: int | None,
    blank: bool,
    **options: Any,
) -> dict[str, Any]:
    """Fuse a focus stack into one sharp image.

    INPUT is a file, a folder of planes, or the planes themselves. A warning tells if the stack
    does not span the specimen, or its Z step is too coarse.
    """
    edited = None if retouch is None else na.read(retouch)
    result = fused(source, lazy=lazy and edited is None, **options)
    outputs = {
        "output": result.image,
        "depth": result.depth,
        "confidence": result.confidence,
        "transforms": result.alignment.save,
    }
    if edited is not None:
        look: dict[str, Any] = {"blank": blank} | ({} if feather is None else {"feather": feather})
        outputs["output"] = na.retouch(source, result, edited, axes=options["axes"], **look)
    if "labels" in wanted:
        outputs["labels"] = result.labels if edited is None else edited
    outputs["verdict"] = verdict(result, options["method"], wanted="verdict" in wanted)
    return outputs
