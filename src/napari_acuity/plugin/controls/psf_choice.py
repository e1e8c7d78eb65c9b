"""The controls by which a widget is given a PSF."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import ComboBox, FloatSpinBox, Widget
from napari import Viewer
from napari.layers import Image

from napari_acuity.plugin.controls.basic import choice
from napari_acuity.plugin.layers.inputs_and_results import LayerInput

_SHAPES = ("disc", "gaussian")


class PsfChoice:
    """A list of PSF shapes and image layers (`source`), and a shape's `width`."""

    def __init__(self, napari_viewer: Viewer) -> None:
        viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)

        def entries(_: ComboBox) -> list[tuple[str, Any]]:
            images = [(layer.name, layer) for layer in viewer.layers if isinstance(layer, Image)]
            return [*zip(_SHAPES, _SHAPES, strict=True), *images]

        self.source = choice(
            "PSF", entries, "The blur: a disc for defocus, a Gaussian, or a layer that shows it."
        )
        self.width = FloatSpinBox(
            label="PSF width",
            value=2,
            min=0.1,
            max=100,
            step=0.1,
            tooltip="The disc's radius or the Gaussian's σ, in pixels.",
        )
        self.widgets: list[Widget] = [self.source, self.width]

    def show(self, shown: bool) -> None:
        """Show or hide the controls. A layer has no width."""
        self.source.visible = shown
        self.width.visible = shown and isinstance(self.source.value, str)

    @property
    def value(self) -> Any:
        """The ``psf`` of `deconvolve`."""
        chosen = self.source.value
        if isinstance(chosen, str):
            return chosen, round(self.width.value, 3)
        return LayerInput.of([chosen]).acquisition
