"""A region of interest drawn in a Shapes layer, as a rectangle of an image layer's pixels."""

from __future__ import annotations

import math

import numpy as np
from magicgui.widgets import ComboBox
from napari import Viewer
from napari.layers import Layer, Shapes

from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.plugin.controls.basic import layer_choice
from napari_acuity.plugin.layers.inputs_and_results import LayerInput


def region_choice(viewer: Viewer, tooltip: str = "The part of the image to work on.") -> ComboBox:
    """Make a list of the viewer's Shapes layers, whose first entry is the whole image."""
    return layer_choice(
        viewer,
        "Region",
        lambda layer: isinstance(layer, Shapes),
        f"{tooltip} Draw a rectangle in a Shapes layer: "
        "the selected one is used, or else the last.",
        none="whole image",
    )


def region_of(shapes: Shapes | None, layer: Layer, source: LayerInput) -> Window | None:
    """Return the pixels of `layer` within the bounds of the selected shapes, or else the last.

    The two layers may differ in scale, position and number of axes. `source` is the layer as a
    widget's input. Without a Shapes layer there is no region.
    """
    if shapes is None:
        return None
    if not shapes.nshapes:
        raise InputError(f"{shapes.name!r} is empty; draw a rectangle in it, or choose no region.")
    vertices = np.concatenate([shapes.data[number] for number in shapes.selected_data or [-1]])
    points = np.array([layer.world_to_data(shapes.data_to_world(vertex)) for vertex in vertices])
    rows, columns = (
        _covered(points[:, source.dimension_of(axis)], source.acquisition.sizes[axis])
        for axis in "YX"
    )
    if rows.start >= rows.stop or columns.start >= columns.stop:
        raise InputError(
            f"The shape in {shapes.name!r} covers no pixel of {layer.name!r}; draw it on the image."
        )
    return rows, columns


def origin_of(region: Window | None) -> tuple[int, int]:
    """Return a region's first pixel, as the ``offset`` of `add_result`."""
    return (0, 0) if region is None else (region[0].start, region[1].start)


def _covered(positions: np.ndarray, length: int) -> slice:
    """Return the pixels whose centres lie between the least and the greatest position."""
    low, high = np.round([positions.min(), positions.max()], 6)  # transforms leave rounding errors
    return slice(max(math.ceil(low), 0), min(math.floor(high) + 1, length))
