"""The Project along depth widget."""

from __future__ import annotations

from magicgui.widgets import FloatSpinBox
from napari import Viewer
from napari.layers import Image, Layer

import napari_acuity as na
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice, layer_choice
from napari_acuity.plugin.controls.stack_controls import ChannelChoice, smoothness_box
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.stack_layers import fusion_of

_MOST_PLANES = 10_000


class ProjectWidget(MethodWidget):
    """Samples every channel of a stack along one depth map."""

    stack_axis = "Z"
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.depth = layer_choice(
            getattr(napari_viewer, "__wrapped__", napari_viewer),
            "Depth",
            self._may_be_depth,
            "A layer of plane numbers. One that Focus stack made brings its alignment along.",
            none="this stack's focus",
        )
        self._channels = ChannelChoice(
            "The channel that marks the surface, where the depth is this stack's focus. "
            "With none, each channel follows its own."
        )
        self.reference_channel = self._channels.box
        self.smoothness = smoothness_box()
        self.offset = FloatSpinBox(
            label="Offset",
            min=-_MOST_PLANES,
            max=_MOST_PLANES,
            step=0.5,
            tooltip="Planes to add to the depth, to look above or below the surface.",
        )
        self.thickness = FloatSpinBox(
            label="Thickness",
            max=_MOST_PLANES,
            step=1,
            tooltip="Of a slab centred on the surface, in planes.",
        )
        self.slab = choice("Slab", ["mean", "max"], "What to take from the slab.")
        self._origin = (0, 0)
        settings = [
            self.depth,
            self.reference_channel,
            self.smoothness,
            self.offset,
            self.thickness,
        ]
        super().__init__(napari_viewer, "Project", settings, [self.slab])
        self.axes.changed.connect(self.layer_chosen)
        self.depth.changed.connect(self._on_depth_chosen)

    def layer_chosen(self) -> None:
        """List the input's channels."""
        self._channels.follow(self)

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
        return Call(
            na.project,
            source.acquisition,
            depth=depth,
            reference_channel=reference,
            offset=self.offset.value,
            thickness=self.thickness.value,
            slab=self.slab.value,
            smoothness=self.smoothness.value,
        )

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
