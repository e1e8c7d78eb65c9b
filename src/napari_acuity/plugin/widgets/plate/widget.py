"""The Check plate widget."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from magicgui.widgets import CheckBox, LineEdit, Widget
from napari import Viewer
from napari.layers import Layer

from napari_acuity.batch.cluster import connected
from napari_acuity.batch.focus_check import REPORT, FocusBatch, field_of, table_pattern
from napari_acuity.batch.job import Job
from napari_acuity.batch.outcomes import Outcome
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Source
from napari_acuity.io.result_parts import MAIN
from napari_acuity.plugin.base.docking import Dock
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.controls.basic import Fold, choice, form, note, unwrapped
from napari_acuity.plugin.controls.files import pattern_field, with_pickers
from napari_acuity.plugin.layers.coordinates import go_to_plane
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.reader import lazy_layer_data
from napari_acuity.plugin.widgets.plate.heat_map_view import HeatMapView
from napari_acuity.plugin.widgets.score.limit_bar import LimitBar
from napari_acuity.screening.check_item import check_item
from napari_acuity.screening.plates.fields import Field, count_verdicts
from napari_acuity.screening.plates.heat_maps import HeatMap, heat_maps
from napari_acuity.screening.plates.layout import plates_of

_LEAST_WIDTH = 380  # pixels, for a path beside its buttons
_SECONDS_PER_DRAWING = 2  # while fields are being checked
_REPORT_IS_OLD = "The report has the earlier limit. Press Check to write it again."


class PlateWidget(Dock):
    """Checks the focus of many files, and shows their verdicts where they lie on the plate."""

    def __init__(self, napari_viewer: Viewer) -> None:
        self._viewer = viewer = unwrapped(napari_viewer)
        self.fields: Sequence[Field] = ()
        self._maps: Sequence[HeatMap] = ()
        self._current: Field | None = None
        self._opened: WeakKeyDictionary[Layer, str] = WeakKeyDictionary()  # with their names
        self._batch: FocusBatch | None = None
        self._judged_by: dict[str, Any] = {}
        self.inputs = _field(
            "Inputs",
            "A tree of folders, a file of many positions, an OME-Zarr plate, or a path with "
            "wildcards such as data/*.nd2.",
        )
        self.output = _field(
            "Output",
            "A folder for the tables and the HTML report. With one, a run can be resumed.",
            "none",
        )
        self.limit = LimitBar(viewer, "the open field")
        self.pattern = pattern_field()
        self.channel = _field("Channel", "The one channel to check: a name, or a number.", "all")
        self.axes = _field("Axes", "The axes of each field, such as ZYX.", "from the files")
        self.scheduler = _field(
            "Scheduler",
            "The address of a dask cluster, whose workers must see the same files.",
            "this computer",
        )
        self.overwrite = CheckBox(
            text="Overwrite",
            tooltip="Replace outputs even if they were edited, or made from other inputs.",
        )
        options: list[Widget] = [
            self.pattern,
            self.channel,
            self.axes,
            self.scheduler,
            self.overwrite,
        ]
        self.more = Fold("More options", options)
        self.runner = runner = Runner("Check", self._check)
        self.headline, self.description = note(), note()
        self.headline.native.setStyleSheet("font-weight: bold;")
        self.map_choice = choice("Map", self._map_choices, "The plate, and what its colours show.")
        self.view = HeatMapView()
        paths = with_pickers(self.inputs, "Folder", "File"), with_pickers(self.output, "Folder")
        results = self.headline, self.map_choice, self.view, self.description
        super().__init__([form([*paths, self.limit]), self.more, runner, *results], runner)
        self.min_width = _LEAST_WIDTH
        self.map_choice.changed.connect(self._draw)
        self.view.picked.connect(lambda number: runner.guarded(partial(self._open, number)))
        self.limit.limit_changed.connect(self._judge_again)
        runner.on_click(self.limit.mark_button, self._mark)
        self._show((), ())

    def _check(self) -> None:
        batch, scheduler = self._new_batch(), self.scheduler.value.strip() or None
        if scheduler and not batch.patterns:
            raise InputError("A cluster writes its results to files; choose an output folder.")

        def finish(_: None) -> None:
            if batch.patterns:
                self.runner.status.value = f"The report is {batch.folder / REPORT}"
            self._judge_again()  # if the limit was changed meanwhile

        self._batch, self._current = batch, None
        self._judged_by = self._limit_now()
        self._show((), ())
        self.runner.start(partial(self._run_batch, batch, scheduler), finish)

    def _run_batch(self, batch: FocusBatch, scheduler: str | None, progress: Progress) -> None:
        """Check the fields in the runner's thread, and have them drawn from time to time."""
        fields: list[Field] = []
        next_drawing = time.monotonic()

        def draw() -> None:
            self.runner.post(partial(self._show, [*fields], _maps_of(fields)))

        def receive(outcome: Outcome) -> None:
            nonlocal next_drawing
            fields.append(field_of(outcome))
            for message in outcome.record.warnings:
                warn(message)
            if (start := time.monotonic()) >= next_drawing:
                draw()
                spent = time.monotonic() - start  # which grows with the number of fields
                next_drawing = start + max(_SECONDS_PER_DRAWING, 10 * spent)

        try:
            if batch.patterns:
                with connected(scheduler) as client:
                    fields[:] = map(field_of, batch.run(client, progress, receive))
            else:
                for outcome in batch.run_unrecorded(batch.items(), {}, progress):
                    receive(outcome)
        finally:  # the fields that were checked stay after Cancel
            draw()

    def _new_batch(self) -> FocusBatch:
        inputs, output = self.inputs.value.strip(), self.output.value.strip()
        if not inputs:
            raise InputError("No input is given; choose a folder or a file.")
        settings = self._limit_now() | {
            "channel": self.channel.value.strip() or None,
            "axes": self.axes.value.strip() or None,
            # With the same keywords as the command line, each resumes the other's runs.
            "labels": None,
            "data_range": None,
        }
        return FocusBatch(
            Job(check_item, settings, joins_planes=False),
            [Path(inputs)],
            {MAIN: table_pattern(output)} if output else {},
            overwrite=self.overwrite.value,
            name_pattern=self.pattern.value.strip() or None,
        )

    def _limit_now(self) -> dict[str, Any]:
        return {"examples": self.limit.state.examples, "max_blur": self.limit.state.max_blur}

    def _judge_again(self) -> None:
        """Apply a new limit. This takes a thread, since it reads the header of every field."""
        batch, fields, limit = self._batch, self.fields, self._limit_now()
        self._draw()
        if batch is None or not fields or self.runner.busy or limit == self._judged_by:
            return
        judge = partial(Field.judged, **limit, axes=batch.job.settings["axes"])

        def work(progress: Progress) -> tuple[list[Field], list[HeatMap]]:
            judged = [*progress.map(judge, fields, "Applying the limit")]
            return judged, _maps_of(judged)

        def finish(result: tuple[list[Field], list[HeatMap]]) -> None:
            self._judged_by = limit
            self._show(*result)
            if batch.patterns and not limit.items() <= batch.job.settings.items():
                self.runner.status.value = _REPORT_IS_OLD
            self._judge_again()

        self.runner.start(work, finish)

    def _show(self, fields: Sequence[Field], maps: Sequence[HeatMap]) -> None:
        self.fields, self._maps = fields, maps
        if self._current is not None:
            self._current = next((f for f in fields if f.name == self._current.name), None)
        self.headline.value = f"{count_verdicts(f.verdict for f in fields)}." if fields else ""
        with self.map_choice.changed.blocked():
            self.map_choice.reset_choices()
        self.map_choice.visible = len(maps) > 1
        self._draw()

    def _map_choices(self, _: object = None) -> list[tuple[str, int]]:
        titles = (": ".join(filter(None, [one.plate.name, one.title])) for one in self._maps)
        return [(title, number) for number, title in enumerate(titles)]

    def _draw(self) -> None:
        field = self._current
        heat_map = self._maps[self.map_choice.value or 0] if self._maps else None
        self.view.draw(heat_map, field.name if field else "")
        if field is None:
            self.description.value = "Click a field to open it." if heat_map else ""
        else:
            is_good = self._key(field) in self.limit.state.marked
            self.description.value = field.describe() + ". It is a good example." * is_good

    def _open(self, number: int) -> None:
        """Show a field at the plane that gave its verdict, in place of the field opened before."""
        self._current = field = self._maps[self.map_choice.value or 0].plate.spots[number].field
        self._draw()
        if field.error or self._batch is None:
            return
        image = Source.of(field.open(), self._batch.job.settings["axes"]).acquisition
        layers = [Layer.create(*layer_data) for layer_data in lazy_layer_data(image)]
        for layer, name in [*self._opened.items()]:
            if layer.name == name and layer in self._viewer.layers:  # a renamed one is kept
                self._viewer.layers.remove(layer)
        for layer in layers:
            self._viewer.add_layer(layer)
        self._opened = WeakKeyDictionary({layer: layer.name for layer in layers})
        go_to_plane(self._viewer, LayerInput.of(layers[:1]), field.index)

    def _mark(self) -> None:
        field = self._current
        if field is None or self._batch is None:
            raise InputError("No field is open; click one that you know to be in focus.")
        axes = self._batch.job.settings["axes"]
        examples = [] if math.isnan(field.excess) else field.examples(axes)
        self.limit.state.toggle({self._key(field): examples})

    def _key(self, field: Field) -> tuple[object, ...]:
        return *(self._batch.inputs if self._batch else ()), field.name


def show_plate_dock(viewer: Viewer) -> PlateWidget:
    """Bring up the viewer's Check plate widget."""
    widget: PlateWidget
    dock, widget = viewer.window.add_plugin_dock_widget("napari-acuity", "Check plate", tabify=True)
    dock.show()
    dock.raise_()
    return widget


def _maps_of(fields: Sequence[Field]) -> list[HeatMap]:
    return [heat_map for plate in plates_of(fields) for heat_map in heat_maps(plate)]


def _field(label: str, tooltip: str, placeholder: str = "") -> LineEdit:
    field = LineEdit(label=label, tooltip=tooltip)
    field.native.setPlaceholderText(placeholder)
    return field
