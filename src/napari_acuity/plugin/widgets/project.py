"""The Project along depth widget."""

from __future__ import annotations

from napari import Viewer
from napari.layers import Image, Layer

import napari_acuity as na
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import layer_choice
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.stack_layers import fusion_of


class ProjectWidget(MethodWidget):
    """Samples every channel of a stack along one depth map."""

    functions = (na.project,)
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.depth = layer_choice(
            napari_viewer,
            "Depth",
            self._may_be_depth,
            "A layer of plane numbers. If Focus stack made it, its alignment is used too.",
            none="this stack's focus",
        )
        self._origin = (0, 0)
        super().__init__(
            napari_viewer,
            "Project",
            [self.depth, "reference_channel", "smoothness", "offset", "thickness"],
            controls={"depth": None},
        )
        self.depth.changed.connect(self._on_depth_chosen)

    def job(self, source: LayerInput) -> Call[na.Acquisition]:
        """Return the call of `project`."""
        depth: na.Acquisition | na.FocusStack | None = None
        reference, self._origin = self.reference_channel.value, (0, 0)
        if fusion := fusion_of(self.depth.value):
            depth, self._origin = fusion.result, fusion.offset
            reference = fusion.channel if len(fusion.source.states) > 1 else None
        elif self.depth.value is not None:
            leading = "T" * (self.depth.value.ndim > 2)
            depth, reference = LayerInput.of([self.depth.value], f"{leading}YX").acquisition, None
        return self.call(source, depth=depth, reference_channel=reference)

    def add_layers(self, source: LayerInput, result: na.Acquisition) -> None:
        """Add the projection of each channel."""
        add_result(self.viewer, source, result, "projected", offset=self._origin)

    def _on_depth_chosen(self) -> None:
        self.reference_channel.enabled = self.depth.value is None

    @staticmethod
    def _may_be_depth(layer: Layer) -> bool:
        if fusion := fusion_of(layer):
            return fusion.part == "depth"
        return isinstance(layer, Image) and not layer.rgb and layer.ndim <= 3
