"""The Focus stack widget."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import PushButton
from napari import Viewer
from napari.layers import Layer

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, whole_window
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import note
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.plugin.layers.coordinates import plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.stack_layers import add_focus_stack
from napari_acuity.plugin.settings.alignment import AlignChoice
from napari_acuity.plugin.settings.form import parameter_of
from napari_acuity.stacking.focus_stack import verdict_figures
from napari_acuity.stacking.fusion.preview import binned


class StackWidget(MethodWidget):
    """Fuses a focus stack into one sharp layer, with its depth and confidence."""

    functions = (na.focus_stack,)
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.alignment = AlignChoice(parameter_of(na.focus_stack, "align"))
        self.preview_button = PushButton(
            text="Preview", tooltip="Quickly fuse what is in view, at the screen's resolution."
        )
        self.verdict = note()
        self.judge_button = PushButton(
            text="Judge the acquisition",
            tooltip="Large data is fused only where you look. The verdict needs to read all of it.",
        )
        self._figures: Any = None
        self._previews: list[Layer] = []
        self._previewing = False
        super().__init__(
            napari_viewer,
            "Fuse",
            options=[self.preview_button],
            below=[self.verdict, self.judge_button],
            controls={"align": self.alignment},
        )
        self.skip_idle.text = "Skip idle planes"
        self.judge_button.hide()
        self.judge_button.clicked.connect(self._judge)
        self.alignment.attach(self.runner)
        self.runner.on_click(self.preview_button, self._preview)

    def accepts(self, layer: Layer) -> bool:
        """Offer stacks, but no preview of one."""
        is_new = self._previewing and layer not in self.layer.choices
        return super().accepts(layer) and not is_new and layer not in self._previews

    def job(self, source: LayerInput) -> Call[na.FocusStack]:
        """Return the call of `focus_stack`."""
        self.verdict.value = ""
        return self.call(source)

    def add_layers(self, source: LayerInput, result: na.FocusStack) -> None:
        """Show the fused image, and what it says about the acquisition."""
        self._remove_previews()
        add_focus_stack(self.viewer, source, result)
        self.alignment.offer(result.alignment)
        is_lazy = self.judge_button.visible = not isinstance(result.used, np.ndarray)
        self._figures = verdict_figures(result)
        if is_lazy:
            return
        used = result.used.reshape(-1, result.used.shape[-1]).any(0)
        count = "" if used.all() else f"Fused {used.sum()} of {used.size} planes. "
        self.verdict.value = f"{count}{result.verdict}"

    def _judge(self) -> None:
        from napari_acuity.batch.computing import compute_together

        def show(figures: list[Array]) -> None:
            self.verdict.value = str(na.Verdict.of(figures[0]))
            self.judge_button.hide()

        self.runner.start(partial(compute_together, [self._figures]), show)

    def _preview(self) -> None:
        source = self.layer_input()
        settings = self.call(source, region=None, crop=False).settings
        region, at = self._in_view(source), plane_shown(self.viewer, source)
        if isinstance(settings["align"], na.Alignment):  # it does not fit the binned planes
            settings["align"] = True

        def work(progress: Progress) -> tuple[na.Acquisition, int]:
            small, side = binned(source.acquisition, region, at, progress.part(0, 0.4))
            image = na.focus_stack(small, progress=progress.part(0.4, 1), **settings).image
            return replace(image, call=""), side  # no public call gives the binned planes

        def show(made: tuple[na.Acquisition, int]) -> None:
            self._remove_previews()
            selected = self.viewer.layers.selection.active
            self._previewing = True
            try:
                place: dict[str, Any] = {"factor": 1 / made[1], "offset": origin_of(region)}
                self._previews = add_result(self.viewer, source, made[0], "preview", **place)
            finally:
                self._previewing = False
            self.viewer.layers.selection.active = selected

        self.runner.start(work, show)

    def _in_view(self, source: LayerInput) -> Window:
        """Return the rectangle of the input that the canvas shows."""
        layer, sizes = self.layer.value, source.acquisition.sizes
        shown = [source.layer_axes.index(axis) for axis in "YX"]
        first = self.viewer.dims.ndim - layer.ndim
        if sorted(self.viewer.dims.displayed) != sorted(first + number for number in shown):
            return whole_window((sizes["Y"], sizes["X"]))
        factors = layer.downsample_factors[layer.data_level]
        starts, stops = ((layer.corner_pixels + np.array([[0], [1]])) * factors)[:, shown].astype(
            int
        )
        rows, columns = map(
            slice, starts.tolist(), np.minimum(stops, (sizes["Y"], sizes["X"])).tolist()
        )
        return rows, columns

    def _remove_previews(self) -> None:
        for layer in self._previews:
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)
        self._previews = []
