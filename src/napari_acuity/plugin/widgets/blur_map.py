"""The Blur map widget."""

from __future__ import annotations

from functools import partial

from magicgui.widgets import CheckBox, FloatSlider, FloatSpinBox, SpinBox
from napari import Viewer

import napari_acuity as na
from napari_acuity.maps.blur.blur_map import REGION_NAMES, SCALES, WINDOW, WINDOWS, regions_of
from napari_acuity.maps.blur.edge_pooling import SHARP_BELOW
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import RangeEdit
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

_REGIONS = dict(zip(REGION_NAMES, (CLEAR, BLUE, ORANGE), strict=True))
_SIGNIFICANCE = {"flat": CLEAR, "significant": GREEN}


class BlurMapWidget(MethodWidget):
    """Maps where a layer is blurred, and labels it flat, sharp or blurred."""

    def __init__(self, napari_viewer: Viewer) -> None:
        self.scale = FloatSpinBox(
            label="Scale",
            value=1,
            min=SCALES[0],
            max=SCALES[1],
            step=0.5,
            tooltip="How oversampled the image is: 2 if edges in perfect focus are 6 px wide, "
            "not 3.",
        )
        self.refine = CheckBox(
            text="Refine", value=True, tooltip="Make the map follow object outlines."
        )
        self.window = SpinBox(
            label="Window",
            value=WINDOW,
            min=WINDOWS[0],
            max=WINDOWS[1],
            step=8,
            tooltip="The side of the neighbourhood whose edges are pooled, in pixels at scale 1.",
        )
        self.data_range = RangeEdit()
        self.threshold = FloatSlider(
            label="Threshold",
            value=SHARP_BELOW,
            max=1,
            step=0.01,
            tooltip="The blur from which a region is labelled blurred. The regions follow at once.",
        )
        self._live = LiveThreshold(napari_viewer, self.threshold, _REGIONS)
        super().__init__(
            napari_viewer,
            "Map blur",
            settings=[self.scale],
            options=[self.window, self.data_range, self.refine],
            below=[self._live],
        )
        self.listen(self.viewer.layers.events.removed, self._live.forget_removed)

    def job(self, source: LayerInput) -> Call[na.BlurMap]:
        """Return the call of `blur_map`."""
        return Call(
            na.blur_map,
            source.acquisition,
            refine=self.refine.value,
            threshold=self._live.threshold,
            scale=self.scale.value,
            window=self.window.value,
            data_range=self.data_range.data_range,
        )

    def add_layers(self, source: LayerInput, result: na.BlurMap) -> None:
        """Add the map, and over it the two masks, hidden."""
        viewer = self.viewer
        add_result(viewer, source, result.blur, "blur", "map", contrast_limits=(0, 1), **OVERLAY)
        add_classes(viewer, source, result.significance, "significance", _SIGNIFICANCE)
        regions = add_classes(viewer, source, result.regions, "regions", _REGIONS)
        classify = partial(regions_of, result.blur.data, result.significance.data)
        self._live.follow(source, result.regions, regions, classify)
