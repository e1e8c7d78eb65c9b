"""The Focus stack widget."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, LineEdit, PushButton
from napari import Viewer
from napari.layers import Layer

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, whole_window
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice, note, row
from napari_acuity.plugin.controls.regions import origin_of, region_choice, region_of
from napari_acuity.plugin.controls.stack_controls import AlignControls, ChannelChoice, crop_box
from napari_acuity.plugin.layers.coordinates import plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.stack_layers import add_focus_stack
from napari_acuity.stacking.focus_stack import verdict_figures
from napari_acuity.stacking.fusion.preview import binned
from napari_acuity.stacking.selection import parse_planes


class StackWidget(MethodWidget):
    """Fuses a focus stack into one sharp layer, with its depth and confidence."""

    stack_axis = "Z"
    joins_channels = True

    def __init__(self, napari_viewer: Viewer) -> None:
        self.method = choice(
            "Method",
            ["blend", "matting"],
            "blend mixes the planes band by band, and averages noise away. "
            "matting picks one depth for each pixel.",
        )
        self.alignment = AlignControls(
            [("auto", "auto"), ("always", True), ("never", False)],
            "Correct shift, rotation, focus breathing and flicker. "
            "auto leaves a stack that did not move untouched.",
        )
        self._channels = ChannelChoice(
            "All channels follow this one's focus, which keeps colocalisation true. "
            "With none, each channel is fused on its own."
        )
        self.align, self.reference_channel = self.alignment.box, self._channels.box
        self.planes = LineEdit(
            label="Planes", tooltip="The planes to fuse, counted from 0, such as 2-9 or 0-4, 6-11."
        )
        self.planes.native.setPlaceholderText("all")
        self.skip_idle = CheckBox(
            text="Skip idle planes",
            tooltip="Leave out the planes that add nothing: those that are nowhere the sharpest.",
        )
        self.region = region_choice(getattr(napari_viewer, "__wrapped__", napari_viewer))
        self.crop = crop_box()
        self.preview_button = PushButton(
            text="Preview", tooltip="Quickly fuse what is in view, at the screen's resolution."
        )
        self.verdict = note()
        self.judge_button = PushButton(
            text="Judge the acquisition",
            tooltip="Large data is fused only as it is looked at. A verdict takes a pass over all.",
        )
        self._figures: Any = None
        self._previews: list[Layer] = []
        self._previewing = False
        options = [
            *(self.method, self.align, self.reference_channel, self.planes, self.region),
            row(self.skip_idle, self.crop),
            row(self.preview_button, self.alignment.save_button),
        ]
        super().__init__(
            napari_viewer, "Fuse", options=options, below=[self.verdict, self.judge_button]
        )
        self.judge_button.hide()
        self.judge_button.clicked.connect(self._judge)
        self.alignment.attach(self)
        self.axes.changed.connect(self.layer_chosen)
        self.preview_button.clicked.connect(lambda: self.runner.guarded(self._preview))

    def accepts(self, layer: Layer) -> bool:
        """Offer stacks, but no preview of one."""
        is_new = self._previewing and layer not in self.layer.choices
        return super().accepts(layer) and not is_new and layer not in self._previews

    def layer_chosen(self) -> None:
        """List the input's channels."""
        self._channels.follow(self)

    def job(self, source: LayerInput) -> Call[na.FocusStack]:
        """Return the call of `focus_stack`."""
        self.verdict.value = ""
        region = region_of(self.region.value, self.layer.value, source)
        settings = self._settings() | {"region": region, "crop": self.crop.value}
        return Call(na.focus_stack, source.acquisition, **settings)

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

    def _settings(self) -> dict[str, Any]:
        return {
            "method": self.method.value,
            "align": self.align.value,
            "reference_channel": self.reference_channel.value,
            "planes": parse_planes(self.planes.value),
            "skip_idle": self.skip_idle.value,
        }

    def _preview(self) -> None:
        source, settings = self.layer_input(), self._settings()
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
