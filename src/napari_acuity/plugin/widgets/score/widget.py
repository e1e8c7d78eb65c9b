"""The Score sharpness widget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import pandas as pd
from magicgui.widgets import PushButton
from napari import Viewer
from napari.layers import Labels, Layer, Shapes

from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.metrics.registry import METRICS
from napari_acuity.metrics.scoring import scores
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import layer_choice
from napari_acuity.plugin.controls.check_list import CheckList
from napari_acuity.plugin.layers.channels import channel_layers
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.widgets.plate.widget import show_plate_dock
from napari_acuity.plugin.widgets.score.curve import BLUR_CURVE, Plottable
from napari_acuity.plugin.widgets.score.layers import (
    NewLayer,
    best_planes,
    metric_maps,
    planes_beyond,
)
from napari_acuity.plugin.widgets.score.options import ScoreOptions
from napari_acuity.plugin.widgets.score.panel import ScorePanel, scrolling
from napari_acuity.plugin.widgets.score.regions import regions_on
from napari_acuity.plugin.widgets.score.rows import Scored, score_batches
from napari_acuity.plugin.widgets.score.tile_maps import TileMap
from napari_acuity.plugin.widgets.score.verdicts import HEADERS, Verdicts
from napari_acuity.screening.checker import FocusChecker

FOCUS_CHECK = "focus check"

Made: TypeAlias = Sequence[NewLayer | TileMap]

_ABOUT_FOCUS_CHECK = "The blur in pixels, and a verdict: in focus, out of focus or empty."
_METRIC_HEADERS = {
    metric.name: (
        f"{metric.name}\n{'↑' if metric.higher_is_better else '↓'} is better",
        f"{metric.description} Higher is {metric.higher_is}.",
    )
    for metric in METRICS.values()
}


class ScoreWidget(MethodWidget):
    """Checks and scores each plane and region of some layers, in a table under a plot."""

    def __init__(self, napari_viewer: Viewer) -> None:
        viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.other_layers = CheckList(
            "Also score", "More layers for the same table.", "no other layer"
        )
        self.metrics = CheckList("Metrics", "What to measure. Point at an entry to read about it.")
        entries = [(name, name, tooltip) for name, (_, tooltip) in _METRIC_HEADERS.items()]
        self.metrics.offer([(FOCUS_CHECK, FOCUS_CHECK, _ABOUT_FOCUS_CHECK), *entries])
        self.regions = layer_choice(
            viewer,
            "Regions",
            lambda layer: isinstance(layer, Labels | Shapes),
            "A Labels or Shapes layer, to get a row for each region. Shapes apply to all planes.",
            none="whole image",
        )
        self.reference = layer_choice(
            viewer, "Reference", self.accepts, "The clean image, for fr-pwn.", none="none"
        )
        self.score_options = ScoreOptions()
        self.panel = ScorePanel(viewer)
        self.verdicts = Verdicts(viewer, self.panel)
        self.limit = self.verdicts.limit
        self.plate_button = PushButton(
            text="Plate…", tooltip="Check the focus of many files, and show them as a heat map."
        )
        super().__init__(
            viewer,
            "Score",
            [self.other_layers, self.metrics, self.regions, self.reference, self.limit],
            self.score_options.widgets,
            [scrolling(self.panel)],
        )
        self.metrics.toggled.connect(self._show_options)
        self.metrics.tick([FOCUS_CHECK])
        self.runner.buttons.append(self.plate_button)
        self.limit.limit_changed.connect(partial(self._press, self.verdicts.update))
        self.listen(viewer.layers.events.removed, self.verdicts.forget_removed)
        self.listen(viewer.dims.events.point, self.panel.follow_sliders)
        self.listen(viewer.layers.selection.events.changed, self._follow_selected_layers)
        self._follow_selected_layers()
        for button, action in (
            (self.limit.mark_button, self.verdicts.mark_selected),
            (self.plate_button, partial(show_plate_dock, viewer)),
            (self.panel.best_button, self._add_best_plane),
            (self.panel.beyond_button, self._add_planes_beyond),
            (self.panel.map_button, self._add_maps),
            (self.panel.export_button, self.panel.export),
        ):
            button.clicked.connect(partial(self._press, action))

    def job(self, source: LayerInput) -> Callable[[Progress], Made]:
        """Return the call that fills the table. The only layer it makes is a slide's tile map."""
        metrics, regions = self._ticked_metrics(), self.regions.value
        settings, checks_focus = self._settings(metrics), FOCUS_CHECK in self.metrics.ticked
        sources = [source, *(self._input_of(layer) for layer in self.other_layers.ticked)]
        layers = {
            each.states[0]["name"]: Scored(
                each,
                None if regions is None else regions_on(self.viewer, each, regions),
                metrics,
                settings,
                checks_focus,
            )
            for each in sources
        }
        named = {name: layer.source for name, layer in layers.items()}
        plottable = [BLUR_CURVE] * checks_focus + [
            Plottable(name, METRICS[name].higher_is_better, METRICS[name].higher_is != "noisier")
            for name in metrics
        ]
        received: list[pd.DataFrame] = []

        def receive(batch: pd.DataFrame) -> None:
            received.append(batch)
            if self.panel.sources is not named:  # it is the first, or another widget came between
                self.panel.begin(named, plottable, _METRIC_HEADERS | HEADERS)
                self.verdicts.begin(layers)
                batch = pd.concat(received, ignore_index=True)
            self.verdicts.add_rows(batch)

        def work(progress: Progress) -> Made:
            for batch in score_batches(layers, progress):
                self.runner.post(partial(receive, batch))
            self.runner.post(partial(receive, batch[:0]))  # so that it is our table that finishes
            self.runner.post(self.panel.finish)
            checkers = ((one.source, c) for one in layers.values() for c in one.checkers)
            return [TileMap(source, checker) for source, checker in checkers if checker.by_tiles]

        return work

    def batch_call(self, source: LayerInput, job: Callable[[Progress], Any]) -> Call[Any] | None:
        """Return the call of `scores`. Regions were drawn on one layer, so files have none."""
        metrics = self._ticked_metrics()
        if not metrics:
            return None
        return Call(scores, source.acquisition, metrics=metrics, **self._settings(metrics))

    def add_layers(self, source: LayerInput, result: Made) -> None:
        """Add what a run, or one of the buttons under the table, made."""
        for new in result:
            if isinstance(new, TileMap):
                self.verdicts.add_map(new)
            else:
                add_result(self.viewer, source, new.result, new.suffix, new.kind, **new.settings)

    def layer_chosen(self) -> None:
        """Score the other channels of the same image too, unless they are unticked."""
        self._offer_other_layers()
        layer = self.layer.value
        self.other_layers.tick([] if layer is None else channel_layers(self.viewer, layer))

    def reset_choices(self, *_: Any) -> None:
        """Refresh every list of layers."""
        super().reset_choices()
        self._offer_other_layers()

    def _offer_other_layers(self) -> None:
        others: list[Any] = [layer for layer in self.layer.choices if layer is not self.layer.value]
        self.other_layers.offer([(layer.name, layer, "") for layer in others])
        self.other_layers.enabled = bool(others)

    def _follow_selected_layers(self) -> None:
        selected = [layer for layer in self.layer.choices if layer in self.viewer.layers.selection]
        if len(selected) > 1:
            if self.layer.value not in selected:
                self.layer.value = selected[0]
            self.other_layers.tick(selected)

    def _show_options(self) -> None:
        metrics = [name for name in self.metrics.ticked if name in METRICS]
        self.score_options.show_for(metrics)
        self.reference.visible = any(METRICS[name].needs_reference for name in metrics)
        self.limit.visible = FOCUS_CHECK in self.metrics.ticked

    def _ticked_metrics(self) -> list[str]:
        if not self.metrics.ticked:
            raise InputError(f"No metric is chosen; tick at least one, such as the {FOCUS_CHECK}.")
        return [name for name in self.metrics.ticked if name in METRICS]

    def _settings(self, metrics: Sequence[str]) -> dict[str, Any]:
        settings = self.score_options.settings(metrics)
        if self.reference.value is not None and any(METRICS[m].needs_reference for m in metrics):
            settings["reference"] = self._input_of(self.reference.value).acquisition
        return settings

    def _input_of(self, layer: Layer) -> LayerInput:
        """Take a further layer. One of the chosen layer's shape shares its axes."""
        is_alike = layer.data.shape == self.layer.value.data.shape
        return LayerInput.of([layer], self.axes.value.strip() if is_alike else "")

    def _press(self, action: Callable[[], object], _: object = None) -> None:
        self.runner.guarded(action)

    def _make_layers(self, source: LayerInput, work: Callable[[Progress], Made]) -> None:
        if self.runner.busy:
            raise InputError("Another job is running; wait for it, or cancel it.")
        self.runner.start(work, partial(self.show_result, source))

    def _add_best_plane(self) -> None:
        source, curve, frame = self.panel.source, self.panel.curve, self.panel.table.frame
        if source is not None and curve is not None:
            self._make_layers(source, lambda _: [best_planes(source, frame, curve)])

    def _add_planes_beyond(self) -> None:
        source, curve, level = self.panel.source, self.panel.curve, self.panel.level()
        if source is not None and curve is not None and level is not None:
            self._make_layers(source, lambda _: [planes_beyond(source, curve, level)])

    def _add_maps(self) -> None:
        source, metrics = self.layer_input(), self._ticked_metrics()
        edges, settings = self.score_options.edges.value, self._settings(metrics)
        if FOCUS_CHECK not in self.metrics.ticked:
            self._make_layers(source, partial(metric_maps, source, metrics, edges, settings))
            return
        checker = FocusChecker(source.acquisition, data_range=settings["data_range"])
        tiles, middle = TileMap(source, checker), 1 / (1 + len(metrics))

        def work(progress: Progress) -> Made:
            tiles.measure(progress.part(0, middle))
            return [*metric_maps(source, metrics, edges, settings, progress.part(middle, 1)), tiles]

        self._make_layers(source, work)
