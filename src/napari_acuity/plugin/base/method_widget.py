"""The frame of every widget: choose a layer, press a button, get layers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

from magicgui.widgets import Container, LineEdit, PushButton, Widget
from napari import Viewer
from napari.layers import Image, Layer

from napari_acuity.batch.job import Job
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import InputError
from napari_acuity.core.lazy.large_data import wants_lazy
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.io.result_parts import parts_of
from napari_acuity.plugin.base.batch_dock import show_batch
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.controls.basic import Fold, form, layer_choice, refresh_choices, unwrapped
from napari_acuity.plugin.layers.coordinates import plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, channel_layers
from napari_acuity.plugin.layers.layer_data import guess_axes
from napari_acuity.plugin.settings.control import Control
from napari_acuity.plugin.settings.form import Function, Settings, describe

_LEAST_WIDTH = 300  # pixels, in which a dock's title is not cut off


class MethodWidget(Container[Widget]):
    """A widget that follows the selected layer and runs one method on it.

    A subclass names its `functions`, says which parameters are in view, and provides `add_layers`.
    Each parameter gets a control from the function's description, and that control is an attribute
    of the widget under the parameter's name. The parameter of the subclass's constructor must be
    named ``napari_viewer``, so that napari passes the viewer.

    Parameters
    ----------
    action : str
        The text of the Run button.
    settings : sequence of str or Widget
        What is always in view: the names of parameters, and any further widgets.
    options : sequence of str or Widget
        What ends "More options". All parameters that are not named anywhere come before it.
    below : sequence of Widget
        What follows the Run button, such as a plot.
    controls : mapping of str to Control or None
        The widget's own controls for some parameters. None leaves a parameter out.
    """

    functions: ClassVar[Sequence[Function]] = ()
    """The described functions that the widget runs. Most widgets have one."""

    stack_axis: str | None = None
    """Z or T if the method joins the planes along that axis. By default the description says."""

    joins_channels: ClassVar[bool] = False
    """Whether the other channels of the chosen layer's image are part of the input."""

    def __init__(
        self,
        viewer: Viewer,
        action: str,
        settings: Sequence[str | Widget] = (),
        options: Sequence[str | Widget] = (),
        below: Sequence[Widget] = (),
        *,
        controls: Mapping[str, Control | None] | None = None,
    ) -> None:
        self.viewer = unwrapped(viewer)
        self.settings = Settings(self.viewer, self.functions, controls or {})
        if self.functions and self.stack_axis is None:
            self.stack_axis = describe(self.functions[0]).stack_axis
        named = [entry for entry in (*settings, *options) if isinstance(entry, str)]
        options = [*self.settings.names_apart_from(named), *options]
        self.layer = layer_choice(self.viewer, "Layer", self.accepts, "The layer to work on.")
        self.axes = LineEdit(
            label="Axes",
            tooltip="A letter for each axis of the layer: T time, Z focus, C channel, Y, X, "
            "and S for the colours of an RGB image.",
        )
        self.axes.native.setPlaceholderText("such as TZYX")
        self.more = Fold("More options", [self.axes, *self.settings.widgets(options)])
        self.runner = Runner(action, self._run)
        self.batch_button = PushButton(
            text="Batch…", tooltip="Run the settings just tried on many files."
        )
        self.runner.run_button.native.parent().layout().addWidget(self.batch_button.native)
        self.batch_button.hide()
        self.runner.on_click(self.batch_button, self._open_batch)
        in_view = form([self.layer, *self.settings.widgets(settings)])
        super().__init__(widgets=[in_view, self.more, self.runner, *below], labels=False)
        self.runner.cancel_when_closed(self)
        self.settings.changed.connect(self._show_settings)
        self._show_settings()
        self.axes.changed.connect(self._on_axes_typed)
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

    def __getattr__(self, name: str) -> Any:
        settings = vars(self).get("settings")
        if settings is not None and name in settings.controls:
            return settings.controls[name].widget
        return super().__getattr__(name)

    def accepts(self, layer: Layer) -> bool:
        """Tell whether a layer can be the input."""
        return isinstance(layer, Image) and layer.ndim >= (3 if self.stack_axis else 2)

    def chosen_function(self) -> Function:
        """Return the function to run. A widget with several chooses among them here."""
        return self.functions[0]

    def call(self, source: LayerInput, **replaced: Any) -> Call[Any]:
        """Return the call of the chosen function, with the arguments that the controls give."""
        function = self.chosen_function()
        arguments = self.settings.arguments(function, source) | replaced
        return Call(function, source.acquisition, **arguments)

    def job(self, source: LayerInput) -> Callable[[Progress], Any]:
        """Read the controls, and return the work for a thread. The work must touch no widget."""
        return self.call(source)

    @abstractmethod
    def add_layers(self, source: LayerInput, result: Any) -> None:
        """Show what the job returned."""

    def batch_call(self, source: LayerInput, job: Callable[[Progress], Any]) -> Call[Any] | None:
        """Return the call that does the same job on files, if there is one."""
        return job if isinstance(job, Call) else None

    def layer_chosen(self) -> None:
        """React to another input layer, which may be None."""

    def listen(self, event: Any, callback: Callable[..., object]) -> None:
        """Connect to one of napari's events for as long as the widget is open."""
        event.connect(callback)
        self.native.destroyed.connect(lambda: event.disconnect(callback))

    def input_layers(self) -> list[Layer]:
        """Return the chosen layer, and its other channels if the widget joins them."""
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
        self._on_axes_typed()
        self.layer_chosen()

    def _on_axes_typed(self) -> None:
        source = None
        if layers := self.input_layers():
            with suppress(InputError):  # a run will say what is wrong with the axes
                source = LayerInput.of(layers, self.axes.value.strip())
        self.settings.follow(source)

    def _show_settings(self) -> None:
        if self.functions:
            self.settings.show_for(self.chosen_function())
