"""The Retouch widget."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from magicgui.widgets import CheckBox, PushButton
from napari import Viewer
from napari.layers import Image, Labels, Layer
from qtpy.QtCore import QTimer

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Source
from napari_acuity.plugin.base.fusion_widget import FusionWidget
from napari_acuity.plugin.controls.basic import row
from napari_acuity.plugin.controls.file_dialogs import file_to_open, file_to_save
from napari_acuity.plugin.layers.coordinates import go_to_plane, plane_shown
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result
from napari_acuity.plugin.layers.layer_data import METADATA_KEY, split_channels
from napari_acuity.plugin.layers.placed_results import keep
from napari_acuity.plugin.layers.saved_layers import is_map, made_by
from napari_acuity.plugin.layers.side_by_side import SideBySide
from napari_acuity.plugin.layers.stack_layers import Fusion, fusion_of, layers_of, remember_fusion
from napari_acuity.stacking.surface.retouching import Retoucher
from napari_acuity.stacking.surface.saved_fusion import fusion_with_stack

_LABEL_FILES = "TIFF (*.tif *.tiff)"
_OPACITY = 0.15  # low, so that the image beneath can be judged
_BRUSH_FRACTION = 0.03  # of the image's width
_STEP_KEYS = {",": -1, ".": 1}
_ONE_READER = threading.Lock()  # for planes that are read ahead

# A fusion's labels as they are and as they began. Strokes outlive their layer and the widget.
_painted: WeakKeyDictionary[na.FocusStack, tuple[Array, Array]] = WeakKeyDictionary()


@dataclass(frozen=True)
class _Work:
    """A fusion that is being retouched. `labels` holds the retoucher's own array."""

    fusion: Fusion
    retoucher: Retoucher
    labels: na.Acquisition
    settings: dict[str, Any]
    chosen: list[Layer]  # the fused layers


