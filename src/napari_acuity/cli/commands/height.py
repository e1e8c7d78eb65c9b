"""``napari-acuity height``."""

from __future__ import annotations

from typing import Any

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import settings_for
from napari_acuity.cli.outputs import OutputFile
from napari_acuity.cli.stack_options import (
    FUSION_SYNTAX,
    align_local_option,
    align_option,
    fused,
    use_transforms_option,
)
from napari_acuity.io.result_parts import MAIN, parts_of
from napari_acuity.stacking.surface.meshes import MESH_SUFFIXES


@method_command(
    na.focus_stack,
    na.height_map,
    outputs=[
        OutputFile(floats=True),
        OutputFile("image", "The fused image."),
        OutputFile("coloured", "The first channel and time point, fused and coloured by height."),
        OutputFile("mesh", "The surface of the first channel and time point.", MESH_SUFFIXES),
    ],
    syntax=FUSION_SYNTAX,
)
@align_option
@align_local_option
@use_transforms_option
def height(source: na.Acquisition, wanted: set[str], lazy: bool, **options: Any) -> dict[str, Any]:
    """Measure a specimen's height, in µm, from a focus stack.

    OUT gets the map of heights. For a PLY or STL file, add --mesh.
    """
    if not options["z_step"] and "Z" not in source.spacing:
        raise na.InputError("The step between planes is not known; give --z-step, in µm.")
    if "mesh" in wanted and not options["pixel_size"] and "X" not in source.spacing:
        raise na.InputError("A mesh needs the size of a pixel; give --pixel-size, in µm.")
    result = fused(source, lazy=lazy, **options)
    heights = na.height_map(result, lazy=lazy, **settings_for(na.height_map, options))
    parts = parts_of(result, wanted) | {MAIN: heights.height, "mesh": heights.save_mesh}
    if "coloured" in wanted:
        spacing = {axis: step for axis, step in heights.height.spacing.items() if axis in "YX"}
        call = f"{heights!r}.coloured()"
        parts["coloured"] = na.Acquisition(heights.coloured(), "YXS", spacing, call=call)
    return parts
