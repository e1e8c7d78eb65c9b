"""The Denoise widget."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from napari import Viewer
from napari.layers import Layer

import napari_acuity as na
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice
from napari_acuity.plugin.controls.plot import CurvePlot
from napari_acuity.plugin.controls.table import FrameTable
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.placed_results import placing
from napari_acuity.plugin.settings.by_type import text_field
from napari_acuity.plugin.settings.control import Control
from napari_acuity.plugin.settings.form import parameter_of
from napari_acuity.plugin.settings.psf import PsfChoice
from napari_acuity.restoration.denoising.denoisers import DENOISERS, ERROR_REMOVED, parse_values

_WARM_UP = {"filter": "collaborative", "values": [1.0]}  # the only filter with numba kernels


@dataclass
class _Curve:
    """The last search, and the layers that show one of its settings."""

    source: LayerInput
    settings: dict[str, Any]
    tuned: na.Tuned
    layers: list[Layer]
    shown: float
    wanted: float


class DenoiseWidget(MethodWidget):
    """Finds a filter's best setting, plots the search, and shows any setting that is clicked."""

    functions = (na.tune,)
    joins_channels = True
    warm_up_settings = _WARM_UP
    preview_pixels = 192 * 192

    def __init__(self, napari_viewer: Viewer) -> None:
        self.filter = choice(
            "Filter",
            list(DENOISERS),
            "The filter to tune. collaborative gives the best result on most images, and the "
            "others are faster. deconvolution also removes a known blur.",
        )
        self.psf = PsfChoice(napari_viewer)
        values = text_field(
            parameter_of(na.tune, "values"),
            parse_values,
            "from the noise",
            "Type them as in 0.5 1 2, in the unit of the plot.",
        )
        self.plot = CurvePlot(napari_viewer, "Click a point to see the result at that setting.")
        self.table = FrameTable()
        self.table.tooltip = "Click a row to see the result at that setting."
        self._curve: _Curve | None = None
        self._settings: dict[str, Any] = {}
        super().__init__(
            napari_viewer,
            "Denoise",
            ["filter", "psf"],
            below=[self.plot, self.table],
            controls={"filter": Control(self.filter), "psf": self.psf, "values": values},
        )
        self.plot.visible = self.table.visible = False
        self.plot.picked.connect(self._pick)
        self.table.picked.connect(self._pick)
        self.settings.changed.connect(self._show_psf)
        self._show_psf()

    def call(self, source: LayerInput, **replaced: Any) -> Call[na.Tuned]:
        """Return the call of `tune`, with a PSF only for the filter that takes one."""
        call = super().call(source, **replaced)
        if self.filter.value != "deconvolution":
            call.settings.pop("psf", None)
        return call

    def job(self, source: LayerInput) -> Call[na.Tuned]:
        """Return the call, and remember its settings for the points of the plot."""
        call = self.call(source)
        self._settings = {name: v for name, v in call.settings.items() if name != "values"}
        return call

    def add_layers(self, source: LayerInput, result: na.Tuned) -> None:
        """Add the best result, and show the score of every setting."""
        layers = add_result(self.viewer, source, result.image, "denoised")
        self._curve = _Curve(source, self._settings, result, layers, result.value, result.value)
        setting = DENOISERS[self._settings["filter"]].setting
        metric = self._settings.get("metric") or ERROR_REMOVED
        best = result.value, result.scores.max()
        self.plot.draw(
            result.values, {metric: result.scores}, setting, metric, mark=best, log_x=True
        )
        self.table.set_frame(pd.DataFrame({setting: result.values, metric: result.scores}))
        self.plot.visible = self.table.visible = True
        self._report(self._curve)

    def _show_psf(self) -> None:
        self.psf.show(self.filter.value == "deconvolution")

    def _pick(self, number: int) -> None:
        if self._curve is not None:
            self._curve.wanted = self._curve.tuned.values[number]
            self._catch_up(self._curve)

    def _catch_up(self, curve: _Curve) -> None:
        """Filter at the setting last picked. A pick during the work is handled afterwards."""
        if curve.wanted != curve.shown or curve.layers[0] not in self.viewer.layers:
            lazy = hasattr(curve.tuned.image.data, "dask")
            data = curve.source.acquisition
            call = Call(na.tune, data, values=[curve.wanted], lazy=lazy, **curve.settings)
            self.runner.start(call, partial(self._replace_result, curve))

    def _replace_result(self, curve: _Curve, result: na.Tuned) -> None:
        with placing(type(self).__name__):
            curve.layers = add_result(self.viewer, curve.source, result.image, "denoised")
        self.offer_results(curve.source, curve.layers)
        curve.shown = result.value
        self._report(curve)
        self._catch_up(curve)

    def _report(self, curve: _Curve) -> None:
        self.plot.set_cursor(curve.shown)
        best = (
            "the best" if curve.shown == curve.tuned.value else f"the best is {curve.tuned.value:g}"
        )
        self.runner.status.value = f"Showing {curve.shown:g} ({best})."
