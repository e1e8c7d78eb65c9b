"""The Defocus map widget."""

from __future__ import annotations

from functools import partial

import numpy as np
from magicgui.widgets import FloatSlider, FloatSpinBox
from napari import Viewer

import napari_acuity as na
from napari_acuity.maps.defocus.defocus_map import IN_FOCUS_RADIUS, MAX_RADII, pixel_size
from napari_acuity.maps.defocus.lens import NAMED_SHAPES, PsfSetting
from napari_acuity.maps.defocus.radius import NATIVE_RADIUS
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import RangeEdit, choice, layer_choice
from napari_acuity.plugin.layers.class_layers import (
    BLUE,
    CLEAR,
    OVERLAY,
    LiveThreshold,
    add_classes,
)
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result

_FOCUS = {"out of focus": CLEAR, "in focus": BLUE}
_EXPONENTIAL_POWER, _MEASURED = "exponential power", "measured"


class DefocusMapWidget(MethodWidget):
    """Maps the radius of a layer's defocus blur, and segments what is in focus."""

    def __init__(self, napari_viewer: Viewer) -> None:
        viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.psf = choice(
            "PSF",
            [*NAMED_SHAPES, _EXPONENTIAL_POWER, _MEASURED],
            "The shape of the blur: a disc for a camera lens, a Gaussian for slight defocus "
            "and most microscopes, a shape between them, or the lens's own.",
        )
        self.shape = FloatSpinBox(
            label="Shape",
            value=-0.5,
            min=-1,
            max=1,
            step=0.1,
            tooltip="From -1 (a disc) through 0 (Gaussian) to 1 (Laplacian).",
        )
        self.measured = layer_choice(
            viewer,
            "PSF layer",
            self.accepts,
            "Pictures of a point at a few amounts of defocus, with the image's pixel size.",
            none="choose a layer",
        )
        self.max_radius = FloatSpinBox(
            label="Max radius",
            value=NATIVE_RADIUS,
            min=MAX_RADII[0],
            max=MAX_RADII[1],
            step=1,
            tooltip="The largest radius to try, in pixels. Above 8, the map gets coarser.",
        )
        self.noise_sigma = FloatSpinBox(
            label="Noise σ",
            max=1e6,
            step=None,
            tooltip="The noise's standard deviation, in the image's units.",
        )
        self.noise_sigma.native.setDecimals(4)
        self.noise_sigma.native.setSpecialValueText("automatic")
        self.data_range = RangeEdit()
        self.threshold = FloatSlider(
            label="Threshold",
            value=IN_FOCUS_RADIUS,
            max=NATIVE_RADIUS,
            step=0.1,
            tooltip="The largest radius that counts as in focus, in pixels. "
            "The mask follows at once.",
        )
        self._live = LiveThreshold(viewer, self.threshold, _FOCUS)
        super().__init__(
            viewer,
            "Map defocus",
            settings=[self.psf, self.shape, self.measured, self.max_radius],
            options=[self.noise_sigma, self.data_range],
            below=[self._live],
        )
        self.listen(self.viewer.layers.events.removed, self._live.forget_removed)
        self.psf.changed.connect(self._show_psf_settings)
        self._show_psf_settings()

    def job(self, source: LayerInput) -> Call[na.DefocusMap]:
        """Return the call of `defocus_map`."""
        threshold = self._live.threshold
        self.threshold.max = max(self.max_radius.value, threshold)
        self.threshold.value = threshold
        return Call(
            na.defocus_map,
            source.acquisition,
            psf=self._psf_setting(),
            max_radius=self.max_radius.value,
            threshold=threshold,
            noise_sigma=self.noise_sigma.value or None,
            data_range=self.data_range.data_range,
        )

    def add_layers(self, source: LayerInput, result: na.DefocusMap) -> None:
        """Add the radius, in µm if the layer is calibrated, and over it the mask, hidden."""
        calibrated, pixel = result.radius_um, pixel_size(result.radius) or 1
        radius, unit = (result.radius, "px") if calibrated is None else (calibrated, "µm")
        in_memory = isinstance(radius.data, np.ndarray)
        largest = float(radius.data.max()) if in_memory else self.max_radius.value * pixel
        limits = (0, largest or 1)
        (layer,) = add_result(
            self.viewer,
            source,
            radius,
            f"radius ({unit})",
            "map",
            contrast_limits=limits,
            **OVERLAY,
        )
        layer.colorbar.visible = True
        mask = add_classes(self.viewer, source, result.in_focus, "in focus", _FOCUS)
        classify = partial(np.less_equal, result.least_threshold.data)
        self._live.follow(source, result.in_focus, mask, classify)

    def _psf_setting(self) -> PsfSetting:
        if self.psf.value == _EXPONENTIAL_POWER:
            return round(float(self.shape.value), 2)
        if self.psf.value != _MEASURED:
            return "disc" if self.psf.value == "disc" else "gaussian"
        if self.measured.value is None:
            raise na.InputError("No PSF layer is chosen; choose the one with the measured PSFs.")
        return LayerInput.of([self.measured.value]).acquisition

    def _show_psf_settings(self) -> None:
        self.shape.visible = self.psf.value == _EXPONENTIAL_POWER
        self.measured.visible = self.psf.value == _MEASURED
