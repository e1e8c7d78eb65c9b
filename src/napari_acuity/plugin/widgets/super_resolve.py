"""The Super-resolve widget."""

from __future__ import annotations

from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.base.warm_up import NO_SETTINGS
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.settings.by_type import text_field
from napari_acuity.plugin.settings.form import parameter_of
from napari_acuity.restoration.superresolution.motion import parse_shifts


class SuperResolveWidget(MethodWidget):
    """Turns shifted, undersampled frames into one finer layer that lies over the first."""

    functions = (na.super_resolve,)
    joins_channels = True
    warm_up_settings = NO_SETTINGS
    preview_pixels = 128 * 128

    def __init__(self, napari_viewer: Viewer) -> None:
        shifts = text_field(
            parameter_of(na.super_resolve, "shifts"),
            parse_shifts,
            "estimated",
            "Type a pair for each frame, as in 0 0, 0 0.5, 0.5 0, 0.5 0.5.",
        )
        super().__init__(napari_viewer, "Super-resolve", ["factor"], controls={"shifts": shifts})

    def add_layers(self, source: LayerInput, result: na.Acquisition) -> None:
        """Add the fine image."""
        factor = result.sizes["X"] // source.acquisition.sizes["X"]
        add_result(self.viewer, source, result, "super-resolved", factor=factor)
