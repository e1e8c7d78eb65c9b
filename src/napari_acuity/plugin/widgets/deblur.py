"""The Deblur widget."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import CheckBox, FloatSpinBox, SpinBox, Widget
from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import RangeEdit, choice
from napari_acuity.plugin.controls.psf_choice import PsfChoice
from napari_acuity.plugin.controls.regions import region_choice, region_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result

_KNOWN = "known PSF"
_SETTINGS = {
    "uniform": ("psf_size", "region", "smoothing"),
    "patches": ("psf_size", "smoothing", "scale", "data_range"),
    "levels": ("psf_size", "region", "levels", "include_sharp", "smoothing", "scale", "data_range"),
    "defocus": ("lens", "max_radius", "smoothing", "data_range"),
    "unsharp": ("amount", "scale", "data_range"),
    _KNOWN: ("smoothing",),
}
_PSF_SIZES = (7, 11, 15, 21, 31, 45, 63, 91, 127)
_PSF_GAP = 8  # px between the image and the PSFs beside it
_USUAL_PEAK = 0.1  # of a PSF that is not computed yet


class DeblurWidget(MethodWidget):
    """Removes blur from a layer, and adds the result with the PSFs or the map that it used."""

    def __init__(self, napari_viewer: Viewer) -> None:
        self.method = choice(
            "Method",
            list(_SETTINGS),
            "uniform: one unknown blur, such as camera shake. patches and levels: only the parts "
            "that look blurred, by a PSF for each patch or each level of blur. defocus: a radius "
            "for each pixel. unsharp: quick and mild. known PSF: deconvolve by one that you give.",
        )
        self.psf = PsfChoice(napari_viewer)
        self.psf_size = choice(
            "PSF size",
            [("automatic", None), *((f"{size} px", size) for size in _PSF_SIZES)],
            "The side of a square that holds the whole blur. The smallest that does is best.",
        )
        self.region = region_choice(
            getattr(napari_viewer, "__wrapped__", napari_viewer), "The patch to learn a PSF from."
        )
        self.levels = SpinBox(
            label="Levels", value=2, min=1, max=8, tooltip="How many levels of blur get a PSF each."
        )
        self.include_sharp = CheckBox(
            text="Include sharp", tooltip="Also deblur the part that looks sharp, by its own PSF."
        )
        self.lens = choice("Lens", ["disc", "gaussian"], "The shape of the lens's defocus.")
        self.max_radius = _number("Max radius", 8, 2, 32, "The largest defocus to try, in pixels.")
        self.amount = _number("Amount", 2, 0.1, 10, "The strength where the blur is greatest.")
        self.smoothing = _number(
            "Smoothing", 1, 0.01, 100, "1 suits the noise. More calms ringing; less keeps texture."
        )
        self.scale = _number(
            "Scale", 1, 1, 32, "How oversampled the image is: 2 if sharp edges are 6 pixels wide."
        )
        self.data_range = RangeEdit()
        self.as_float = CheckBox(
            text="Float result", tooltip="Make the result float32, to keep peaks that would clip."
        )
        settings: list[Widget] = [self.method, *self.psf.widgets, self.psf_size, self.region]
        settings += [self.levels, self.include_sharp, self.lens, self.max_radius, self.amount]
        options: list[Widget] = [self.smoothing, self.scale, self.data_range, self.as_float]
        super().__init__(napari_viewer, "Deblur", settings, options)
        self.method.changed.connect(self._show_settings)
        self.psf.source.changed.connect(self._show_settings)
        self._show_settings()

    def job(self, source: LayerInput) -> Call[Any]:
        """Return the call of `deblur`, or of `deconvolve`."""
        method = self.method.value
        settings = {name: self._setting(name, source) for name in _SETTINGS[method]}
        settings["dtype"] = "float32" if self.as_float.value else None
        if method == _KNOWN:
            return Call(na.deconvolve, source.acquisition, psf=self.psf.value, **settings)
        return Call(na.deblur, source.acquisition, method=method, **settings)

    def add_layers(self, source: LayerInput, result: na.Deblurred | na.Acquisition) -> None:
        """Add the maps, hidden, the PSFs beside the image, and the result on top."""
        viewer = self.viewer
        if isinstance(result, na.Acquisition):
            add_result(viewer, source, result, "deconvolved")
            return
        for name, part in (("radius", result.radius), ("blur", result.blur)):
            if part is not None:
                add_result(viewer, source, part, name, "map", colormap="viridis", visible=False)
        if result.psf is not None:
            beside = (0, source.acquisition.sizes["X"] + _PSF_GAP)
            (layer,) = add_result(
                viewer, source, result.psf, "PSF", "map", offset=beside, colormap="magma"
            )
            layer.contrast_limits = 0, _brightest_blur(layer.data)
        add_result(viewer, source, result.image, "deblurred")
        if result.labels is not None:
            add_result(viewer, source, result.labels, "PSF labels", "labels", visible=False)

    def _setting(self, name: str, source: LayerInput) -> Any:
        if name == "region":
            return region_of(self.region.value, self.layer.value, source)
        if name == "data_range":
            return self.data_range.data_range
        return getattr(self, name).value

    def _show_settings(self) -> None:
        """Show only what the chosen method uses."""
        for name in {name for names in _SETTINGS.values() for name in names}:
            getattr(self, name).visible = name in _SETTINGS[self.method.value]
        self.psf.show(self.method.value == _KNOWN)


def _number(label: str, value: float, least: float, most: float, tooltip: str) -> FloatSpinBox:
    return FloatSpinBox(label=label, value=value, min=least, max=most, step=0.25, tooltip=tooltip)


def _brightest_blur(psfs: Any) -> float:
    """Return a white for PSFs that passes over the single points, beside which all else is dark."""
    if hasattr(psfs, "dask"):
        return _USUAL_PEAK
    return float(psfs[psfs < 1].max()) or 1.0
