"""The frame of the widgets that work on what Focus stack made, now or in a saved file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from magicgui.widgets import ComboBox, Widget
from napari import Viewer
from napari.layers import Image, Layer

from napari_acuity.core.errors import InputError
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice, unwrapped
from napari_acuity.plugin.layers.channels import channel_layers, notes_in
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.saved_layers import (
    is_map,
    is_saved,
    saved_image,
    saved_input,
    saved_parts,
    stacks_for,
)
from napari_acuity.plugin.layers.stack_layers import fusion_of


class FusionWidget(MethodWidget):
    """A widget that is given a fused layer.

    If Focus stack made that layer in this viewer, its depth and its stack are known. If it was
    opened from a file, they are chosen in the lists `saved_depth` and `saved_stack`.
    """

    takes_results = True
    joins_channels = True

    def __init__(
        self, viewer: Viewer, action: str, settings: Sequence[str | Widget], **keywords: Any
    ) -> None:
        self._fused: Layer | None = None
        self.saved_depth = choice(
            "Depth",
            partial(self._entries, partial(saved_parts, unwrapped(viewer), part="depth")),
            "The depth that was saved with the fused image.",
        )
        self.saved_stack = choice(
            "Stack",
            partial(self._entries, partial(stacks_for, unwrapped(viewer))),
            "The stack from which the saved image was fused.",
        )
        super().__init__(
            viewer, action, [self.saved_depth, self.saved_stack, *settings], **keywords
        )
        self.layer.tooltip = "A layer that Focus stack fused, or a saved one whose depth is open."
        self.axes.hide()  # these are the fusion's
        self.input.plane_spacing.hide()
        self.layer_chosen()

    def accepts(self, layer: Layer) -> bool:
        """Offer the fused layers."""
        if fusion := fusion_of(layer):
            return fusion.part == "fused"
        if not isinstance(layer, Image) or "role" in notes_in(layer) or is_map(layer):
            return False
        is_part = is_saved(layer, "depth") or is_saved(layer, "confidence")
        return not is_part and bool(saved_parts(self.viewer, layer, "depth"))

    def layer_chosen(self) -> None:
        """Ask for the depth and the stack only if they are not known."""
        self._fused = None if fusion_of(self.layer.value) else self.layer.value
        for box in (self.saved_depth, self.saved_stack):
            box.reset_choices()
            box.value, box.visible = box.choices[0], self._fused is not None

    def layer_input(self) -> LayerInput:
        """Return the stack as it was when it was fused, or else the saved image."""
        if self.layer.value is None:
            raise InputError(
                "There is no fused layer to work on; run Focus stack first, or open a saved "
                "fused image together with its depth."
            )
        fusion = fusion_of(self.layer.value)
        return fusion.source if fusion else saved_input(self.input.layers())

    def saved(self, layer: Layer | None) -> Any:
        """Return a saved layer with its other channels as one acquisition. None gives None."""
        return None if layer is None else saved_image(channel_layers(self.viewer, layer))

    def stack_of_saved(self) -> LayerInput | None:
        """Return the stack that is chosen for a saved image, if one is open."""
        layer = self.saved_stack.value
        return None if layer is None else LayerInput.of(channel_layers(self.viewer, layer))

    def _entries(
        self, candidates: Callable[[Layer], list[Layer]], _: ComboBox
    ) -> list[tuple[str, Layer | None]]:
        layers = [] if self._fused is None else candidates(self._fused)
        return [(layer.name, layer) for layer in layers] or [("none is open", None)]
