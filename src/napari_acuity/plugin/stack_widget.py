"""The Focus stack widget."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from napari import Viewer

import napari_acuity as na
from napari_acuity.imaging.progress import Progress
from napari_acuity.plugin.controls import choice
from napari_acuity.plugin.layers import LayerInput
from napari_acuity.plugin.method_widget import MethodWidget
from napari_acuity.plugin.stack_layers import add_focus_stack

_EACH_ON_ITS_OWN = ("none", None)


class StackWidget(MethodWidget):
    """Fuses a focus stack into one sharp layer, with its depth and confidence."""

    stack_axis = "Z"
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.method = choice(
            "Method",
            ["blend", "matting"],
            "blend mixes the planes band by band, and averages noise away. "
            "matting picks one depth for each pixel.",
        )
        self.align = choice(
            "Align",
            [("auto", "auto"), ("always", True), ("never", False)],
            "Correct shift, rotation, focus breathing and flicker. "
            "auto leaves a stack that did not move untouched.",
        )
        self._channels: list[tuple[str, int | None]] = [_EACH_ON_ITS_OWN]
        self.reference_channel = choice(
            "Reference channel",
            lambda _: self._channels,
            "All channels follow this one's focus, which keeps colocalisation true. "
            "With none, each channel is fused on its own.",
        )
        options = [self.method, self.align, self.reference_channel]
        super().__init__(napari_viewer, "Fuse", options=options)
        self.axes.changed.connect(self.layer_chosen)

    def layer_chosen(self) -> None:
        """List the input's channels."""
        self._channels = [_EACH_ON_ITS_OWN]
        if layers := self.input_layers():
            with suppress(na.InputError):  # Fuse will say what is wrong with the axes
                stack = LayerInput.of(layers, self.axes.value).acquisition
                count = stack.sizes.get("C", 0)
                names = stack.channels if count and stack.channels else map(str, range(count))
                self._channels += [(name, number) for number, name in enumerate(names)]
        self.reference_channel.reset_choices()

    def job(self, source: LayerInput) -> Callable[[Progress], na.FocusStack]:
        """Return the call of `focus_stack`."""
        method, align, reference = self.method.value, self.align.value, self.reference_channel.value
        return lambda progress: na.focus_stack(
            source.acquisition,
            method=method,
            align=align,
            reference_channel=reference,
            progress=progress,
        )

    def add_layers(self, source: LayerInput, result: na.FocusStack) -> None:
        """Show the fused image."""
        add_focus_stack(self.viewer, source, result)
