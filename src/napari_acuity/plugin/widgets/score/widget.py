"""The Score sharpness widget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
from napari import Viewer
from napari.layers import Labels, Layer, Shapes

from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.metrics.registry import DEFAULT_METRIC, METRICS
from napari_acuity.metrics.scoring import scores
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import layer_choice
from napari_acuity.plugin.controls.check_list import CheckList
from napari_acuity.plugin.layers.channels import channel_layers
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.widgets.score.curve import Plottable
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

_HEADERS = {
    metric.name: (
        f"{metric.name}\n{'↑' if metric.higher_is_better else '↓'} is better",
        f"{metric.description} Higher is {metric.higher_is}.",
    )
    for metric in METRICS.values()
}


class ScoreWidget(MethodWidget):
    """Scores each plane and region of some layers, in a table under a plot."""

    def __init__(self, napari_viewer: Viewer) -> None:
        viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.other_layers = CheckList(
            "Also score", "More layers for the same table.", "no other layer"
        )
        self.metrics = CheckList("Metrics", "What to measure. Point at an entry to read about it.")
        self.metrics.offer([(name, name, tooltip) for name, (_, tooltip) in _HEADERS.items()])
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
        super().__init__(
            viewer,
            "Score",
            [self.other_layers, self.metrics, self.regions, self.reference],
            self.score_options.widgets,
            [scrolling(self.panel)],
        )
        self.metrics.toggled.connect(self._show_options)
        self.metrics.tick([DEFAULT_METRIC])
        self.listen(viewer.dims.events.point, self.panel.follow_sliders)
        self.listen(viewer.layers.selection.events.changed, self._follow_selected_layers)
        self._follow_selected_layers()
        for button, action in (
            (self.panel.best_button, self._add_best_plane),
            (self.panel.beyond_button, self._add_planes_beyond),
            (self.panel.map_button, self._add_maps),
            (self.panel.export_button, self.panel.export),
        ):
            button.clicked.connect(partial(self._press, action))

    def job(self, source: LayerInput) -> Callable[[Progress], list[NewLayer]]:
        """Return the call that fills the table. It makes no layer."""
        metrics, regions = self._ticked_metrics(), self.regions.value
        settings = self._settings(metrics)
        sources = [source, *(self._input_of(layer) for layer in self.other_layers.ticked)]
        layers = {
            each.states[0]["name"]: Scored(
                each, None if regions is None else regions_on(self.viewer, each, regions), settings
            )
            for each in sources
        }
        named = {name: layer.source for name, layer in layers.items()}
        plottable = [
            Plottable(name, METRICS[name].higher_is_better, METRICS[name].higher_is != "noisier")
            for name in metrics
        ]
        received: list[pd.DataFrame] = []

        def receive(batch: pd.DataFrame) -> None:
            received.append(batch)
            if self.panel.sources is not named:  # it is the first, or another widget came between
                self.panel.begin(named, plottable, _HEADERS)
                batch = pd.concat(received, ignore_index=True)
            self.panel.add_rows(batch)

        def work(progress: Progress) -> list[NewLayer]:
            for batch in score_batches(layers, metrics, progress):
                self.runner.post(partial(receive, batch))
            self.runner.post(partial(receive, batch[:0]))  # so that it is our table that finishes
            self.runner.post(self.panel.finish)
            return []

        return work

    def batch_call(self, source: LayerInput, job: Callable[[Progress], Any]) -> Call[Any]:
        """Return the call of `scores`. Regions were drawn on one layer, so files have none."""
        metrics = self._ticked_metrics()
        return Call(scores, source.acquisition, metrics=metrics, **self._settings(metrics))

    def add_layers(self, source: LayerInput, result: list[NewLayer]) -> None:
        """Add what one of the buttons under the table made."""
        for new in result:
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
        self.score_options.show_for(self.metrics.ticked)
        self.reference.visible = any(METRICS[name].needs_reference for name in self.metrics.ticked)

    def _ticked_metrics(self) -> list[str]:
        if not self.metrics.ticked:
            raise InputError(f"No metric is chosen; tick at least one, such as {DEFAULT_METRIC}.")
        return self.metrics.ticked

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

    def _make_layers(self, source: LayerInput, work: Callable[[Progress], list[NewLayer]]) -> None:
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
        self._make_layers(source, partial(metric_maps, source, metrics, edges, settings))
