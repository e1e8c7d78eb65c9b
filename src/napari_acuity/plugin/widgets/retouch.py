"""The Retouch widget."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from magicgui.widgets import CheckBox, PushButton
from napari import Viewer
from napari.layers import Labels, Layer
from qtpy.QtCore import QTimer

import napari_acuity as na
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Source
from napari_acuity.plugin.base.fusion_widget import FusionWidget
from napari_acuity.plugin.controls.basic import row
from napari_acuity.plugin.controls.file_dialogs import file_to_open, file_to_save
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.layers.placed_results import keep
from napari_acuity.plugin.layers.retouch_layers import Retouching, RetouchLayers, is_view_of
from napari_acuity.plugin.layers.saved_layers import is_map, made_by
from napari_acuity.plugin.layers.side_by_side import SideBySide
from napari_acuity.plugin.layers.stack_layers import Fusion, fusion_of, layers_of, remember_fusion
from napari_acuity.stacking.surface.retouching import Retoucher
from napari_acuity.stacking.surface.saved_fusion import fusion_with_stack

_LABEL_FILES = "TIFF (*.tif *.tiff)"
_STEP_KEYS = {",": -1, ".": 1}

# A fusion's labels as they are and as they began. Strokes outlive their layer and the widget.
_painted: WeakKeyDictionary[na.FocusStack, tuple[Array, Array]] = WeakKeyDictionary()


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
        self._layers: RetouchLayers | None = None
        self._stroke_only = True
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
        # One update handles all the brush's events that came in meanwhile.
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

    def job(self, source: LayerInput) -> Callable[[Progress], Retouching]:
        """Return the work that prepares a retoucher. Earlier strokes on this fusion are kept."""
        get_fusion = self._fusion_maker(source)
        layers = self.input.layers()
        settings = self.settings.arguments(na.retouch, source)

        def work(progress: Progress) -> Retouching:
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
            return Retouching(fusion, retoucher, labels, settings, layers)

        return work

    def add_layers(self, source: LayerInput, result: Retouching) -> None:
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
        self._layers = layers = RetouchLayers(self.viewer, result)
        for layer in layers.labels:
            self.listen(layer.events.labels_update, self._on_stroke)
            self.listen(layer.events.set_data, self._on_any_change)  # undo, among others
            self.listen(layer.events.selected_label, self._on_label_chosen)
            for key, step in _STEP_KEYS.items():
                layer.bind_key(key, partial(self._step, step), overwrite=True)
        if is_saved:  # a file does not say where a cropped image began
            for layer in layers.fused:
                layer.translate = (*layer.translate[:-2], *layers.painted.translate[-2:])
            self.layer_chosen()
        self.save_button.enabled = self.load_button.enabled = True
        hint = " To repaint an area with its own label, use Blank." * (not result.settings["blank"])
        self.runner.status.value = (
            f"Paint with a label from 1 to {result.retoucher.plane_count} to take that plane. "
            f"The keys , and . step through the planes. The eraser restores the fusion.{hint}"
        )
        self._follow_slider()

    def offer_results(self, source: LayerInput, layers: list[Layer]) -> None:
        """Let Save write the retouched image too, and arrange the view."""
        assert self._layers is not None
        super().offer_results(source, [*layers_of(self.viewer, self._layers.work.fusion), *layers])
        self._arrange()

    def _clear_the_way(self, fusion: Fusion) -> None:
        """Protect the fusion from later runs, hide the maps over it, and delete earlier labels."""
        keep(layers_of(self.viewer, fusion))
        earlier = _painted.get(fusion.result)
        for layer in [*self.viewer.layers]:
            if is_map(layer):
                layer.visible = False
            elif earlier and isinstance(layer, Labels) and is_view_of(earlier[0], layer):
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

    def _arrange(self) -> None:
        """Show the result beside the source, or the result alone, and make the brush ready."""
        self._views.end()
        if (layers := self._layers) is None:
            return
        if self.beside.value and (planes := layers.source_planes()):
            self._views.begin([*layers.fused, layers.painted], planes)
        self.viewer.layers.selection.active, layers.painted.mode = layers.painted, "paint"

    def _step(self, step: int, _: Labels) -> None:
        if self._layers is not None:
            self._layers.step(step)
            if self._layers.work.fusion.source.is_of_planes:
                self._arrange()

    def _on_stroke(self) -> None:
        self._timer.start(0)

    def _on_any_change(self) -> None:
        self._stroke_only = False
        self._timer.start(0)

    def _on_label_chosen(self, event: Any) -> None:
        if self._layers is not None:
            self._layers.read_ahead(partial(getattr, event.source, "selected_label"))

    def _update(self) -> None:
        if self._layers is not None:
            everywhere, self._stroke_only = not self._stroke_only, True
            self._layers.update(everywhere=everywhere)

    def _follow_slider(self) -> None:
        if self._layers is not None and self.follow.value:
            self._layers.follow_slider()

    def _save_labels(self) -> None:
        if self._layers and (path := file_to_save(self, "labels.tif", _LABEL_FILES)):
            labels = replace(self._layers.work.labels, data=self._layers.work.labels.data.copy())
            self.runner.start(lambda progress: na.write(path, labels, progress=progress), bool)

    def _load_labels(self) -> None:
        if self._layers and (path := file_to_open(self, _LABEL_FILES)):
            self._layers.load(na.read(path))

    def _on_removed(self, event: Any) -> None:
        if self._layers and event.value in self._layers.labels:
            self._end()

    def _end(self) -> None:
        for layer in self._layers.labels if self._layers else ():
            layer.events.labels_update.disconnect(self._on_stroke)
            layer.events.set_data.disconnect(self._on_any_change)
            layer.events.selected_label.disconnect(self._on_label_chosen)
        self._layers = None
        self.save_button.enabled = self.load_button.enabled = False
