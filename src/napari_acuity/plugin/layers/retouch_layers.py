"""The layers of a fusion that is being retouched: its labels, and the image that follows them."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Labels, Layer

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.source import Source
from napari_acuity.plugin.layers.coordinates import go_to_plane, plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.layer_data import METADATA_KEY, split_channels
from napari_acuity.plugin.layers.stack_layers import Fusion, fusion_of, layers_of
from napari_acuity.stacking.surface.retouching import Retoucher

_OPACITY = 0.15  # low, so that the image beneath can be judged
_BRUSH_FRACTION = 0.03  # of the image's width
_ONE_READER = threading.Lock()  # for planes that are read ahead


@dataclass(frozen=True)
class Retouching:
    """A fusion that is ready to be retouched.

    Attributes
    ----------
    labels : Acquisition
        Holds the retoucher's own array.
    chosen : list of Layer
        The fused layers that were the widget's input.
    """

    fusion: Fusion
    retoucher: Retoucher
    labels: na.Acquisition
    settings: dict[str, Any]
    chosen: list[Layer]


class RetouchLayers:
    """Adds a Labels layer for each channel, and gives the fused layers the retoucher's pixels.

    Attributes
    ----------
    labels, fused : list of Layer
        The layers of all channels.
    painted : Labels
        The labels of the channel that the user chose.
    """

    def __init__(self, viewer: Viewer, work: Retouching) -> None:
        self._viewer, self.work = viewer, work
        fusion = work.fusion
        self._source, self._slider_plane = fusion.source, -1
        self._stack_axis = Source.of(fusion.source.acquisition).stack_axis("Z")
        look: dict[str, Any] = {"offset": fusion.offset, "opacity": _OPACITY}
        self.labels = add_result(viewer, fusion.source, work.labels, "planes", "labels", **look)
        self.painted = self.labels[min(fusion.channel, len(self.labels) - 1)]
        brush = round(_BRUSH_FRACTION * work.labels.sizes["X"])
        for layer in self.labels:
            layer.brush_size, layer.visible = max(layer.brush_size, brush), layer is self.painted
        self.fused = layers_of(viewer, fusion, "fused")
        self._take_over_fused_layers()

    def source_planes(self) -> list[Layer]:
        """Return the open layers that show the plane which the brush takes."""
        planes = list(self._source.layers)
        if self._source.is_of_planes:
            planes = [planes[self._within_stack(self.painted.selected_label) - 1]]
        return [layer for layer in planes if layer in self._viewer.layers]

    def step(self, step: int) -> None:
        """Give the brush the next or the previous plane, and move the slider there."""
        label = self._choose(self.painted.selected_label + step)
        go_to_plane(self._viewer, self._source, {self._stack_axis: label - 1})

    def follow_slider(self) -> None:
        """Give the brush the plane at the slider, if that has moved."""
        plane = plane_shown(self._viewer, self._source).get(self._stack_axis)
        if plane is not None and plane != self._slider_plane:
            self._slider_plane = plane
            self._choose(plane + 1)

    def update(self, *, everywhere: bool) -> None:
        """Let the fused layers follow the labels, at least at the time point that is shown."""
        self._adopt_new_arrays()
        if self.work.retoucher.update({} if everywhere else self._time_point()):
            self._refresh()

    def load(self, labels: na.Acquisition) -> None:
        """Replace the labels."""
        self.work.retoucher.load(labels)
        for layer in self.labels:
            layer.refresh()
        self._refresh()

    def read_ahead(self, wanted: Callable[[], int]) -> None:
        """Read the plane whose label is `wanted`, so that the first stroke does not wait for it."""
        retoucher, label, at = self.work.retoucher, wanted(), self._time_point()

        def read() -> None:
            with _ONE_READER, suppress(na.AcuityError):  # the stroke will report it
                if label == wanted():  # not one that the slider only passed
                    retoucher.prepare(label, at)

        threading.Thread(target=read, daemon=True).start()

    def _within_stack(self, label: int) -> int:
        return min(max(label, 1), self.work.retoucher.plane_count)

    def _choose(self, label: int) -> int:
        label = self._within_stack(label)
        for layer in self.labels:
            layer.selected_label = label
        return label

    def _take_over_fused_layers(self) -> None:
        work, result = self.work, self.work.fusion.result
        image = replace(result.image, data=work.retoucher.image)
        parts = split_channels(image) if len(self._source.states) > 1 else [image]
        labels = LayerInput.of(self.labels).acquisition.call
        settings = "".join(f", {key}={value!r}" for key, value in work.settings.items())
        call = f"na.retouch({self._source.acquisition.call}, {result!r}, {labels}{settings})"
        for layer in self.fused:
            made = fusion_of(layer)
            assert made is not None
            pixels, spanned = parts[made.channel].data, layer.metadata[METADATA_KEY].get("spanned")
            layer.data = pixels if spanned is None else np.expand_dims(pixels, spanned)
            layer.metadata[METADATA_KEY]["call"], layer.visible = call, True

    def _adopt_new_arrays(self) -> None:
        """Take in labels that were assigned to a layer, rather than painted."""
        labels = self.work.labels
        parts = split_channels(labels) if len(self.labels) > 1 else [labels]
        for layer, part in zip(self.labels, parts, strict=True):
            if layer.data.size == part.data.size and not is_view_of(part.data, layer):
                own = part.data.reshape(layer.data.shape)
                own[...] = np.clip(layer.data, 0, np.iinfo(own.dtype).max)
                layer.data = own

    def _refresh(self) -> None:
        for layer in self.fused:
            layer.refresh(thumbnail=False, extent=False, highlight=False)

    def _time_point(self) -> dict[str, int]:
        at = plane_shown(self._viewer, self._source)
        return {"T": at["T"]} if "T" in at and "T" in self.work.labels.axes else {}


def is_view_of(labels: Array, layer: Labels) -> bool:
    """Tell whether painting a layer changes this array."""
    return isinstance(layer.data, np.ndarray) and np.may_share_memory(labels, layer.data)
