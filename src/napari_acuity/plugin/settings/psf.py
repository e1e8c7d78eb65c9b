"""The control by which a widget is given a PSF."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import ComboBox, FloatSpinBox
from napari import Viewer
from napari.layers import Image

from napari_acuity.plugin.controls.basic import choice, unwrapped
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.settings.control import Control

_SHAPES = ("disc", "gaussian")


class PsfChoice(Control):
    """A list of PSF shapes and image layers (`source`), and the `width` of a shape."""

    def __init__(self, napari_viewer: Viewer) -> None:
        viewer = unwrapped(napari_viewer)

        def entries(_: ComboBox) -> list[tuple[str, Any]]:
            images = [(layer.name, layer) for layer in viewer.layers if isinstance(layer, Image)]
            return [*zip(_SHAPES, _SHAPES, strict=True), *images]

        self.source = choice(
            "PSF",
            entries,
            "The blur to remove: a disc for defocus, a Gaussian, or a layer that shows the PSF.",
        )
        self.width = FloatSpinBox(
            label="PSF width",
            value=2,
            min=0.1,
            max=100,
            step=0.1,
            tooltip="The radius of the disc or the σ of the Gaussian, in pixels.",
        )
        super().__init__(self.source, self.width)

    def show(self, shown: bool) -> None:
        """Show or hide the controls. A layer needs no width."""
        self.source.visible = shown
        self.width.visible = shown and isinstance(self.source.value, str)

    def argument(self, source: LayerInput) -> Any:
        """Return the ``psf`` of `deconvolve`."""
        chosen = self.source.value
        if isinstance(chosen, str):
            return chosen, round(self.width.value, 3)
        return LayerInput.of([chosen]).acquisition
