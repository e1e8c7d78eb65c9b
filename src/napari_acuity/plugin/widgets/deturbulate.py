"""The Remove turbulence widget."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from magicgui.widgets import CheckBox, FloatSpinBox, SpinBox
from napari import Viewer

import napari_acuity as na
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice
from napari_acuity.plugin.controls.regions import origin_of, region_choice, region_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.widgets.score.dock import show_table

_SIGMA_STEP = 0.1


class DeturbulateWidget(MethodWidget):
    """Makes one steady, sharp layer from a shimmering sequence, and ranks its frames."""

    stack_axis = "T"
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.keep = SpinBox(
            label="Keep (%)",
            value=100,
            min=1,
            max=100,
            tooltip="The share of the frames to use, sharpest first. Fewer is quicker and noisier.",
        )
        self.region = region_choice(napari_viewer, "The part of the frames to restore.")
        self.steadied = CheckBox(
            text="Add the steadied frames",
            tooltip="Also add the sequence with its motion taken out. Each frame is computed as "
            "it is shown.",
        )
        self.registration = choice(
            "Registration",
            ["splines", "flow"],
            "splines refines optical flow with symmetric B-splines. flow alone is quicker.",
        )
        self.psf_sigma = FloatSpinBox(
            label="PSF sigma",
            value=-_SIGMA_STEP,
            min=-_SIGMA_STEP,
            max=10,
            step=_SIGMA_STEP,
            tooltip="The σ in pixels of the blur to remove at the end, 0 for none. Lower it if "
            "edges get rims.",
        )
        self.psf_sigma.native.setSpecialValueText("measured")
        self._origin = (0, 0)
        settings = [self.keep, self.region, self.steadied]
        super().__init__(napari_viewer, "Restore", settings, [self.registration, self.psf_sigma])

    def job(self, source: LayerInput) -> Callable[[Progress], na.Deturbulated]:
        """Return the call of `deturbulate`."""
        region = region_of(self.region.value, self.layer.value, source)
        self._origin = origin_of(region)
        return Call(
            na.deturbulate,
            source.acquisition,
            keep=self.keep.value,
            region=region,
            registration=self.registration.value,
            psf_sigma=self.psf_sigma.value if self.psf_sigma.value >= 0 else None,
        )

    def add_layers(self, source: LayerInput, result: na.Deturbulated) -> None:
        """Add the sharp image on top of the others, and put the ranking in the score dock."""
        viewer, offset, ranking = self.viewer, self._origin, result.ranking
        if self.steadied.value:
            add_result(viewer, source, result.steadied(lazy=True), "steadied", offset=offset)
        add_result(viewer, source, result.fused, "fused", offset=offset, visible=False)
        add_result(viewer, source, result.image, "restored", offset=offset)
        level = None if ranking.used.all() else float(ranking.sharpness[ranking.used].min())
        show_table(viewer, ranking, source, plot="sharpness", level=level, front=False)
        sigmas = ", ".join(f"{sigma:.2f}" for sigma in np.ravel(result.psf_sigma))
        self.runner.status.value = (
            f"Used {ranking.used.sum()} of {len(ranking)} frames. PSF sigma {sigmas} px."
        )
