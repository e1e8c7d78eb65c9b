"""A quick result for the part of the image that is in view, which follows the settings."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox
from napari import Viewer
from napari.layers import Layer
from qtpy.QtCore import QTimer

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import collect_warnings, explain
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.layers.coordinates import area_in_view, plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.placed_results import placing

_DELAY_MS = 250  # after the last change, so that dragging starts only one run
_MAKER = "preview"


@dataclass(frozen=True)
class Preview:
    """An image to show over the input.

    Attributes
    ----------
    offset, factor
        Where it lies, as in `LayerInput.geometry`.
    look : mapping
        For a map, the keywords of its layer. Without them it is shown like the input.
    """

    image: Acquisition
    offset: tuple[int, int]
    factor: float = 1
    look: Mapping[str, Any] = field(default_factory=dict)


PreviewJob = Callable[[Progress], Preview]


class LivePreview:
    """Runs one preview at a time. A change cancels that run, and its result is never shown.

    Parameters
    ----------
    take_input : callable
        Returns the widget's input.
    make_job : callable
        Takes the input, the area in view and the plane at the sliders, and returns the work.
    """

    def __init__(
        self,
        viewer: Viewer,
        runner: Runner,
        take_input: Callable[[], LayerInput],
        make_job: Callable[[LayerInput, Window, Index], PreviewJob],
    ) -> None:
        self._viewer, self._runner = viewer, runner
        self._take_input, self._make_job = take_input, make_job
        self.box = CheckBox(
            text="Live preview",
            tooltip="Show the result for the part in view, and update it whenever a setting or the "
            "view changes. Of a large view, only the middle is shown.",
        )
        self.busy = False
        self._layers: list[Layer] = []
        self._wanted: object = None  # what the latest run is for
        self._timer = QTimer(runner.native)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._start)
        self.box.changed.connect(self._on_switched)

    def settings_changed(self) -> None:
        """Drop the run that is going on, and start another soon."""
        self._wanted = None
        self.view_changed()

    def view_changed(self) -> None:
        """Start another run soon, if a different part of the image is then in view."""
        if self.box.value:
            self._timer.start(_DELAY_MS)

    def once(self) -> None:
        """Make one preview, as the runner's job."""
        source = self._take_input()
        job = self._make_job(source, *self._view_of(source))
        self._runner.start(job, partial(self._show, source))

    def stop(self) -> None:
        """Switch the preview off, and delete its layers."""
        self.box.value, self._wanted = False, None
        self._timer.stop()
        self._remove_apart_from([])

    def _on_switched(self, on: bool) -> None:
        if on:
            self._start()
        else:
            self.stop()

    def _view_of(self, source: LayerInput) -> tuple[Window, Index]:
        return area_in_view(self._viewer, source), plane_shown(self._viewer, source)

    def _start(self) -> None:
        try:
            source = self._take_input()
            view = self._view_of(source)
            if view == self._wanted:
                return
            if self.busy:
                self._wanted = None  # that run stops at its next step, and then calls this again
                return
            job = self._make_job(source, *view)
        except Exception as error:
            self._fail(error)
            return
        self._wanted, self.busy = view, True
        self._runner.status.value = "Making the preview…"
        threading.Thread(target=self._work, args=(source, job, view), name="preview").start()

    def _work(self, source: LayerInput, job: PreviewJob, view: object) -> None:
        def is_wanted(*_: object) -> bool:
            return self._wanted is view and threading.main_thread().is_alive()

        with collect_warnings() as messages:
            try:
                outcome = partial(self._show, source, job(Progress(is_wanted)), messages)
            except Exception as error:
                outcome = partial(self._fail, error)
        self._runner.post(partial(self._finish, view, outcome))

    def _finish(self, view: object, outcome: Callable[[], None]) -> None:
        self.busy = False
        if self._wanted is view:
            outcome()
        elif self.box.value and not self._timer.isActive():
            self._start()

    def _fail(self, error: Exception) -> None:
        """Say what is wrong in the widget only, to avoid a notification at every change."""
        self._wanted = None
        self._remove_apart_from([])
        self._runner.status.value = f"No preview: {explain(error)}"

    def _show(self, source: LayerInput, made: Preview, messages: list[str] | None = None) -> None:
        selected = set(self._viewer.layers.selection)
        image = replace(made.image, call="")  # no public call gives just this part
        with placing(_MAKER):
            place: dict[str, Any] = {"factor": made.factor, "offset": made.offset, **made.look}
            kind = "map" if made.look else "like source"
            layers = add_result(self._viewer, source, image, "preview", kind, preview=True, **place)
            self._remove_apart_from(layers)
            self._viewer.layers.selection = {one for one in selected if one in self._viewer.layers}
        self._runner.status.value = " ".join(["This is a preview.", *(messages or [])[:1]])

    def _remove_apart_from(self, layers: list[Layer]) -> None:
        earlier, self._layers = self._layers, layers
        with placing(_MAKER):
            for layer in earlier:
                if layer not in layers and layer in self._viewer.layers:
                    self._viewer.layers.remove(layer)
