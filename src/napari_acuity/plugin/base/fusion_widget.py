"""The frame of the widgets that work on what Focus stack made."""

from __future__ import annotations

from typing import Any

from napari.layers import Layer

from napari_acuity.core.errors import InputError
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.stack_layers import Fusion, fusion_of


class FusionWidget(MethodWidget):
    """A widget that is given a fused layer. Its input is the stack from which that was made."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.layer.tooltip = "A layer that Focus stack fused."
        self.axes.hide()  # they are the fusion's

    def accepts(self, layer: Layer) -> bool:
        """Offer the fused layers."""
        fusion = fusion_of(layer)
        return fusion is not None and fusion.part == "fused"

    def fusion(self) -> Fusion:
        """Return what the chosen layer was made from."""
        if (fusion := fusion_of(self.layer.value)) is None:
            raise InputError("There is no fused layer to work on; run Focus stack first.")
        return fusion

    def layer_input(self) -> LayerInput:
        """Return the stack as it was when it was fused."""
        return self.fusion().source
