"""The Deblur widget."""

from __future__ import annotations

from typing import Any

import numpy as np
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
    joins_channels = True
    preview_pixels = 256 * 256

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
        if _is_unchanged(result):
            self.runner.status.value = "No layer was added."
            return
        for name, part in (("radius", result.radius), ("blur", result.blur)):
            if part is not None:
                add_result(viewer, source, part, name, "map", colormap="viridis", visible=False)
        if result.psf is not None:
            beside = (0, source.acquisition.sizes["X"] + _PSF_GAP)
            psfs = add_result(
                viewer,
                source,
                result.psf,
                "PSF",
                "map",
                offset=beside,
                **_psf_look(result.psf.data),
            )
            for number, layer in enumerate(psfs):  # those of the channels go under one another
                down = number * (result.psf.sizes["Y"] + _PSF_GAP) * layer.scale[-2]
                layer.translate = (
                    *layer.translate[:-2],
                    layer.translate[-2] + down,
                    layer.translate[-1],
                )
        add_result(viewer, source, result.image, "deblurred")
        if result.labels is not None:
            add_result(viewer, source, result.labels, "PSF labels", "labels", visible=False)


def _is_unchanged(result: na.Deblurred) -> bool:
    """Tell whether every PSF is a single point. The method then warns, and says what to try."""
    psfs = None if result.psf is None else result.psf.data
    return isinstance(psfs, np.ndarray) and bool(np.isin(psfs, (0, 1)).all())


def _psf_look(psfs: Any) -> dict[str, Any]:
    """Return the keywords for a layer of PSFs. Their contrast ignores those that are one point."""
    peak = float(psfs[psfs < 1].max()) if isinstance(psfs, np.ndarray) else _USUAL_PEAK
    return {"colormap": "magma", "contrast_limits": (0, peak or 1.0)}
