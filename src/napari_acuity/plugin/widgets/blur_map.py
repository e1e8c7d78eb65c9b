"""The Blur map widget."""

from __future__ import annotations

from functools import partial
from typing import Any

from napari import Viewer

import napari_acuity as na
from napari_acuity.maps.blur.blur_map import REGION_NAMES, regions_of
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.base.warm_up import NO_SETTINGS
from napari_acuity.plugin.layers.class_layers import (
    BLUE,
    CLEAR,
    GREEN,
    ORANGE,
    OVERLAY,
    LiveThreshold,
    add_classes,
)
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.settings.by_type import slider
from napari_acuity.plugin.settings.form import parameter_of

_REGIONS = dict(zip(REGION_NAMES, (CLEAR, BLUE, ORANGE), strict=True))
_LOOK: dict[str, Any] = OVERLAY | {"contrast_limits": (0, 1)}
_SIGNIFICANCE = {"flat": CLEAR, "significant": GREEN}


class BlurMapWidget(MethodWidget):
    """Maps where a layer is blurred, and labels it flat, sharp or blurred."""

    functions = (na.blur_map,)
    warm_up_settings = NO_SETTINGS
    preview_pixels = 1024 * 1024
    preview_look = _LOOK

    def __init__(self, napari_viewer: Viewer) -> None:
        threshold = slider(parameter_of(na.blur_map, "threshold"), 0.01)
        self._live = LiveThreshold(napari_viewer, threshold.widget, _REGIONS)
        super().__init__(
            napari_viewer,
            "Map blur",
            ["scale", "threshold"],
            below=[self._live],
            controls={"threshold": threshold, "viewing": None},
        )
        self.listen(self.viewer.layers.events.removed, self._live.forget_removed)

    def add_layers(self, source: LayerInput, result: na.BlurMap) -> None:
        """Add the map, and over it the two masks, hidden."""
        viewer = self.viewer
        (layer,) = add_result(viewer, source, result.blur, "blur", "map", **_LOOK)
        layer.colorbar.visible = True
        add_classes(viewer, source, result.significance, "significance", _SIGNIFICANCE)
        regions = add_classes(viewer, source, result.regions, "regions", _REGIONS)
        classify = partial(regions_of, result.blur.data, result.significance.data)
        self._live.follow(source, result.regions, regions, classify)
        viewer.layers.selection.active = layer  # so that the status bar gives its value
