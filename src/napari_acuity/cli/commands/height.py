"""``napari-acuity height``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import Further, image_command
from napari_acuity.cli.stack_options import fused, fusion_options, smoothness_option, verdict
from napari_acuity.stacking.surface.height import LEAST_CONFIDENCE
from napari_acuity.stacking.surface.meshes import MESH_SUFFIXES

_HEIGHT_SETTINGS = ("z_step", "pixel_size", "min_confidence", "fill", "smoothness")


@image_command(
    joins_planes=True,
    floats=True,
    image="Also write the fused image.",
    coloured="Also write the fused image coloured by height, of the first channel and time point.",
    mesh=Further("Also write the surface of the first channel and time point.", *MESH_SUFFIXES),
)
@click.option("--z-step", type=float, metavar="µM", help="In place of the file's own.")
@click.option("--pixel-size", type=float, metavar="µM", help="In place of the file's own.")
@click.option(
    "--min-confidence",
    type=click.FloatRange(0, 1),
    default=LEAST_CONFIDENCE,
    show_default=True,
    help="Below this confidence, the height is NaN.",
)
@click.option("--fill", is_flag=True, help="Fill what is masked smoothly from around it.")
@smoothness_option
@fusion_options
def height(source: na.Acquisition, wanted: set[str], lazy: bool, **options: Any) -> dict[str, Any]:
    """Measure a specimen's height, in µm, from a focus stack.

    INPUT is a file, a folder of planes, or the planes themselves. OUT gets the map of heights;
    for PLY or STL, add --mesh.
    """
    settings = {name: options.pop(name) for name in _HEIGHT_SETTINGS}
    if not settings["z_step"] and "Z" not in source.spacing:
        raise na.InputError("The step between planes is not known; give --z-step, in µm.")
    if "mesh" in wanted and not settings["pixel_size"] and "X" not in source.spacing:
        raise na.InputError("A mesh needs the size of a pixel; give --pixel-size, in µm.")
    result = fused(source, lazy=lazy, **options)
    heights = na.height_map(result, lazy=lazy, **settings)
    outputs = {"output": heights.height, "image": result.image, "mesh": heights.save_mesh}
    outputs["verdict"] = verdict(result, options["method"])
    if "coloured" in wanted:
        spacing = {axis: step for axis, step in heights.height.spacing.items() if axis in "YX"}
        call = f"{heights!r}.coloured()"
        outputs["coloured"] = na.Acquisition(heights.coloured(), "YXS", spacing, call=call)
    return outputs
