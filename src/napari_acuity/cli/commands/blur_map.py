"""``napari-acuity blur-map``."""

from __future__ import annotations

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.outputs import OutputFile

blur_map = method_command(
    na.blur_map, outputs=[OutputFile(floats=True), "significance", "regions"], without=["viewing"]
)(na.blur_map)
