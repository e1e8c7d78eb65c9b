"""The verdicts of an image's tiles, as a Labels layer over it."""

from __future__ import annotations

from dataclasses import dataclass

from napari import Viewer
from napari.layers import Layer

from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.plugin.layers.class_layers import CLEAR, add_classes
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.screening.checker import FocusChecker
from napari_acuity.screening.focus_map import FocusMap, map_tiles
from napari_acuity.screening.limits import EMPTY, VERDICTS
from napari_acuity.screening.plates.heat_maps import VERDICT_COLOURS

_CLASSES = {verdict: VERDICT_COLOURS[verdict] for verdict in VERDICTS} | {EMPTY: CLEAR}


@dataclass(frozen=True)
class TileMap:
    """An input, and the checker that remembers the blur of its tiles."""

    source: LayerInput
    checker: FocusChecker

    def measure(self, progress: Progress = SILENT) -> FocusMap:
        """Return the map for the checker's present limit. Only the first call reads pixels."""
        return map_tiles(self.checker, self.checker.call("focus_map"), progress=progress)

    def add_to(self, viewer: Viewer) -> Layer:
        """Add the layer, which has one pixel for each tile."""
        found = self.measure()
        return add_classes(
            viewer,
            self.source,
            found.verdicts,
            "focus",
            _CLASSES,
            factor=1 / found.tile,
            visible=True,
        )

    def redraw(self, layer: Layer) -> None:
        """Bring the layer up to date after the limit has changed."""
        verdicts = self.measure().verdicts
        layer.data, layer.metadata[METADATA_KEY]["call"] = verdicts.data, verdicts.call
