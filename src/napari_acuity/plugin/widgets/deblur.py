"""The Deblur widget."""

from __future__ import annotations

from typing import Any

from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.settings.control import Control
from napari_acuity.plugin.settings.form import Function, parameter_of
from napari_acuity.plugin.settings.psf import PsfChoice

_KNOWN = "known PSF"
_MAIN_SETTINGS = ("psf_size", "region", "levels", "include_sharp", "lens", "max_radius", "amount")
_PSF_GAP = 8  # px between the image and the PSFs beside it
_USUAL_PEAK = 0.1  # of a PSF that is not computed yet


class DeblurWidget(MethodWidget):
    """Removes blur from a layer, and adds the result with the PSFs or the map that it used."""

    functions = (na.deblur, na.deconvolve)

    def __init__(self, napari_viewer: Viewer) -> None:
        method = parameter_of(na.deblur, "method")
        tooltip = f"{method.text} '{_KNOWN}' removes a blur that you give."
        self.psf = PsfChoice(napari_viewer)
        super().__init__(
            napari_viewer,
            "Deblur",
            ["method", "psf", *_MAIN_SETTINGS],
            controls={
                "method": Control(choice("Method", [*method.choices, _KNOWN], tooltip)),
                "psf": self.psf,
            },
        )
        self.as_float = self.dtype

    def chosen_function(self) -> Function:
        """Return `deconvolve` for a known PSF, and else `deblur`."""
        return self.functions[self.method.value == _KNOWN]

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


def _brightest_blur(psfs: Any) -> float:
    """Return an upper contrast limit for PSFs. It ignores the PSFs that are one bright pixel."""
    if hasattr(psfs, "dask"):
        return _USUAL_PEAK
    return float(psfs[psfs < 1].max()) or 1.0
