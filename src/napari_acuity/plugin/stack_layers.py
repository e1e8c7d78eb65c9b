"""The layers that show a fused stack."""

from __future__ import annotations

from typing import Any

from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.layers import LayerInput, add_result


def add_focus_stack(viewer: Viewer, source: LayerInput, result: na.FocusStack) -> None:
    """Add the fused image, and above it depth and confidence, hidden until they are wanted."""
    fused = add_result(viewer, source, result.image, "fused")
    last_plane = max(result.transforms.shape[-3] - 1, 1)
    for name, values, colormap, top in (
        ("depth", result.depth, "viridis", last_plane),
        ("confidence", result.confidence, "gray", 1),
    ):
        look: dict[str, Any] = {"colormap": colormap, "contrast_limits": (0, top)}
        add_result(viewer, source, values, name, "map", visible=False, **look)
    viewer.layers.selection.active = fused[0]
