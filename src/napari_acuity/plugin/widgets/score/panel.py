"""The results in the score dock: a plot that follows the sliders, a table, and their buttons."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import Container, LineEdit, PushButton, Widget
from napari import Viewer
from qtpy.QtWidgets import QScrollArea, QSizePolicy

from napari_acuity.core.errors import InputError
from napari_acuity.plugin.controls.basic import choice, note, row
from napari_acuity.plugin.controls.file_dialogs import file_to_save
from napari_acuity.plugin.controls.plot import CurvePlot
from napari_acuity.plugin.controls.table import FrameTable
from napari_acuity.plugin.layers.coordinates import go_to_plane, plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.widgets.score.curve import Curve, Plottable, keys_of
from napari_acuity.screening.checker import VERDICT
from napari_acuity.screening.plates.heat_maps import VERDICT_COLOURS

_LEAST_WIDTH = 330  # pixels: the keys and two scores


class ScorePanel(Container[Widget]):
    """A table of scores, and the curve that passes through the plane being looked at.

    Its owner connects the buttons that can fail or take time, and `follow_sliders`.

    Attributes
    ----------
    sources : mapping of str to LayerInput
        What the rows are about, by the name in their ``layer`` column if there are several.
    curve : Curve or None
        What is plotted.
    """

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self.sources: Mapping[str, LayerInput] = {}
        self.curve: Curve | None = None
        self._plottable: Sequence[Plottable] = ()
        self._at: dict[str, Any] = {}  # the keys of the row being looked at
        self._given_level: float | None = None
        self._last_plotted: tuple[Plottable, str] | None = None
        self._complete = False
        self.headline = note()
        self.headline.native.setStyleSheet("font-weight: bold;")
        self.headline.hide()
        self.plotted = choice("Plot", self._plot_choices, "The score to plot, and along what.")
        self.plot = CurvePlot(viewer, "Click or drag to go to a plane. The diamond is the best.")
        self.verdict = note()
        self.table = FrameTable({(VERDICT, text): c for text, c in VERDICT_COLOURS.items()})
        self.best_button = PushButton(
            text="Best plane", tooltip="Make a layer of the best plane of each stack."
        )
        self.beyond_button = PushButton(
            tooltip="Make a layer of the plot's planes that score as well as the threshold."
        )
        self.threshold = LineEdit(
            tooltip="The threshold, dashed in the plot. By default it is the limit of the "
            "blur, or halfway up the curve of a metric."
        )
        self.threshold.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.map_button = PushButton(
            text="Map",
            tooltip="Make a layer of the verdict of each tile, and of the local values of each "
            "metric, as ticked above.",
        )
        self.copy_button = PushButton(
            text="Copy", tooltip="Copy the table, or its selected rows if there are several."
        )
        self.export_button = PushButton(text="Export…", tooltip="Save the table as CSV or JSON.")
        self._plane_buttons = _even_row(self.best_button, self.beyond_button, self.threshold)
        table_buttons = _even_row(self.map_button, self.copy_button, self.export_button)
        parts = [
            self.headline,
            self.plotted,
            self.plot,
            self.verdict,
            self.table,
            self._plane_buttons,
        ]
        super().__init__(widgets=[*parts, table_buttons], labels=False)
        self.margins = (0, 0, 0, 0)
        for part, inner in ((self.plot, self.plot.canvas), (self.table, self.table.view)):
            # They share the spare height, and never ask for so much that a scroll bar appears.
            inner.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            self.native.layout().setStretchFactor(part.native, 1)
        self.plotted.changed.connect(self._redraw)
        self.threshold.changed.connect(self._draw)
        self.plot.picked.connect(self._on_point_picked)
        self.table.picked.connect(self._on_row_picked)
        self.copy_button.clicked.connect(self.table.copy)
        self._redraw()

    @property
    def source(self) -> LayerInput | None:
        """The input that the row being looked at belongs to."""
        first = next(iter(self.sources.values()), None)
        return self.sources.get(self._at.get("layer", ""), first)

    def begin(
        self,
        sources: Mapping[str, LayerInput],
        plottable: Sequence[Plottable] = (),
        headers: Mapping[str, tuple[str, str]] | None = None,
        level: float | None = None,
    ) -> None:
        """Empty the table. `headers` are those of `FrameTable`, and `level` is a threshold."""
        if level is not None:
            self.threshold.value = ""
        self.sources, self._plottable = sources, plottable
        self._at, self._given_level, self._complete = {}, level, False
        self.headline.hide()
        self.table.set_frame(pd.DataFrame(), headers)
        self._redraw()

    def add_rows(self, rows: pd.DataFrame) -> None:
        """Add to the table and the plot."""
        self.table.add_rows(rows)
        if not self._at and len(rows):
            self._at = keys_of(self.table.frame, 0)
        self._redraw()

    def change_cells(self, frame: pd.DataFrame) -> None:
        """Show other values in the same rows and columns."""
        self.table.change_cells(frame)
        self._redraw()

    def finish(self) -> None:
        """Mark the best plane, now that all rows are there."""
        self._complete = True
        self.follow_sliders()
        self._redraw()

    def follow_sliders(self) -> None:
        """Move the cursor to the plane on screen, and change to the curve that it lies on."""
        source, curve = self.source, self.curve
        if source is None or curve is None:
            return
        for axis, number in plane_shown(self._viewer, source).items():
            if axis in self._at:
                self._at[axis] = min(max(number, 0), source.acquisition.sizes[axis] - 1)
        if any(self._at.get(key) != value for key, value in curve.fixed.items()):
            self._redraw()
        else:
            self.plot.set_cursor(self._at.get(curve.axis))

    def level(self) -> float | None:
        """Return the threshold that was typed, or else the default."""
        if not self.threshold.value.strip():
            return self._default_level()
        with suppress(ValueError):
            if math.isfinite(typed := float(self.threshold.value)):
                return typed
        raise InputError(f"The threshold {self.threshold.value!r} is not a number, such as 0.5.")

    def export(self) -> None:
        """Ask for a file's name, and save the table there."""
        if path := file_to_save(self, "scores.csv", "CSV (*.csv);;TSV (*.tsv);;JSON (*.json)"):
            self.table.export(path)

    def _default_level(self) -> float | None:
        if self._given_level is not None or self.curve is None:
            return self._given_level
        return self.curve.limit or self.curve.halfway

    def _plot_choices(self, _: object = None) -> list[tuple[str, tuple[Plottable, str]]]:
        sizes = {} if self.source is None else self.source.acquisition.sizes
        axes = [axis for axis in "ZT" if axis in self._at and sizes.get(axis, 1) > 1]
        return [(f"{p.name} against {axis}", (p, axis)) for axis in axes for p in self._plottable]

    def _redraw(self) -> None:
        """Build the curve again, and show only the controls that apply."""
        options, source = [value for _, value in self._plot_choices()], self.source
        if options != list(self.plotted.choices):
            with self.plotted.changed.blocked():
                self.plotted.reset_choices()
                if self._last_plotted in options:
                    self.plotted.value = self._last_plotted
        self.curve = None
        if options and source is not None:
            if self._last_plotted != self.plotted.value:
                self._last_plotted = self.plotted.value
                with self.threshold.changed.blocked():
                    self.threshold.value = ""  # it was on another score's scale
            column, axis = self.plotted.value
            length = source.acquisition.sizes[axis]
            self.curve = Curve.of(self.table.frame, column, axis, self._at, length)
            self.beyond_button.text = f"Planes {'above' if column.higher_is_better else 'below'}"
        self.plotted.visible = len(options) > 1
        self.plot.visible = self._plane_buttons.visible = self.curve is not None
        self.verdict.visible = self.curve is not None and self._complete
        self._plane_buttons.enabled = self._complete
        self.copy_button.enabled = self.export_button.enabled = not self.table.frame.empty
        self._draw()

    def _draw(self) -> None:
        curve, source = self.curve, self.source
        if curve is None or source is None:
            return
        mark = level = None
        if self._complete:
            mark, default = curve.peak, self._default_level()
            with suppress(InputError):  # it may be half typed
                level = self.level()
            self.threshold.native.setPlaceholderText("" if default is None else f"{default:.4g}")
            self.verdict.value = curve.verdict(source.acquisition)
        name, planes = curve.column.name, np.arange(len(curve.values))
        self.plot.draw(planes, {name: curve.values}, curve.title(), name, mark=mark, level=level)
        self.plot.set_cursor(self._at.get(curve.axis))

    def _on_point_picked(self, plane: int) -> None:
        if self.curve is not None and self.source is not None:
            go_to_plane(self._viewer, self.source, {self.curve.axis: plane})

    def _on_row_picked(self, number: int) -> None:
        self._at = keys_of(self.table.frame, number)
        curve = self.curve
        if curve is None or {**curve.fixed, curve.axis: self._at.get(curve.axis)} != self._at:
            self._redraw()
        if self.source is not None:
            go_to_plane(self._viewer, self.source, dict(self._at))
        self.follow_sliders()


def scrolling(panel: Widget) -> Container[Widget]:
    """Give a panel the dock's spare height, and a scroll bar where there is too little."""
    area = QScrollArea()
    area.setWidget(panel.native)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setMinimumWidth(_LEAST_WIDTH)
    container: Container[Widget] = Container(labels=False)
    container.margins = (0, 0, 0, 0)
    container.native.layout().addWidget(area)
    container.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
    return container


def _even_row(*widgets: Widget) -> Container[Widget]:
    container = row(*widgets)
    for widget in widgets:
        container.native.layout().setStretchFactor(widget.native, 1)
    return container
