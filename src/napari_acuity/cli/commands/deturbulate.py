"""``napari-acuity deturbulate``."""

from __future__ import annotations

from typing import Any

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.outputs import TABLE_SUFFIXES, OutputFile
from napari_acuity.io.result_parts import parts_of


@method_command(
    na.deturbulate,
    outputs=[
        OutputFile("fused", "The image before deconvolution."),
        OutputFile("steadied", "The steadied frames, as a stack or a video (.mp4, .mov, .avi)."),
        OutputFile("ranking", "The sharpness and the drift of each frame.", TABLE_SUFFIXES),
    ],
)
def deturbulate(source: na.Acquisition, wanted: set[str], **options: Any) -> dict[str, Any]:
    """Make one steady, sharp image from a shimmering sequence."""
    result = na.deturbulate(source, **options)
    parts = parts_of(result)
    if "steadied" in wanted:
        parts["steadied"] = result.steadied(lazy=True)
    if "ranking" in wanted:
        parts["ranking"] = result.ranking
    return parts
