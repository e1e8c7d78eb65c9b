"""Labels layers with named classes, and a threshold that redraws one."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from magicgui.widgets import Container, FloatSlider, Label, Widget
from napari import Viewer
from napari.layers import Layer
from napari.utils.colormaps import DirectLabelColormap
from qtpy.QtCore import QTimer

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.maps.class_fractions import class_fractions
from napari_acuity.plugin.controls.basic import unwrapped
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.layers.placed_results import is_protected
from napari_acuity.plugin.widgets.score.dock import show_table

Classes: TypeAlias = Mapping[str, str]
"""The name and colour of each label, from 0 on."""

# Okabe and Ito's colours, which colour-blind viewers tell apart.
CLEAR, BLUE, ORANGE, GREEN = "transparent", "#56b4e9", "#e69f00", "#009e73"

OVERLAY: dict[str, Any] = {"colormap": "viridis", "opacity": 0.6, "blending": "translucent"}
"""How a map lies over its image."""

_OPACITY = 0.45
_TABLE_DELAY_MS = 250  # after the slider comes to rest
_LAST_THRESHOLD = re.compile(r"threshold=[^,)]+(?!.*threshold=)")


def add_classes(
    viewer: Viewer,
    source: LayerInput,
    labels: Acquisition,
    suffix: str,
    classes: Classes,
    *,
    factor: float = 1,
    visible: bool = False,
) -> Layer:
    """Add a Labels layer with fixed colours, whose classes the status bar names."""
    colours: dict[int | None, str] = dict(enumerate(classes.values()))
    (layer,) = add_result(
        viewer,
        source,
        replace(labels, data=labels.data.astype(np.uint8)),
        suffix,
        "labels",
        colormap=DirectLabelColormap(color_dict={**colours, None: CLEAR}),
        features={"index": list(colours), "class": list(classes)},
        opacity=_OPACITY,
        factor=factor,
        visible=visible,
    )
    return layer


@dataclass(frozen=True)
class _Shown:
    source: LayerInput
    labels: Acquisition
    layer: Layer
    classify: Callable[[float], Array]


class LiveThreshold(Container[Widget]):
    """Redraws the last run's classes when a slider moves, and is their legend while they show."""

    def __init__(self, viewer: Viewer, slider: FloatSlider, classes: Classes) -> None:
        self._slider = slider
        self._viewer: Viewer = unwrapped(viewer)
        self._classes = classes
        self._shown: _Shown | None = None
        legend = Label(value="&nbsp;&nbsp; ".join(_swatch(*entry) for entry in classes.items()))
        super().__init__(widgets=[legend], labels=False)
        self.margins = (0, 0, 0, 0)
        self.hide()
        self._table_timer = QTimer(self.native)
        self._table_timer.setSingleShot(True)
        self._table_timer.timeout.connect(self._show_fractions)
        slider.changed.connect(self._redraw)

    @property
    def threshold(self) -> float:
        """The slider's value, without the rounding error of its integer steps."""
        return round(float(self._slider.value), 2)

    def follow(
        self,
        source: LayerInput,
        labels: Acquisition,
        layer: Layer,
        classify: Callable[[float], Array],
    ) -> None:
        """Keep a new layer up to date. `classify` gives its labels for any threshold."""
        self._shown = _Shown(source, labels, layer, classify)
        layer.events.visible.connect(self._follow_layer)
        self._follow_layer()
        self._draw(self._shown)  # the slider may have moved during the run
        self._show_fractions()
        if not isinstance(labels.data, np.ndarray):
            warn(
                "The data is large, so each plane is mapped only when you look at it. "
                "There is no table of the fraction in each class."
            )

    def forget_removed(self) -> None:
        """Free the maps once their layer has been deleted."""
        if self._shown is not None and self._shown.layer not in self._viewer.layers:
            self._shown = None
        self._follow_layer()

    def _follow_layer(self) -> None:
        with suppress(RuntimeError):  # the dock was closed
            self.visible = self._shown is not None and self._shown.layer.visible

    def _redraw(self) -> None:
        if self._shown is not None and not is_protected(self._shown.layer):
            self._draw(self._shown)
            self._shown.layer.visible = True
            self._table_timer.start(_TABLE_DELAY_MS)

    def _draw(self, shown: _Shown) -> None:
        threshold = self.threshold
        shown.layer.data = shown.classify(threshold).view(np.uint8)
        call = _LAST_THRESHOLD.sub(f"threshold={threshold}", shown.labels.call)
        shown.layer.metadata[METADATA_KEY]["call"] = call

    def _show_fractions(self) -> None:
        shown = self._shown
        if shown is not None and isinstance(shown.layer.data, np.ndarray):
            rows = class_fractions(
                replace(shown.labels, data=shown.layer.data), list(self._classes)
            )
            frame = pd.DataFrame(rows)
            frame.insert(0, "layer", shown.layer.name)
            show_table(self._viewer, frame, shown.source, plot=list(self._classes)[1], front=False)


def _swatch(name: str, colour: str) -> str:
    return f"□ {name}" if colour == CLEAR else f'<span style="color: {colour}">■</span> {name}'
