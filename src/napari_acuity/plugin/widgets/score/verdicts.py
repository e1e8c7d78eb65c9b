"""The focus check's part of the score dock. Its verdicts follow the limit without a new run."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from typing import Any
from weakref import ref

import pandas as pd
from napari import Viewer
from napari.layers import Layer

from napari_acuity.core.errors import InputError
from napari_acuity.plugin.layers.placed_results import is_protected
from napari_acuity.plugin.widgets.score.curve import KEY_COLUMNS
from napari_acuity.plugin.widgets.score.limit_bar import LimitBar
from napari_acuity.plugin.widgets.score.panel import ScorePanel
from napari_acuity.plugin.widgets.score.rows import Scored
from napari_acuity.plugin.widgets.score.tile_maps import TileMap
from napari_acuity.screening.checker import (
    BLUR,
    BLUR_UM,
    MAX_BLUR,
    SATURATED,
    TILES_OUT_OF_FOCUS,
    VERDICT,
)
from napari_acuity.screening.limits import EMPTY, OUT_OF_FOCUS, Example
from napari_acuity.screening.plates.fields import count_verdicts

GOOD = "good"

HEADERS = {
    VERDICT: (VERDICT, "In focus if the blur is within the limit. Empty if there is no specimen."),
    BLUR: ("blur\npx", "The σ of a Gaussian blur, measured at the specimen's strongest edges."),
    BLUR_UM: ("blur\nµm", "The same blur, in µm."),
    MAX_BLUR: ("limit\npx", "The largest blur that counts as in focus."),
    SATURATED: (SATURATED, "The fraction of the pixels that is saturated."),
    TILES_OUT_OF_FOCUS: ("tiles out\nof focus", "A fraction of the tiles that show a specimen."),
    GOOD: (GOOD, "Whether the row is marked as a good example."),
}

_VERDICT_PADDING = 28  # pixels, for the coloured square


class Verdicts:
    """Puts rows into the panel, and keeps their verdicts and the tile maps up to date."""

    def __init__(self, viewer: Viewer, panel: ScorePanel) -> None:
        self._viewer, self._panel = viewer, panel
        self.limit = LimitBar(viewer, "the selected rows")
        self._layers: Mapping[str, Scored] = {}
        self._sources: object = None
        self._maps: dict[Layer, TileMap] = {}

    def begin(self, layers: Mapping[str, Scored]) -> None:
        """Take the layers that the panel's new table is about."""
        self._layers = {name: layer for name, layer in layers.items() if layer.checkers}
        self._sources = self._panel.sources
        self._set_limits()

    def add_rows(self, rows: pd.DataFrame) -> None:
        """Add rows to the table, judged by the present limit."""
        self._panel.add_rows(self._judged(rows) if self._layers and len(rows) else rows)
        self._summarise()
        if self._layers:  # the first rows set the widths, and may all be in focus
            view, column = self._panel.table.view, list(self._panel.table.frame).index(VERDICT)
            needed = view.fontMetrics().horizontalAdvance(OUT_OF_FOCUS) + _VERDICT_PADDING
            view.setColumnWidth(column, max(view.columnWidth(column), needed))

    def add_map(self, tiles: TileMap) -> None:
        """Add a map whose tiles have been measured."""
        tiles.checker.set_limit(self.limit.state.examples, self.limit.state.max_blur)
        self._maps[tiles.add_to(self._viewer)] = tiles

    def update(self) -> None:
        """Judge everything again, after the limit has changed."""
        self._set_limits()
        if self._is_shown:
            self._panel.change_cells(self._judged(self._panel.table.frame))
            self._summarise()
        for layer, tiles in self._maps.items():
            if not is_protected(layer):
                tiles.checker.set_limit(self.limit.state.examples, self.limit.state.max_blur)
                tiles.redraw(layer)

    def mark_selected(self) -> None:
        """Mark the selected rows as good examples, or remove their marks."""
        table = self._panel.table
        if not self._is_shown:
            raise InputError("There is no verdict yet; press Score, and select rows in focus.")
        if not (selected := [0] if len(table.frame) == 1 else table.selected):
            raise InputError("No row is selected; select some that you know to be in focus.")
        chosen = {}
        for layer, key, row in self._rows(table.frame.iloc[selected]):
            example = Example.of(layer.source.acquisition, row.get("C", 0), row[BLUR])
            chosen[key] = [] if row[VERDICT] == EMPTY else [example]
        self.limit.state.toggle(chosen)

    def forget_removed(self) -> None:
        """Let go of the maps whose layers have been deleted, and of a table that was replaced."""
        self._maps = {layer: m for layer, m in self._maps.items() if layer in self._viewer.layers}
        if self._panel.sources is not self._sources:
            self._layers, self._sources = {}, None

    @property
    def _is_shown(self) -> bool:
        return bool(self._layers) and self._panel.sources is self._sources

    def _set_limits(self) -> None:
        for layer in self._layers.values():
            layer.checkers[0].set_limit(self.limit.state.examples, self.limit.state.max_blur)

    def _rows(self, frame: pd.DataFrame) -> Iterator[tuple[Scored, Hashable, dict[str, Any]]]:
        """Yield each row's layer, a key that names the row in any run, and its filled cells."""
        first = next(iter(self._layers))
        for cells in frame.to_dict("records"):
            row = {str(k): v for k, v in cells.items() if k == BLUR or not pd.isna(v)}
            layer = self._layers[row.pop("layer", first)]
            yield layer, (ref(layer.source.layers[0]), *map(row.get, KEY_COLUMNS)), row

    def _judged(self, frame: pd.DataFrame) -> pd.DataFrame:
        cells = [
            layer.checkers[0].judgement(row, row[BLUR])
            | {GOOD: "yes" if key in self.limit.state.marked else ""}
            for layer, key, row in self._rows(frame)
        ]
        judged = frame.copy()
        if GOOD not in judged:
            judged.insert(list(judged).index(BLUR) + 1, GOOD, "")
        for name, column in pd.DataFrame(cells, frame.index).items():
            judged[name] = column
        return judged

    def _summarise(self) -> None:
        if self._is_shown:
            self._panel.headline.value = summary_of(self._panel.table.frame)
            self._panel.headline.show()


def summary_of(frame: pd.DataFrame) -> str:
    """Say in one line what a table of `check_focus` shows."""
    if len(frame) > 1:
        return f"{count_verdicts(frame[VERDICT])}."
    row = frame.iloc[0]
    if row[VERDICT] == EMPTY:
        return "Empty: no specimen was found."
    if not math.isnan(fraction := row.get(TILES_OUT_OF_FOCUS, math.nan)):
        return f"{fraction:.1%} of the specimen is out of focus."
    return f"{row[VERDICT].capitalize()}: blur {row[BLUR]:.2f} px, limit {row[MAX_BLUR]:.2f} px."
