"""The frame of every widget: choose a layer, press a button, get layers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

from magicgui.widgets import Container, LineEdit, PushButton, Widget
from napari import Viewer
from napari.layers import Image, Layer

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import InputError
from napari_acuity.core.lazy.large_data import wants_lazy
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.io.result_parts import parts_of
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.controls.basic import Fold, form, layer_choice, refresh_choices
from napari_acuity.plugin.layers.coordinates import plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, channel_layers
from napari_acuity.plugin.layers.layer_data import guess_axes

_LEAST_WIDTH = 300  # pixels, in which a dock's title is not cut off


class MethodWidget(Container[Widget]):
    """A widget that follows the selected layer and runs one method on it.

    A subclass makes its controls, and provides `job` and `add_layers`. Its constructor's
    parameter must be named ``napari_viewer`` for napari to pass the viewer. If the job is a
    `Call`, large data is computed as it is looked at, and each run can be repeated as a batch.

    Parameters
    ----------
    action : str
        The text of the Run button.
    settings, options : sequence of Widget
        The controls that are always shown, and the rare ones that are folded away.
    below : sequence of Widget
        What follows the Run button, such as a plot.
    """

    stack_axis: ClassVar[str | None] = None
    """Z or T if the method consumes that axis. Single images are then not offered."""

    joins_channels: ClassVar[bool] = False
    """Whether the layers opened as channels together with the chosen one come along, as C."""

    def __init__(
        self,
        viewer: Viewer,
        action: str,
        settings: Sequence[Widget] = (),
        options: Sequence[Widget] = (),
        below: Sequence[Widget] = (),
    ) -> None:
        # napari hands plugins a proxy, whose layers are not identical to the viewer's.
        self.viewer: Viewer = getattr(viewer, "__wrapped__", viewer)
        self.layer = layer_choice(self.viewer, "Layer", self.accepts, "The layer to work on.")
        self.axes = LineEdit(
            label="Axes",
            tooltip="A letter for each axis of the layer: T time, Z focus, C channel, Y, X, "
            "and S for the colours of an RGB image.",
        )
        self.axes.native.setPlaceholderText("such as TZYX")
        self.more = Fold("More options", [self.axes, *options])
        self.runner = Runner(action, self._run)
        self.batch_button = PushButton(
            text="Batch…", tooltip="Run the settings just tried on many files."
        )
        self.runner.run_button.native.parent().layout().addWidget(self.batch_button.native)
        self.batch_button.hide()
        self.batch_button.clicked.connect(lambda: self.runner.guarded(self._open_batch))
        super().__init__(
            widgets=[form([self.layer, *settings]), self.more, self.runner, *below], labels=False
        )
        cancel_on_closing(self, self.runner)
        self.min_width = _LEAST_WIDTH
        self._adding_layers = False
        self._last_chosen: Layer | None = None
        self.layer.changed.connect(self._on_layer_chosen)
        layers = self.viewer.layers
        self.listen(layers.selection.events.active, self._follow_selection)
        for event in (layers.events.inserted, layers.events.removed, layers.events.renamed):
            self.listen(event, self.reset_choices)
        self._follow_selection()
        self._on_layer_chosen()

    def accepts(self, layer: Layer) -> bool:
        """Tell whether a layer can be the input."""
        return isinstance(layer, Image) and layer.ndim >= (3 if self.stack_axis else 2)

    @abstractmethod
    def job(self, source: LayerInput) -> Callable[[Progress], Any]:
        """Read the controls, and return the call to make in a thread. That touches no widget."""

    @abstractmethod
    def add_layers(self, source: LayerInput, result: Any) -> None:
        """Show what the job returned."""

    def batch_call(self, source: LayerInput, job: Callable[[Progress], Any]) -> Call[Any] | None:
        """Return what does the job on files, if anything does."""
        return job if isinstance(job, Call) else None

    def layer_chosen(self) -> None:
        """React to another input layer, which may be None."""

    def listen(self, event: Any, callback: Callable[..., object]) -> None:
        """Connect to one of napari's events for as long as the widget is open."""
        event.connect(callback)
        self.native.destroyed.connect(lambda: event.disconnect(callback))

    def input_layers(self) -> list[Layer]:
        """Return the chosen layer, with its fellow channels if the widget joins them."""
        layer = self.layer.value
        if layer is None:
            return []
        return channel_layers(self.viewer, layer) if self.joins_channels else [layer]

    def layer_input(self) -> LayerInput:
        """Return the input as it is now."""
        if self.layer.value is None:
            kind = {"Z": "a focus stack", "T": "a time series", None: "an image"}[self.stack_axis]
            raise InputError(f"There is no layer to work on; open {kind} first.")
        if not self.axes.value.strip():
            self.more.unfold()
        return LayerInput.of(self.input_layers(), self.axes.value.strip())

    def reset_choices(self, *_: Any) -> None:
        """Refresh every list of layers."""
        refresh_choices(self)

    def _run(self) -> None:
        source = self.layer_input()
        job = self.job(source)
        batch_call = self.batch_call(source, job)
        joins_planes = self.stack_axis is not None

        def show(result: Any) -> None:
            self._show(source, result)
            self._offer_batch(batch_call, result)

        if isinstance(job, Call) and wants_lazy(job.function, job.data, joins_planes=joins_planes):
            from napari_acuity.plugin.base.on_demand import run_lazily, slice_in_background

            slice_in_background(self.viewer)
            job = partial(run_lazily, job, plane_shown(self.viewer, source))
        self.runner.start(job, show)

    def _offer_batch(self, call: Call[Any] | None, result: Any) -> None:
        self.batch_button.visible = call is not None
        if call is not None:  # whose data is not kept, so that deleting its layer frees it
            images = [n for n, part in parts_of(result).items() if isinstance(part, Acquisition)]
            self._tried = call.function, call.settings, images

    def _open_batch(self) -> None:
        from napari_acuity.batch.job import Job
        from napari_acuity.plugin.base.batch_dock import show_batch

        function, settings, images = self._tried
        show_batch(self.viewer, Job(function, settings, self.stack_axis is not None), images)

    def _show(self, source: LayerInput, result: Any) -> None:
        self._adding_layers = True  # a second run is meant for the same input, not its result
        try:
            self.add_layers(source, result)
        finally:
            self._adding_layers = False

    def _follow_selection(self) -> None:
        layer = self.viewer.layers.selection.active
        if not self._adding_layers and layer is not None and self.accepts(layer):
            self.reset_choices()
            if layer in self.layer.choices:
                self.layer.value = layer

    def _on_layer_chosen(self) -> None:
        layer = self.layer.value
        if layer is self._last_chosen:  # refreshing the list must not undo typed axes
            return
        self._last_chosen = layer
        data, state, _ = (None, {}, "") if layer is None else layer.as_layer_data_tuple()
        self.axes.value = guess_axes(data, state, self.stack_axis or "Z") if state else ""
        self.layer_chosen()


def cancel_on_closing(widget: Widget, runner: Runner) -> None:
    """Stop the job when the widget's dock is closed, which only takes the widget's parent away."""
    widget.native_parent_changed.connect(lambda parent: runner.cancel() if parent is None else None)
