"""The Super-resolve widget."""

from __future__ import annotations

from collections.abc import Callable

from magicgui.widgets import FloatSpinBox, LineEdit
from napari import Viewer

import napari_acuity as na
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.restoration.superresolution.motion import parse_shifts


class SuperResolveWidget(MethodWidget):
    """Turns shifted, undersampled frames into one finer layer that lies over the first."""

    stack_axis = "T"
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.factor = choice(
            "Factor",
            [2, 3, 4],
            "How many times as fine the result is. It pays to have about its square in frames.",
        )
        self.method = choice(
            "Method",
            ["edge-enhanced", "wiener"],
            "wiener is the adaptive Wiener filter. edge-enhanced then estimates the edges again.",
        )
        self.motion = choice(
            "Motion",
            ["auto", "translation", "affine"],
            "The motion to estimate. affine allows for rotation and zoom, and is much slower; "
            "auto takes it only for frames that need it.",
        )
        self.shifts = LineEdit(
            label="Shifts",
            tooltip="The scene's known shift along Y and X in each frame, in pixels, as from a "
            "pixel-shift camera: 0 0, 0 0.5, 0.5 0, 0.5 0.5",
        )
        self.shifts.native.setPlaceholderText("estimated")
        self.lens_sigma = FloatSpinBox(
            label="Lens sigma",
            max=1,
            step=0.05,
            tooltip="The σ of the lens's blur, in pixels of a frame. More sharpens more; too much "
            "draws rims around edges.",
        )
        options = [self.method, self.motion, self.shifts, self.lens_sigma]
        super().__init__(napari_viewer, "Super-resolve", [self.factor], options)

    def job(self, source: LayerInput) -> Callable[[Progress], na.Acquisition]:
        """Return the call of `super_resolve`."""
        return Call(
            na.super_resolve,
            source.acquisition,
            factor=self.factor.value,
            method=self.method.value,
            motion=self.motion.value,
            shifts=parse_shifts(self.shifts.value),
            lens_sigma=self.lens_sigma.value,
        )

    def add_layers(self, source: LayerInput, result: na.Acquisition) -> None:
        """Add the fine image."""
        factor = result.sizes["X"] // source.acquisition.sizes["X"]
        add_result(self.viewer, source, result, "super-resolved", factor=factor)
