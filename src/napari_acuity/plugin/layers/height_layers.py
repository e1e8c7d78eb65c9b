"""The layers that show a height map: in µm, in colour, and as a textured surface."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
from napari import Viewer
from napari.layers import Image, Layer, Surface
from napari.utils.colormaps import ensure_colormap
from vispy import gloo

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.source import Index
from napari_acuity.imaging.filters import resize
from napari_acuity.plugin.layers.coordinates import camera_of, plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.layers.placed_results import placing
from napari_acuity.plugin.layers.side_by_side import SideBySide
from napari_acuity.plugin.layers.stack_layers import Fusion
from napari_acuity.stacking.surface.height import COLOUR_MAP

LOOK: dict[str, Any] = {"colormap": COLOUR_MAP, "opacity": 0.5, "blending": "translucent"}
"""How a height map lies over the fused image, which stays visible through it."""

_LARGEST_TEXTURE = 4096  # pixels a side, which any graphics card accepts
_VERTEX_ATTRIBUTES = 16  # which every OpenGL has
_DARK = 32  # a texture whose median is below this would hide the relief
_TINT = 0.4  # the brightness of the colours that then show it
_OBLIQUE = (0, 0, -50)  # degrees; from straight above, no relief would show


@dataclass(frozen=True)
class Heights:
    """A height map, the fusion that it belongs to, and the range of heights to show."""

    fusion: Fusion
    map: na.HeightMap
    span: tuple[float, float]


def map_shown(viewer: Viewer, fusion: Fusion) -> Index:
    """Return the time point at the slider, and the channel of the fusion's layer."""
    return map_at(plane_shown(viewer, fusion.source), fusion)


def map_at(at: Index, fusion: Fusion) -> Index:
    """Return the time point and the channel of a fusion that are shown at a plane of its source."""
    sizes = fusion.source.acquisition.sizes
    wanted = {"T": at.get("T", 0), "C": at.get("C", fusion.channel)}
    return {a: min(max(n, 0), sizes[a] - 1) for a, n in wanted.items() if a in fusion.result.axes}


def calibration(source: LayerInput) -> tuple[float, float]:
    """Return a stack's Z step and pixel size in µm. A scale without units is taken as µm."""
    scale = dict(zip(source.layer_axes, np.abs(source.states[0]["scale"]).tolist(), strict=True))
    steps = {a: step for a, step in scale.items() if a in source.acquisition.axes}
    steps |= source.acquisition.spacing
    return steps.get("Z", 1.0), steps["X"]


def add_height_layers(viewer: Viewer, heights: Heights) -> Image:
    """Add the depth-coded picture, hidden, and the height with its colour bar. Returns that."""
    fusion = heights.fusion
    source, offset = fusion.source, fusion.offset
    name = f"{source.states[fusion.channel]['name']} depth-coded"
    coloured = _coloured(heights, map_shown(viewer, fusion))
    add_result(
        viewer, source, coloured, "depth-coded", "map", offset=offset, name=name, visible=False
    )
    look: dict[str, Any] = LOOK | {"contrast_limits": heights.span}
    maps = add_result(viewer, source, heights.map.height, "height", "map", offset=offset, **look)
    shown = maps[min(fusion.channel, len(maps) - 1)]
    for layer in maps:
        layer.visible, layer.colorbar.visible = layer is shown, True
    viewer.layers.selection.active = shown
    return shown


def _coloured(heights: Heights, at: Index) -> na.Acquisition:
    """Return the depth-coded picture. Of a time series, each is made when it is looked at."""
    sizes, axes = heights.map.height.sizes, heights.fusion.source.layer_axes
    if "T" not in sizes:
        data, call = heights.map.coloured(at), f"{heights.map!r}.coloured({at})"
    else:
        shape = sizes["Y"], sizes["X"], 3
        make = dask.delayed(lambda time: heights.map.coloured({**at, "T": time}))  # type: ignore[attr-defined]
        pictures = [dask.array.from_delayed(make(t), shape, np.uint8) for t in range(sizes["T"])]
        data, call = dask.array.stack(pictures), ""
    made = "TYXS"[-data.ndim :]
    order = "".join(axis for axis in axes + "S" if axis in made)
    return na.Acquisition(data.transpose([made.index(axis) for axis in order]), order, call=call)


