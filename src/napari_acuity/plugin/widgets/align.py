"""The Align stack widget."""

from __future__ import annotations

from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.settings.alignment import AlignChoice
from napari_acuity.plugin.settings.form import parameter_of


class AlignWidget(MethodWidget):
    """Aligns the planes of a focus stack with one another, without fusing them."""

    functions = (na.align_stack,)
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.alignment = AlignChoice(parameter_of(na.align_stack, "align"))
        super().__init__(napari_viewer, "Align", controls={"align": self.alignment})
        self.alignment.attach(self.runner)

    def add_layers(self, source: LayerInput, result: na.AlignedStack) -> None:
        """Add the aligned stack."""
        add_result(self.viewer, source, result.image, "aligned", offset=origin_of(result.region))
        self.alignment.offer(result.alignment)
