"""Between the viewer's coordinates, a layer's, and the planes of a widget's input."""

from __future__ import annotations

from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Layer

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, whole_window
from napari_acuity.core.source import Index
from napari_acuity.plugin.layers.inputs_and_results import LayerInput


def camera_of(viewer: Viewer) -> Any:
    """Return the viewer's camera, which napari 0.9 moved."""
    return getattr(viewer, "scene", viewer).camera


def grid_of(viewer: Viewer) -> Any:
    """Return the viewer's grid, which napari 0.9 moved."""
    return getattr(viewer, "canvas", viewer).grid


def area_in_view(viewer: Viewer, source: LayerInput) -> Window:
    """Return the rectangle of `source` that the canvas shows, or all of it if that is unclear."""
    layer, sizes = source.layers[0], (source.acquisition.sizes["Y"], source.acquisition.sizes["X"])
    shown = [source.dimension_of(axis) for axis in "YX"]
    if sorted(viewer.dims.displayed) == sorted(viewer.dims.ndim + number for number in shown):
        factors = layer.downsample_factors[layer.data_level]
        starts, stops = ((layer.corner_pixels + np.array([[0], [1]])) * factors)[:, shown]
        starts, stops = starts.astype(int), np.minimum(stops, sizes).astype(int)
        if (stops - starts > 1).all():
            rows, columns = map(slice, starts.tolist(), stops.tolist())
            return rows, columns
    return whole_window(sizes)


def plane_shown(viewer: Viewer, source: LayerInput) -> dict[str, int]:
    """Return the plane of `source` at the sliders. It is empty once the layer is gone."""
    layer = _open_layer(viewer, source)
    if layer is None:
        return {}
    position = zip(source.layer_axes, _to_layer(viewer, layer, viewer.dims.point), strict=True)
    sizes = source.acquisition.sizes
    return {axis: round(at) for axis, at in position if axis in sizes and axis not in "YX"}


def go_to_plane(viewer: Viewer, source: LayerInput, index: Index) -> None:
    """Move the sliders to a plane of `source`, if its layer is still there."""
    layer = _open_layer(viewer, source)
    moved = [number for number, axis in enumerate(source.layer_axes) if axis in index]
    if layer is None or not moved:
        return
    position = _to_layer(viewer, layer, viewer.dims.point)
    position[moved] = [index[source.layer_axes[number]] for number in moved]
    sliders = [viewer.dims.ndim - layer.ndim + number for number in moved]
    viewer.dims.set_point(sliders, _to_viewer(viewer, layer, position)[sliders].tolist())


def matrix_between(viewer: Viewer, start: Layer, end: Layer) -> Array:
    """Return the matrix from a position in one layer, followed by 1, to that in another.

    Along the axes that `start` lacks, the position is that of the sliders.
    """
    origin, *steps = (
        _to_layer(viewer, end, _to_viewer(viewer, start, position))
        for position in np.vstack([np.zeros(start.ndim), np.eye(start.ndim)])
    )
    matrix = np.column_stack([*(step - origin for step in steps), origin])
    return matrix.round(9)  # so that layers on one grid give whole numbers


def _open_layer(viewer: Viewer, source: LayerInput) -> Layer | None:
    for layer in source.layers:
        if layer in viewer.layers and layer.ndim == len(source.layer_axes) <= viewer.dims.ndim:
            return layer
    return None


def _to_layer(viewer: Viewer, layer: Layer, point: Array) -> Array:
    own_point = np.asarray(point[-layer.ndim :]) * _unit_ratios(viewer, layer)
    return np.array(layer.world_to_data(own_point), float)


def _to_viewer(viewer: Viewer, layer: Layer, position: Array) -> Array:
    point = np.array(viewer.dims.point, float)
    point[-layer.ndim :] = np.asarray(layer.data_to_world(position)) / _unit_ratios(viewer, layer)
    return point


def _unit_ratios(viewer: Viewer, layer: Layer) -> Array:
    """Return how many of the layer's units make one of the viewer's, along each of its axes."""
    if viewer.dims.units is None or len(viewer.dims.units) < layer.ndim:
        return np.ones(layer.ndim)
    pairs = zip(viewer.dims.units[-layer.ndim :], layer.units, strict=True)
    return np.array([(1 * of).m_as(to) if of.is_compatible_with(to) else 1 for of, to in pairs])
