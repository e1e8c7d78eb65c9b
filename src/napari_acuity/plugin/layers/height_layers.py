"""The layers that show a height map: in µm, in colour, and as a textured surface."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Surface

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.filters import resize
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.layers.stack_layers import Fusion
from napari_acuity.stacking.surface.height import COLOUR_MAP
from napari_acuity.stacking.surface.meshes import Mesh

_LARGEST_TEXTURE = 4096  # pixels a side, which any graphics card takes


@dataclass(frozen=True)
class HeightViews:
    """A height map, and the views of the channel and time point `at`, made off the GUI's thread."""

    fusion: Fusion
    heights: na.HeightMap
    at: Index
    span: tuple[float, float]
    coloured: Array
    mesh: Mesh
    texture: Array

    @classmethod
    def of(cls, fusion: Fusion, heights: na.HeightMap, at: Index) -> HeightViews:
        """Make the views."""
        texture = heights.texture(at)
        texture = resize(texture, tuple(min(n, _LARGEST_TEXTURE) for n in texture.shape[:2]))
        views = heights.span(at), heights.coloured(at), heights.mesh(at), texture
        return cls(fusion, heights, at, *views)


def calibration(source: LayerInput) -> tuple[float, float]:
    """Return a stack's Z step and pixel size in µm. A scale without units is taken as µm."""
    scale = dict(zip(source.layer_axes, np.abs(source.states[0]["scale"]).tolist(), strict=True))
    axis = Source.of(source.acquisition).stack_axis("Z")
    steps = scale | dict(source.acquisition.spacing)
    return steps[axis], steps["X"]


def add_height_layers(viewer: Viewer, views: HeightViews) -> tuple[Image, Surface]:
    """Add the surface and the height in µm, hidden, and over them the depth-coded picture."""
    fusion, height = views.fusion, views.heights.height
    source, offset = fusion.source, fusion.offset
    name = source.states[fusion.channel]["name"]
    surface = _add_surface(viewer, views, f"{name} surface")
    look: dict[str, Any] = {"colormap": COLOUR_MAP, "contrast_limits": views.span, "visible": False}
    maps = add_result(viewer, source, height, "height", "map", offset=offset, **look)
    call = f"{views.heights!r}.coloured({views.at})"
    coloured = na.Acquisition(views.coloured, "YXS", call=call)
    if source.layer_axes.index("Y") > source.layer_axes.index("X"):
        coloured = na.Acquisition(views.coloured.swapaxes(0, 1), "XYS", call=call)
    add_result(viewer, source, coloured, "", "map", offset=offset, name=f"{name} depth-coded")
    return maps[min(fusion.channel, len(maps) - 1)], surface


def _add_surface(viewer: Viewer, views: HeightViews, name: str) -> Surface:
    """Add the mesh in the stack's own coordinates, as high as it truly is for its width."""
    source, (vertices, faces) = views.fusion.source, views.mesh
    axes = Source.of(source.acquisition).stack_axis("Z") + "YX"
    z_step, pixel_size = calibration(source)
    assert views.heights.pixel_size is not None
    shown_step = z_step * views.heights.pixel_size[1] / pixel_size
    columns = [axes.index(axis) for axis in source.layer_axes if axis in axes]
    sizes = views.heights.height.sizes
    down, across = ((vertices[:, 1:] + 0.5) / (sizes["Y"], sizes["X"])).T
    surface: Surface = viewer.add_surface(
        ((vertices / (shown_step, 1, 1))[:, columns], faces),
        texture=views.texture,
        texcoords=np.column_stack([across, 1 - down]),  # OpenGL counts rows from the bottom
        shading="none",
        name=name,
        visible=False,
        metadata={METADATA_KEY: {"call": f"{views.heights!r}.mesh({views.at})"}},
        **source.geometry(axes, offset=views.fusion.offset),
    )
    return surface
