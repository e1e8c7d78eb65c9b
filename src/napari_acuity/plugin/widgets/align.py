"""The Align stack widget."""

from __future__ import annotations

from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.plugin.controls.stack_controls import AlignControls, ChannelChoice, crop_box
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result


class AlignWidget(MethodWidget):
    """Brings the planes of a focus stack onto one another, without fusing them."""

    stack_axis = "Z"
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.alignment = AlignControls(
            [("always", True), ("auto", "auto")], "auto leaves a stack that did not move untouched."
        )
        self._channels = ChannelChoice(
            "The channel on which the motion is measured. With none, it is all together."
        )
        self.align, self.reference_channel = self.alignment.box, self._channels.box
        self.crop = crop_box()
        options = [self.align, self.reference_channel, self.crop, self.alignment.save_button]
        super().__init__(napari_viewer, "Align", options=options)
        self.alignment.attach(self)
        self.axes.changed.connect(self.layer_chosen)

    def layer_chosen(self) -> None:
        """List the input's channels."""
        self._channels.follow(self)

    def job(self, source: LayerInput) -> Call[na.AlignedStack]:
        """Return the call of `align_stack`."""
        return Call(
            na.align_stack,
            source.acquisition,
            align=self.align.value,
            reference_channel=self.reference_channel.value,
            crop=self.crop.value,
        )

    def add_layers(self, source: LayerInput, result: na.AlignedStack) -> None:
        """Add the aligned stack."""
        add_result(self.viewer, source, result.image, "aligned", offset=origin_of(result.region))
        self.alignment.offer(result.alignment)
