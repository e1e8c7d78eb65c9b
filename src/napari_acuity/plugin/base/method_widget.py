"""The frame of every widget: choose a layer, press a button, get layers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar
from weakref import WeakSet

from magicgui.widgets import PushButton, Widget
from napari import Viewer
from napari.layers import Image, Layer

from napari_acuity.batch.job import Job
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.lazy.large_data import wants_lazy
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.io.result_parts import parts_of
from napari_acuity.plugin.base import previews
from napari_acuity.plugin.base.batch_dock import show_batch
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.docking import Dock
from napari_acuity.plugin.base.input_chooser import InputChooser
from napari_acuity.plugin.base.live_preview import LivePreview, PreviewJob
from napari_acuity.plugin.base.result_bar import ResultBar
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.base.warm_up import warm_up
from napari_acuity.plugin.controls.basic import Fold, form, refresh_choices, unwrapped
from napari_acuity.plugin.layers.channels import notes_in
from napari_acuity.plugin.layers.coordinates import camera_of, plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.placed_results import placing, remove_outdated
from napari_acuity.plugin.layers.saved_layers import is_map
from napari_acuity.plugin.layers.side_by_side import SideBySide
from napari_acuity.plugin.settings.control import Control
from napari_acuity.plugin.settings.form import Function, Settings, describe

_ALONG_TIME = (
    "This layer has no Z axis, so its time points were taken as the planes of a focus stack. "
    "If that is what they are, type Z for that axis under Axes."
)


class MethodWidget(Dock):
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

    takes_results: ClassVar[bool] = False
    """Whether the widget works on another widget's results, and so follows them as they appear."""

    warm_up_settings: ClassVar[Mapping[str, Any] | None] = None
    """If the method has numba kernels, the keywords of a small run that compiles them."""

    preview_pixels: ClassVar[int] = 0
    """How many pixels of a plane the method can do in about a second, for its live preview."""

    preview_look: ClassVar[Mapping[str, Any]] = {}
    """The keywords for the preview's layer, if the result is a map."""

    batch_only_parts: ClassVar[Sequence[str]] = ()
    """The images that `batch_call` can make besides those of the widget's own result."""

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
        self.input = chooser = InputChooser(
            self.viewer,
            self.accepts,
            self.stack_axis,
            joins_channels=self.joins_channels,
            takes_results=self.takes_results,
        )
        self.layer, self.axes = chooser.layer, chooser.axes
        self.more = Fold(
            "More options", [self.axes, chooser.plane_spacing, *self.settings.widgets(options)]
        )
        self.runner = runner = Runner(action, self._run)
        self.batch_button = PushButton(
            text="Batch…", tooltip="Run the settings just tried on many files."
        )
        runner.buttons.append(self.batch_button)
        self.results = ResultBar(self.viewer, runner)
        runner.insert(1, self.results)
        self.preview = LivePreview(self.viewer, runner, self.layer_input, self.preview_job)
        self.live_preview = self.preview.box
        in_view = [self.layer, chooser.together, chooser.summary, *self.settings.widgets(settings)]
        super().__init__([form(in_view), self.more, self.live_preview, runner, *below], runner)
        self._last_input: WeakSet[Layer] = WeakSet()
        self._was_run = False
        self.batch_button.hide()
        has_own_preview = type(self).preview_job is not MethodWidget.preview_job
        self.live_preview.visible = has_own_preview or self.preview_pixels > 0
        self._show_settings()
        self._connect()
        if (keywords := self.warm_up_settings) is not None:
            runner.show_compiling(warm_up(self.functions[0], keywords, self.stack_axis))

    def _connect(self) -> None:
        viewer, events = self.viewer, self.viewer.layers.events
        self.runner.on_click(self.batch_button, self._open_batch)
        self.settings.changed.connect(self._show_settings)
        self.settings.changed.connect(self.preview.settings_changed)
        self.input.changed.connect(self._on_input_changed)
        self.input.layer_changed.connect(self.layer_chosen)
        for event in (events.inserted, events.removed, events.renamed):
            self.listen(event, self.reset_choices)
        self.listen(events.removed, self._on_layer_removed)
        camera = camera_of(viewer).events
        for event in (camera.zoom, camera.center, viewer.dims.events.point):
            self.listen(event, self.preview.view_changed)
        self.when_closed(self.preview.stop)
        self.when_closed(self.results.comparison.end)
        self.input.connect(self.listen, type(self).__name__)

    def __getattr__(self, name: str) -> Any:
        settings = vars(self).get("settings")
        if settings is not None and name in settings.controls:
            return settings.controls[name].widget
        return super().__getattr__(name)

    def accepts(self, layer: Layer) -> bool:
        """Tell whether a layer can be the input."""
        if not isinstance(layer, Image) or notes_in(layer).get("role") == "preview":
            return False
        return not self.stack_axis or (layer.ndim >= 3 and not is_map(layer))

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

    def preview_job(self, source: LayerInput, area: Window, at: Index) -> PreviewJob:
        """Return the work that makes a quick result for an area of the plane `at`."""
        return partial(
            previews.of_middle,
            self.call(source),
            area,
            at,
            pixels=self.preview_pixels,
            stack_axis=self.stack_axis,
            look=self.preview_look,
        )

    def layer_chosen(self) -> None:
        """React to another input layer, which may be None."""

    def forget_run(self) -> None:
        """Clear what the widget says about its last run, whose input has been deleted."""
        self.runner.status.value = ""

    def listen(self, event: Any, callback: Callable[..., object]) -> None:
        """Connect to one of napari's events for as long as the widget is open."""
        event.connect(callback)
        self.native.destroyed.connect(lambda: event.disconnect(callback))

    def layer_input(self) -> LayerInput:
        """Return the input as it is now."""
        if self.layer.value is not None and not self.axes.value.strip():
            self.more.unfold()
        return self.input.take()

    def reset_choices(self, *_: Any) -> None:
        """Refresh every list of layers."""
        self.input.refresh()
        refresh_choices(self)

    def show_result(self, source: LayerInput, result: Any, *, is_whole: bool = False) -> None:
        """Show a result through `add_layers`. One that `is_whole` replaces all of the last run."""
        comparing = self.results.comparison.active
        SideBySide.end_in(self.viewer)
        self.preview.stop()
        with placing(type(self).__name__) as layers:
            self.add_layers(source, result)
        self._last_input, self._was_run = WeakSet(source.layers), True
        if layers:
            if is_whole:
                remove_outdated(self.viewer, source.layers, type(self).__name__, layers)
            self.offer_results(source, layers)
            self.results.compare(comparing)

    def offer_results(self, source: LayerInput, layers: list[Layer]) -> None:
        """Give Keep, Compare and Save the layers of a run."""
        self.results.offer(source.layers, layers)

    def _run(self) -> None:
        source = self.layer_input()
        job = self.job(source)
        batch_call = self.batch_call(source, job)
        axes = self.input.axes_for_files(source)
        is_along_time = self.stack_axis == "Z" and {*"TZ"} & {*source.acquisition.axes} == {"T"}

        def show(result: Any) -> None:
            self.show_result(source, result, is_whole=True)
            self._offer_batch(batch_call, axes, result)
            if is_along_time and not self.takes_results:
                warn(_ALONG_TIME)

        joins_planes = self.stack_axis is not None
        if isinstance(job, Call) and wants_lazy(job.function, job.data, joins_planes=joins_planes):
            from napari_acuity.plugin.base.on_demand import run_lazily, slice_in_background

            slice_in_background(self.viewer)
            job = partial(run_lazily, job, plane_shown(self.viewer, source))
        self.preview.stop()
        self.runner.start(job, show)

    def _offer_batch(self, call: Call[Any] | None, axes: str | None, result: Any) -> None:
        self.batch_button.visible = call is not None
        if call is not None:  # whose data is not kept, so that deleting its layer frees it
            images = [n for n, part in parts_of(result).items() if isinstance(part, Acquisition)]
            self._tried = call.function, call.settings, axes, [*images, *self.batch_only_parts]

    def _open_batch(self) -> None:
        function, settings, axes, images = self._tried
        settings = {**settings, "axes": axes} if axes else dict(settings)
        show_batch(self.viewer, Job(function, settings, self.stack_axis is not None), images)

    def _on_layer_removed(self) -> None:
        self.results.refresh()
        if self._was_run and not any(layer in self.viewer.layers for layer in self._last_input):
            self._was_run = False
            self.forget_run()

    def _on_input_changed(self) -> None:
        source = None
        with suppress(InputError):  # a run will say what is wrong
            source = self.input.take()
        self.settings.follow(source)
        self.preview.settings_changed()

    def _show_settings(self) -> None:
        if self.functions:
            self.settings.show_for(self.chosen_function())
