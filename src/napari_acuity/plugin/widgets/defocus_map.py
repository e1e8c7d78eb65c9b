"""The Defocus map widget."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import FloatSpinBox
from napari import Viewer
from napari.layers import Image

import napari_acuity as na
from napari_acuity.core.acquisition import pixel_size
from napari_acuity.maps.defocus.defocus_map import IN_FOCUS_RADIUS
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.base.warm_up import NO_SETTINGS
from napari_acuity.plugin.controls.basic import choice, layer_choice
from napari_acuity.plugin.layers.class_layers import (
    BLUE,
    CLEAR,
    OVERLAY,
    LiveThreshold,
    add_classes,
)
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.settings.by_type import slider
from napari_acuity.plugin.settings.control import Control
from napari_acuity.plugin.settings.form import parameter_of

_FOCUS = {"out of focus": CLEAR, "in focus": BLUE}
_EXPONENTIAL_POWER, _MEASURED = "exponential power", "measured"


class _LensChoice(Control):
    """The control for ``psf``: a named shape, a number for a shape, or a layer."""

    def __init__(self, viewer: Viewer) -> None:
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
            lambda layer: isinstance(layer, Image),
            "Pictures of a point at a few amounts of defocus, with the image's pixel size.",
            none="choose a layer",
        )
        kinds = choice(
            "PSF",
            [*parameter_of(na.defocus_map, "psf").choices, _EXPONENTIAL_POWER, _MEASURED],
            "The shape of the blur: a disc for a camera lens, a Gaussian for slight defocus "
            "and most microscopes, a shape between the two, or a measured one.",
        )
        super().__init__(kinds, self.shape, self.measured)

    def show(self, shown: bool) -> None:
        self.shape.visible = self.widget.value == _EXPONENTIAL_POWER
        self.measured.visible = self.widget.value == _MEASURED

    def argument(self, source: LayerInput) -> Any:
        if self.widget.value == _EXPONENTIAL_POWER:
            return round(float(self.shape.value), 2)
        if self.widget.value != _MEASURED:
            return self.widget.value
        if self.measured.value is None:
            raise na.InputError("No PSF layer is chosen; choose the one with the measured PSFs.")
        return LayerInput.of([self.measured.value]).acquisition


class DefocusMapWidget(MethodWidget):
    """Maps the radius of a layer's defocus blur, and segments what is in focus."""

    functions = (na.defocus_map,)
    warm_up_settings = NO_SETTINGS
    preview_pixels = 384 * 384
    preview_look = OVERLAY

    def __init__(self, napari_viewer: Viewer) -> None:
        lens = _LensChoice(napari_viewer)
        self.shape, self.measured = lens.shape, lens.measured
        self._automatic = IN_FOCUS_RADIUS  # where the slider is, unless the user has moved it
        parameter = parameter_of(na.defocus_map, "threshold")
        threshold = slider(replace(parameter, default=self._automatic), 0.1)
        self._live = LiveThreshold(napari_viewer, threshold.widget, _FOCUS)
        super().__init__(
            napari_viewer,
            "Map defocus",
            ["psf", "max_radius", "threshold"],
            below=[self._live],
            controls={"psf": lens, "threshold": threshold},
        )
        self.listen(self.viewer.layers.events.removed, self._live.forget_removed)
        self.max_radius.changed.connect(self._fit_slider)
        self._fit_slider()

    def job(self, source: LayerInput) -> Call[na.DefocusMap]:
        """Return the call, with an automatic threshold until the user moves the slider."""
        is_untouched = self._live.threshold == self._automatic
        return self.call(source, **{"threshold": None} if is_untouched else {})

    def add_layers(self, source: LayerInput, result: na.DefocusMap) -> None:
        """Add the radius, in µm if the layer is calibrated, and over it the mask, hidden."""
        if self._live.threshold == self._automatic:
            self._automatic = round(result.threshold, 1)
            with self.threshold.changed.blocked():  # which would redraw the last run's mask
                self.threshold.max = max(self.threshold.max, 2 * self._automatic)
                self.threshold.value = self._automatic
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
        self.viewer.layers.selection.active = layer  # so that the status bar gives its value

    def _fit_slider(self) -> None:
        threshold = self._live.threshold
        self.threshold.max = max(self.max_radius.value, threshold)
        self.threshold.value = threshold