class RetouchWidget(FusionWidget):
    """Shows the chosen planes as labels. Painting them takes that area from another plane."""

    functions = (na.retouch,)

    def __init__(self, napari_viewer: Viewer) -> None:
        self.follow = CheckBox(
            value=True,
            text="Paint with the plane at the slider",
            tooltip="Moving the stack's slider sets the brush's label to that plane.",
        )
        self.beside = CheckBox(
            value=True,
            text="Show the source plane beside the result",
            tooltip="The result is at the left, and the plane that the brush takes at the right.",
        )
        self.save_button = PushButton(
            text="Save labels…",
            enabled=False,
            tooltip="Save the labels, to go on later or for na.retouch.",
        )
        self.load_button = PushButton(
            text="Load labels…", enabled=False, tooltip="Apply labels that were saved."
        )
        self._work: _Work | None = None
        self._label_layers: list[Labels] = []
        self._fused_layers: list[Image] = []
        self._stroke_only = True
        self._slider_plane: int | None = None
        below = [row(self.save_button, self.load_button)]
        super().__init__(
            napari_viewer,
            "Retouch",
            [self.beside, self.follow],
            below=below,
            controls={"fused": None, "labels": None},
        )
        self.blank.tooltip = (
            "Start from empty labels. Every stroke then counts, even one with the plane\n"
            "that the fusion chose there. This clears a halo."
        )
        # One update serves all the brush's events that came in meanwhile.
        self._timer = QTimer(self.native)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(lambda: self.runner.guarded(self._update))
        self.runner.on_click(self.save_button, self._save_labels)
        self.runner.on_click(self.load_button, self._load_labels)
        self._views = SideBySide(self.viewer, self.native, lambda: None)
        self.beside.changed.connect(self._arrange)
        self.when_closed(self._views.end)
        self.listen(self.viewer.dims.events.point, self._follow_slider)
        self.listen(self.viewer.layers.events.removed, self._on_removed)

    def layer_input(self) -> LayerInput:
        """Return the stack, from which the strokes take their pixels."""
        source = super().layer_input()
        if fusion_of(self.layer.value):
            return source
        if (stack := self.stack_of_saved()) is None:
            raise na.InputError("Retouching takes pixels from the stack; open the stack too.")
        return stack

    def job(self, source: LayerInput) -> Callable[[Progress], _Work]:
        """Return the work that prepares a retoucher. Earlier strokes on this fusion are kept."""
        get_fusion = self._fusion_maker(source)
        layers = self.input.layers()
        settings = self.settings.arguments(na.retouch, source)

        def work(progress: Progress) -> _Work:
            progress(0, "Preparing")
            fusion = get_fusion(progress)
            earlier = _painted.get(fusion.result)
            retoucher = Retoucher(Source.of(source.acquisition), fusion.result, **settings)
            if earlier:
                edited, unedited = earlier
                strokes = (edited != unedited) & (edited <= retoucher.plane_count)
                retoucher.load(np.where(strokes, edited, retoucher.labels))
            call = f"{fusion.result!r}.labels"
            labels = replace(fusion.result.depth, data=retoucher.labels, call=call)
            return _Work(fusion, retoucher, labels, settings, layers)

        return work

    def add_layers(self, source: LayerInput, result: _Work) -> None:
        """Add the labels, and give the fused layers the pixels that follow them."""
        fusion = result.fusion
        self._end()
        is_saved = fusion_of(result.chosen[0]) is None
        if is_saved:
            remember_fusion(result.chosen, fusion)
            for layer in result.chosen:  # napari's own reader leaves no such entry
                layer.metadata.setdefault(METADATA_KEY, {"group": fusion.token})
        self._clear_the_way(fusion)
        _painted[fusion.result] = result.retoucher.labels, result.retoucher.unedited
        self._work = result
        self._label_layers = add_result(
            self.viewer,
            source,
            result.labels,
            "planes",
            "labels",
            offset=fusion.offset,
            opacity=_OPACITY,
        )
        for layer in self._label_layers:
            self.listen(layer.events.labels_update, self._on_stroke)
            self.listen(layer.events.set_data, self._on_any_change)  # undo, among others
            self.listen(layer.events.selected_label, self._prepare)
            for key, step in _STEP_KEYS.items():
                layer.bind_key(key, partial(self._step, step), overwrite=True)
            layer.brush_size = max(
                layer.brush_size, round(_BRUSH_FRACTION * result.labels.sizes["X"])
            )
        self._take_over_fused_layers(result)
        painted = self._painted_layer(fusion)
        if is_saved:  # a file does not say where a cropped image began
            for layer in self._fused_layers:
                layer.translate = (*layer.translate[:-2], *painted.translate[-2:])
            self.layer_chosen()
        for layer in self._label_layers:
            layer.visible = layer is painted
        self.save_button.enabled = self.load_button.enabled = True
        hint = " To repaint an area with its own label, use Blank." * (not result.settings["blank"])
        self.runner.status.value = (
            f"Paint with a label from 1 to {result.retoucher.plane_count} to take that plane. "
            f"The keys , and . step through the planes. The eraser restores the fusion.{hint}"
        )
        self._follow_slider()

    def offer_results(self, source: LayerInput, layers: list[Layer]) -> None:
        """Let Save write the retouched image too, and arrange the view."""
        assert self._work is not None
        super().offer_results(source, [*layers_of(self.viewer, self._work.fusion), *layers])
        self._arrange()

    def _clear_the_way(self, fusion: Fusion) -> None:
        """Protect the fusion from later runs, hide the maps over it, and delete earlier labels."""
        keep(layers_of(self.viewer, fusion))
        earlier = _painted.get(fusion.result)
        for layer in [*self.viewer.layers]:
            if is_map(layer):
                layer.visible = False
            elif earlier and isinstance(layer, Labels) and _is_view_of(earlier[0], layer):
                self.viewer.layers.remove(layer)

    def _fusion_maker(self, source: LayerInput) -> Callable[[Progress], Fusion]:
        layer, layers = self.layer.value, self.input.layers()
        if fusion := fusion_of(layer):
            return lambda _: fusion
        saved = (
            self.saved(layer),
            self.saved(self.saved_depth.value),
            made_by(self.saved_depth.value),
        )
        rebuild = partial(fusion_with_stack, source.acquisition, *saved)
        return lambda progress: Fusion(source, rebuild(progress), channel=layers.index(layer))

    def _painted_layer(self, fusion: Fusion) -> Labels:
        return self._label_layers[min(fusion.channel, len(self._label_layers) - 1)]

    def _arrange(self) -> None:
        """Show the result beside the source, or the result alone, and make the brush ready."""
        self._views.end()
        if self._work is None:
            return
        source, painted = self._work.fusion.source, self._painted_layer(self._work.fusion)
        planes = list(source.layers)
        if source.is_of_planes:
            planes = [planes[min(max(painted.selected_label, 1), len(planes)) - 1]]
        planes = [layer for layer in planes if layer in self.viewer.layers]
        if planes and self.beside.value:
            self._views.begin([*self._fused_layers, painted], planes)
        self.viewer.layers.selection.active, painted.mode = painted, "paint"

    def _step(self, step: int, layer: Labels) -> None:
        """Give the brush the next or the previous plane, and show that."""
        if self._work is None:
            return
        source = self._work.fusion.source
        label = min(max(layer.selected_label + step, 1), self._work.retoucher.plane_count)
        for each in self._label_layers:
            each.selected_label = label
        go_to_plane(self.viewer, source, {Source.of(source.acquisition).stack_axis("Z"): label - 1})
        if source.is_of_planes:
            self._arrange()

    def _take_over_fused_layers(self, work: _Work) -> None:
        source, result = work.fusion.source, work.fusion.result
        image = replace(result.image, data=work.retoucher.image)
        parts = split_channels(image) if len(source.states) > 1 else [image]
        labels = LayerInput.of(self._label_layers).acquisition.call
        settings = "".join(f", {key}={value!r}" for key, value in work.settings.items())
        call = f"na.retouch({source.acquisition.call}, {result!r}, {labels}{settings})"
        self._fused_layers = layers_of(self.viewer, work.fusion, "fused")
        for layer in self._fused_layers:
            made = fusion_of(layer)
            assert made is not None
            pixels, spanned = parts[made.channel].data, layer.metadata[METADATA_KEY].get("spanned")
            layer.data = pixels if spanned is None else np.expand_dims(pixels, spanned)
            layer.metadata[METADATA_KEY]["call"], layer.visible = call, True

    def _on_stroke(self) -> None:
        self._timer.start(0)

    def _on_any_change(self) -> None:
        self._stroke_only = False
        self._timer.start(0)

    def _update(self) -> None:
        if self._work is None:
            return
        self._adopt_new_arrays(self._work)
        at = self._time_point() if self._stroke_only else {}
        self._stroke_only = True
        if self._work.retoucher.update(at):
            self._refresh()

    def _adopt_new_arrays(self, work: _Work) -> None:
        """Take in labels that were assigned to a layer, rather than painted."""
        parts = split_channels(work.labels) if len(self._label_layers) > 1 else [work.labels]
        for layer, part in zip(self._label_layers, parts, strict=True):
            if layer.data.size == part.data.size and not _is_view_of(part.data, layer):
                own = part.data.reshape(layer.data.shape)
                own[...] = np.clip(layer.data, 0, np.iinfo(own.dtype).max)
                layer.data = own

    def _refresh(self) -> None:
        for layer in self._fused_layers:
            layer.refresh(thumbnail=False, extent=False, highlight=False)

    def _time_point(self) -> dict[str, int]:
        assert self._work is not None
        at = plane_shown(self.viewer, self._work.fusion.source)
        return {"T": at["T"]} if "T" in at and "T" in self._work.labels.axes else {}

    def _follow_slider(self) -> None:
        if self._work is None or not self.follow.value:
            return
        source = self._work.fusion.source
        plane = plane_shown(self.viewer, source).get(Source.of(source.acquisition).stack_axis("Z"))
        if plane is not None and plane != self._slider_plane:
            self._slider_plane = plane
            for layer in self._label_layers:
                layer.selected_label = min(max(plane + 1, 1), self._work.retoucher.plane_count)

    def _prepare(self, event: Any) -> None:
        """Read the brush's plane now, so that the first stroke does not wait for it."""
        if self._work is None:
            return
        retoucher, layer, at = self._work.retoucher, event.source, self._time_point()

        def read(label: int) -> None:
            with _ONE_READER, suppress(na.AcuityError):  # the stroke will report it
                if label == layer.selected_label:  # not one that the slider only passed
                    retoucher.prepare(label, at)

        threading.Thread(target=read, args=(layer.selected_label,), daemon=True).start()

    def _save_labels(self) -> None:
        if self._work and (path := file_to_save(self, "labels.tif", _LABEL_FILES)):
            labels = replace(self._work.labels, data=self._work.labels.data.copy())
            self.runner.start(lambda progress: na.write(path, labels, progress=progress), bool)

    def _load_labels(self) -> None:
        if self._work and (path := file_to_open(self, _LABEL_FILES)):
            self._work.retoucher.load(na.read(path))
            for layer in self._label_layers:
                layer.refresh()
            self._refresh()

    def _on_removed(self, event: Any) -> None:
        if event.value in self._label_layers:
            self._end()

    def _end(self) -> None:
        for layer in self._label_layers:
            layer.events.labels_update.disconnect(self._on_stroke)
            layer.events.set_data.disconnect(self._on_any_change)
            layer.events.selected_label.disconnect(self._prepare)
        self._work, self._label_layers, self._fused_layers, self._slider_plane = None, [], [], None
        self.save_button.enabled = self.load_button.enabled = False


def _is_view_of(labels: Array, layer: Labels) -> bool:
    return isinstance(layer.data, np.ndarray) and np.may_share_memory(labels, layer.data)
