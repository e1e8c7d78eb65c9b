"""The viewer that ``napari-acuity demo`` opens."""

from __future__ import annotations

import napari

import napari_acuity as na
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.stack_layers import add_focus_stack
from napari_acuity.plugin.reader import to_layer_data


def show_demo(stack: na.Acquisition, result: na.FocusStack) -> None:
    """Show a stack, its fusion and the widget that does the same, until the viewer is closed."""
    viewer = napari.Viewer(title="napari-acuity demo")
    layers = [viewer.add_image(data, **keywords) for data, keywords, _ in to_layer_data(stack)]
    viewer.window.add_plugin_dock_widget("napari-acuity", "Focus stack")
    add_focus_stack(viewer, LayerInput.of(layers), result)
    napari.run()
