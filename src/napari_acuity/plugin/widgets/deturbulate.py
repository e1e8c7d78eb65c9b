"""The Remove turbulence widget."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import CheckBox, PushButton
from napari import Viewer

import napari_acuity as na
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.base.warm_up import NO_SETTINGS
from napari_acuity.plugin.controls.plot import CurvePlot
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.widgets.score.dock import show_table
from napari_acuity.restoration.turbulence.interactive import rank_frames, sharpen_again


@dataclass
class _Run:
    """The last restoration. `settings` are those that Batch takes, and follow the sharpening."""

    source: LayerInput
    settings: dict[str, Any]
    result: na.Deturbulated


class DeturbulateWidget(MethodWidget):
    """Makes one steady, sharp layer from a shimmering sequence, and ranks its frames."""

    functions = (na.deturbulate,)
    joins_channels = True
    warm_up_settings = NO_SETTINGS

    def __init__(self, napari_viewer: Viewer) -> None:
        self.steadied = CheckBox(
            text="Add the steadied frames",
            tooltip="Also add the sequence with its motion removed. Each frame is computed when "
            "it is shown.",
        )
        self.rank_button = PushButton(
            text="Rank frames",
            tooltip="Quickly plot the sharpness of the frames, to choose how many to keep.",
        )
        self.plot = CurvePlot(napari_viewer, "Click or drag to set how many frames are kept.")
        self.plot.hide()
        self._percentages = np.empty(0)
        self._started: dict[str, Any] = {}
        self._last: _Run | None = None
        super().__init__(
            napari_viewer,
            "Restore",
            ["region", self.rank_button, self.plot, "keep", "psf_sigma", self.steadied],
        )
        self.runner.on_click(self.rank_button, self._rank)
        self.plot.picked.connect(self._cut_at)
        self.keep.changed.connect(self.plot.set_cursor)
        self.psf_sigma.changed.connect(lambda: self.runner.guarded(self._sharpen))

    def layer_chosen(self) -> None:
        """Hide the ranking of another layer, and leave that layer's result as it is."""
        self.plot.hide()
        self._last = None

    def forget_run(self) -> None:
        """Free the last restoration."""
        super().forget_run()
        self._last = None

    def job(self, source: LayerInput) -> Call[na.Deturbulated]:
        """Return the call of `deturbulate`."""
        call = self.call(source)
        self._started, self._last = call.settings, None
        return call

    def add_layers(self, source: LayerInput, result: na.Deturbulated) -> None:
        """Add the sharp image on top of the others, and show the ranking."""
        viewer, ranking = self.viewer, result.ranking
        offset = origin_of(self._started["region"])
        if self.steadied.value:
            add_result(viewer, source, result.steadied(lazy=True), "steadied", offset=offset)
        add_result(viewer, source, result.fused, "fused", offset=offset, visible=False)
        add_result(viewer, source, result.image, "restored", offset=offset)
        if self._last is None:
            level = None if ranking.used.all() else float(ranking.sharpness[ranking.used].min())
            show_table(viewer, ranking, source, plot="sharpness", level=level, front=False)
            self._plot(ranking)
        self._last = _Run(source, self._started, result)
        sigmas = ", ".join(f"{sigma:.2f}" for sigma in np.ravel(result.psf_sigma))
        self.runner.status.value = (
            f"Used {ranking.used.sum()} of {len(ranking)} frames. PSF sigma {sigmas} px."
        )
        self._sharpen()  # the setting may have changed meanwhile

    def _rank(self) -> None:
        source = self.layer_input()
        region = self.call(source).settings["region"]
        self.runner.start(Call(rank_frames, source.acquisition, region=region), self._plot)

    def _plot(self, ranking: pd.DataFrame) -> None:
        sharpness = np.sort(ranking["sharpness"].dropna())[::-1]
        self._percentages = 100 * np.arange(1, len(sharpness) + 1) / len(sharpness)
        curve = {"sharpness": sharpness}
        self.plot.draw(self._percentages, curve, "frames, sharpest first (%)", "sharpness")
        self.plot.show()
        self.plot.set_cursor(self.keep.value)

    def _cut_at(self, number: int) -> None:
        self.keep.value = self._percentages[number]

    def _sharpen(self) -> None:
        """Redo only the last step of the last run, if the PSF sigma is no longer the same."""
        if (last := self._last) is None:
            return
        sigma = self.settings.controls["psf_sigma"].argument(last.source)

        def show(result: na.Deturbulated) -> None:
            last.settings["psf_sigma"] = sigma
            self.show_result(last.source, result)

        if sigma != last.settings["psf_sigma"]:
            again = partial(sharpen_again, last.result, sigma)
            self.runner.start(lambda progress: again(progress=progress), show)
