"""The Focus stack widget."""

from __future__ import annotations

from functools import partial
from typing import Any
from weakref import WeakSet

import numpy as np
from magicgui.widgets import PushButton
from napari import Viewer
from napari.layers import Layer

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.plugin.base import previews
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.live_preview import PreviewJob
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import note
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.stack_layers import add_focus_stack
from napari_acuity.plugin.settings.alignment import AlignChoice
from napari_acuity.plugin.settings.form import parameter_of
from napari_acuity.stacking.focus_stack import packed_verdicts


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
        self._verdicts: Any = None
        self._judged: WeakSet[Layer] = WeakSet()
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
        self.runner.on_click(self.preview_button, self.preview.once)

    def layer_chosen(self) -> None:
        """Clear a verdict on another stack."""
        if self.layer.value not in self._judged:
            self._clear_verdict()

    def forget_run(self) -> None:
        """Clear the verdict too."""
        super().forget_run()
        self._clear_verdict()

    def job(self, source: LayerInput) -> Call[na.FocusStack]:
        """Return the call of `focus_stack`."""
        self._clear_verdict()
        return self.call(source)

    def preview_job(self, source: LayerInput, area: Window, at: Index) -> PreviewJob:
        """Fuse all that is in view, binned to the resolution of the screen."""
        call = self.call(source)
        if isinstance(call.settings["align"], na.Alignment):  # it does not fit the binned planes
            call.settings["align"] = True
        return partial(previews.of_binned, call, area, at)

    def add_layers(self, source: LayerInput, result: na.FocusStack) -> None:
        """Show the fused image, and what it says about the acquisition."""
        self._judged = WeakSet(source.layers)
        add_focus_stack(self.viewer, source, result)
        self.alignment.offer(result.alignment)
        is_lazy = self.judge_button.visible = not isinstance(result.used, np.ndarray)
        self._verdicts = packed_verdicts(result)
        if is_lazy:
            return
        self.verdict.value = str(result.verdict)

    def _judge(self) -> None:
        from napari_acuity.batch.computing import compute_together

        def show(verdicts: list[Array]) -> None:
            self.verdict.value = str(na.Verdict.of(verdicts[0]))
            self.judge_button.hide()

        self.runner.start(partial(compute_together, [self._verdicts]), show)

    def _clear_verdict(self) -> None:
        self.verdict.value, self._verdicts = "", None
        self.judge_button.hide()
