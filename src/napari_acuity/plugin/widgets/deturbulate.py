"""The Remove turbulence widget."""

from __future__ import annotations

import numpy as np
from magicgui.widgets import CheckBox
from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.widgets.score.dock import show_table


class DeturbulateWidget(MethodWidget):
    """Makes one steady, sharp layer from a shimmering sequence, and ranks its frames."""

    functions = (na.deturbulate,)
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.steadied = CheckBox(
            text="Add the steadied frames",
            tooltip="Also add the sequence with its motion taken out. Each frame is computed as "
            "it is shown.",
        )
        self._origin = (0, 0)
        super().__init__(napari_viewer, "Restore", ["keep", "region", self.steadied])

    def job(self, source: LayerInput) -> Call[na.Deturbulated]:
        """Return the call of `deturbulate`."""
        call = self.call(source)
        self._origin = origin_of(call.settings["region"])
        return call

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