class SurfaceView:
    """Shows a height map alone as a surface in 3-D. Going back to 2-D deletes that layer."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._surface: Surface | None = None
        self._hidden: list[Layer] = []
        self._point: tuple[float, ...] = ()
        self._camera: tuple[Any, float] = ((0, 0, 0), 1)

    def begin(self, heights: Heights) -> None:
        """Show the time point at the slider."""
        viewer, camera = self._viewer, camera_of(self._viewer)
        SideBySide.end_in(viewer)
        self.end()
        self._camera, self._point = (camera.center, camera.zoom), viewer.dims.point
        others = [layer for layer in viewer.layers if layer.visible]
        with placing(""):
            self._surface = _add_surface(viewer, heights)
        self._hidden = others
        for layer in others:
            layer.visible = False
        viewer.dims.ndisplay, self._surface.visible = 3, True
        camera.angles = _OBLIQUE
        viewer.fit_to_view()

    def end(self) -> None:
        """Delete the surface, and show again what was hidden for it."""
        viewer, surface, self._surface = self._viewer, self._surface, None
        if surface is None:
            return
        viewer.dims.ndisplay = 2
        if surface in viewer.layers:
            _release_vertex_buffers()
            with placing(""):
                viewer.layers.remove(surface)
        while self._hidden:
            self._hidden.pop().visible = True
        if len(self._point) == viewer.dims.ndim:  # the surface's extent moved the Z slider
            viewer.dims.point = self._point
        camera_of(viewer).center, camera_of(viewer).zoom = self._camera

    def before_removal(self, event: Any) -> None:
        """Make it safe to delete the surface. Takes the layer list's event ``removing``."""
        if self._viewer.layers[event.index] is self._surface:
            _release_vertex_buffers()

    def end_if_flat(self) -> None:
        """End if the user has gone back to 2-D."""
        if self._viewer.dims.ndisplay == 2:
            self.end()


def _release_vertex_buffers() -> None:
    """Switch off OpenGL's vertex attributes. vispy switches on those that each drawing needs.

    It never switches them off, so they can refer to the buffers of a deleted Surface layer. Mesa's
    software renderer can then crash the process at the next drawing.
    """
    canvas = gloo.get_current_canvas()
    with suppress(AttributeError, RuntimeError):  # there is no canvas, or it was closed
        if canvas.native.isValid():
            canvas.set_current()
            for attribute in range(_VERTEX_ATTRIBUTES):
                gloo.gl.glDisableVertexAttribArray(attribute)


def _texture(heights: Heights, at: Index) -> Array:
    """Return the fused image. A dark background, as in fluorescence, gets the height's colours."""
    texture = heights.map.texture(at)
    if np.median(texture) >= _DARK:
        return texture
    low, high = heights.span
    levels = np.nan_to_num((heights.map.plane(at) - low) / (high - low)).clip(0, 1)
    colours = 255 * _TINT * ensure_colormap(COLOUR_MAP).map(np.linspace(0, 1, 256))[:, :3]
    tinted: Array = np.maximum(texture, colours.astype(np.uint8)[(255 * levels).astype(np.uint8)])
    return tinted


def _add_surface(viewer: Viewer, heights: Heights) -> Surface:
    """Add the mesh where the stack is, with its true ratio of height to width."""
    fusion, at = heights.fusion, map_shown(viewer, heights.fusion)
    source, (vertices, faces) = fusion.source, heights.map.mesh(at)
    z_step, pixel_size = calibration(source)
    if "Z" in source.acquisition.axes:
        axes = [axis for axis in source.layer_axes if axis in "ZYX"]
        geometry = source.geometry("ZYX", offset=fusion.offset)
    else:  # a saved image, which has no planes
        axes, z_step = ["Z", *(axis for axis in source.layer_axes if axis in "YX")], pixel_size
        flat = source.geometry("YX", offset=fusion.offset)
        geometry = {
            "scale": (flat["scale"][-1], *flat["scale"]),
            "translate": (0, *flat["translate"]),
            "units": [flat["units"][-1], *flat["units"], *(viewer.dims.units or ())][-3:],
        }
    assert heights.map.pixel_size is not None
    shown_step = z_step * heights.map.pixel_size[1] / pixel_size
    sizes, texture = heights.map.height.sizes, _texture(heights, at)
    down, across = ((vertices[:, 1:] + 0.5) / (sizes["Y"], sizes["X"])).T
    surface: Surface = viewer.add_surface(
        ((vertices / (shown_step, 1, 1))[:, ["ZYX".index(axis) for axis in axes]], faces),
        texture=resize(texture, tuple(min(n, _LARGEST_TEXTURE) for n in texture.shape[:2])),
        texcoords=np.column_stack([across, 1 - down]),  # OpenGL counts rows from the bottom
        shading="none",
        name=f"{source.states[fusion.channel]['name']} surface",
        visible=False,
        metadata={METADATA_KEY: {"call": f"{heights.map!r}.mesh({at})"}},
        **geometry,
    )
    return surface
