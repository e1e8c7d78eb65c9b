"""The controls that say which layers are a widget's input, and what their axes are."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import ComboBox, FloatSpinBox, LineEdit
from napari import Viewer
from napari.layers import Layer
from psygnal import Signal

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import InputError
from napari_acuity.plugin.controls.basic import choice, note, refresh_choice
from napari_acuity.plugin.controls.check_list import CheckList
from napari_acuity.plugin.layers import channels
from napari_acuity.plugin.layers.channels import notes_in
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import guess_axes
from napari_acuity.plugin.layers.placed_results import is_placing, origin_of_layer

_NO_LAYER = ("choose a layer", None)
_CALIBRATION_EVENTS = ("scale", "units", "axis_labels")
_LARGEST_STEP = 1e6  # µm


class InputChooser:
    """Follows the user's selection. A result becomes the input only if the user chooses it.

    Parameters
    ----------
    stack_axis : str or None
        Z or T if several selected 2-D layers can be the planes along that axis.
    takes_results : bool
        Whether the widget is meant for another widget's results, and so follows them.

    Attributes
    ----------
    layer_changed, changed : psygnal.Signal
        Tell that another layer was chosen, and that anything about the input is different.
    """

    layer_changed = Signal()
    changed = Signal()

    def __init__(
        self,
        viewer: Viewer,
        accepts: Callable[[Layer], bool],
        stack_axis: str | None,
        *,
        joins_channels: bool,
        takes_results: bool,
    ) -> None:
        self._viewer, self._accepts, self._stack_axis = viewer, accepts, stack_axis
        self._joins_channels, self._takes_results = joins_channels, takes_results
        self._chosen: Layer | None = None
        self._planes: list[Layer] = []
        self._guessed_axes = ""
        self._ticked_by_user = self._deleting = False
        self._described: object = None
        self.layer = choice("Layer", self._entries, "The layer to work on.")
        self.together = CheckList("Channels", "The layers that are processed together.")
        self.summary = note()
        self.axes = LineEdit(
            label="Axes",
            tooltip="A letter for each axis of the layer: T time, Z focus, C channel, Y, X, "
            "and S for the colours of an RGB image.",
        )
        self.axes.native.setPlaceholderText("such as TZYX")
        self.plane_spacing = FloatSpinBox(
            label="Plane spacing",
            max=_LARGEST_STEP,
            step=0.1,
            tooltip="The distance between planes, if the layer has none or a wrong one. "
            "A batch uses the spacing in each file.",
        )
        self.plane_spacing.native.setDecimals(3)
        self.plane_spacing.native.setSuffix(" µm")
        self.plane_spacing.native.setSpecialValueText("from the layer")

    def connect(self, listen: Callable[[Any, Callable[..., object]], None], maker: str) -> None:
        """Start to follow the viewer, for a widget whose class is named `maker`."""
        layers = self._viewer.layers
        self.plane_spacing.visible = self._stack_axis == "Z"
        self.layer.changed.connect(self._on_layer_chosen)
        self.together.toggled.connect(self._on_ticked)
        self.axes.changed.connect(self._describe)
        self.plane_spacing.changed.connect(self._describe)
        listen(layers.selection.events.changed, self._follow_selection)
        listen(layers.events, self._on_layer_event)
        selected = layers.selection.active
        if (origin := origin_of_layer(selected)) and not self._takes_results:
            axes = notes_in(selected).get("result_axes", "")
            if origin.maker == maker or (self._stack_axis or "Y") not in axes:
                selected = origin.source()  # the widget that made it had left it selected
        self._choose(selected)
        self._on_layer_chosen()
        self.refresh()

    def layers(self) -> list[Layer]:
        """Return the chosen layer with its other channels, or the layers that are the planes."""
        layer = self.layer.value
        if layer is None:
            return []
        if self._is_planes:
            return list(self._planes)
        if not self._joins_channels:
            return [layer]
        if self._ticked_by_user:
            return [one for one in self.together.ticked if one in self._viewer.layers] or [layer]
        return channels.channel_layers(self._viewer, layer)

    def take(self) -> LayerInput:
        """Return the input as it is now."""
        if self.layer.value is None:
            kind = {"Z": "a focus stack", "T": "a time series", None: "an image"}[self._stack_axis]
            raise InputError(f"There is no layer to work on; open {kind} first, or choose one.")
        make = LayerInput.of_planes if self._is_planes else LayerInput.of
        return make(self.layers(), self.axes.value.strip(), self.plane_spacing.value or None)

    def axes_for_files(self, source: LayerInput) -> str | None:
        """Return the axes that the user typed, for files like the input. None if none were."""
        typed = self.axes.value.strip().upper()
        if typed == self._guessed_axes:
            return None
        at = notes_in(source.layers[0]).get("channel_axis")
        return source.acquisition.axes if at is None else f"{typed[:at]}C{typed[at:]}"

    def refresh(self) -> None:
        """Bring the lists up to date with the viewer's layers."""
        self._planes = [layer for layer in self._planes if layer in self._viewer.layers]
        refresh_choice(self.layer)
        layer, offered = self.layer.value, []
        can_change = (self._joins_channels or self._is_planes) and not self._takes_results
        if layer is not None and can_change:
            role = notes_in(layer).get("role")
            alike = channels.alike(self._viewer, layer)
            offered = [other for other in alike if notes_in(other).get("role") == role]
        with self.together.toggled.blocked():
            self.together.offer([(other.name, other, "") for other in offered])
            self.together.tick(self.layers())
        self.together.label = "Planes" if self._is_planes else "Channels"
        self.together.visible = len(offered) > 1
        self._describe()

    @property
    def _is_planes(self) -> bool:
        return len(self._planes) > 1 and self.layer.value is self._planes[0]

    def _is_result(self, layer: Layer) -> bool:
        return "role" in notes_in(layer) and not self._takes_results

    def _entries(self, _: ComboBox) -> list[tuple[str, Layer | None]]:
        """List the layers. The list falls back on its first entry, so that is never a result."""
        layers = sorted(filter(self._accepts, self._viewer.layers), key=self._is_result)
        entries: list[tuple[str, Layer | None]] = [(layer.name, layer) for layer in layers]
        if len(self._planes) > 1:
            return [(f"{len(self._planes)} layers as planes", self._planes[0]), *entries]
        has_input = self._chosen in layers or not all(map(self._is_result, layers))
        return entries if has_input else [_NO_LAYER, *entries]

    def _on_layer_event(self, event: Any) -> None:
        if event.type in ("begin_batch", "end_batch"):  # in which napari selects another layer
            self._deleting = event.type == "begin_batch"
        elif event.type == "removed":
            channels.remember_axes(event.value)
        elif event.type in _CALIBRATION_EVENTS and self._chosen in event.sources:
            if self.axes.value == self._guessed_axes:
                self._guess_axes()
            self._described = None
            self._describe()

    def _follow_selection(self) -> None:
        selected = list(self._viewer.layers.selection)
        if not self._deleting and (self._takes_results or not is_placing()):
            self._choose(selected[0] if len(selected) == 1 else None)

    def _choose(self, layer: Layer | None) -> None:
        takes_planes = self._stack_axis and not self._takes_results
        if takes_planes and (planes := channels.selected_planes(self._viewer)):
            self._planes, layer = planes, planes[0]
        if layer is not None and (layer in self._planes or self._accepts(layer)):
            self.refresh()
            if layer in self.layer.choices:
                self.layer.value = layer

    def _on_layer_chosen(self) -> None:
        if self.layer.value is self._chosen:  # refreshing the list must not undo typed axes
            return
        self._chosen, self._ticked_by_user = self.layer.value, False
        with self.axes.changed.blocked(), self.plane_spacing.changed.blocked():
            self.plane_spacing.value = 0
            self._guess_axes()
        self.refresh()
        self.layer_changed.emit()

    def _guess_axes(self) -> None:
        axis, guess = self._stack_axis or "Z", ""
        if self._chosen is not None:
            data, state, _ = self._chosen.as_layer_data_tuple()
            guess = axis * self._is_planes + guess_axes(data, state, axis)
        self.axes.value = self._guessed_axes = guess

    def _on_ticked(self) -> None:
        if not self._is_planes:
            self._ticked_by_user = True
        elif len(self.together.ticked) > 1:
            self._planes = channels.in_natural_order(self.together.ticked)
        self.refresh()

    def _describe(self) -> None:
        state = [*map(id, self.layers())], self.axes.value, self.plane_spacing.value
        if state == self._described:
            return
        self._described = state
        try:
            self.summary.value = summary_of(self.take().acquisition)
        except InputError:
            unclear = "The axes are unclear. Type them under More options."
            self.summary.value = unclear if self.layers() else ""
        self.changed.emit()


def summary_of(image: Acquisition) -> str:
    """Say in a few words what an input is.

    Examples
    --------
    >>> import numpy as np
    >>> summary_of(Acquisition(np.zeros((2, 12, 40, 60)), "CZYX", {"Z": 0.3}))
    '2 channels, 12 planes, 0.3 µm apart, 60 × 40 pixels'
    """
    sizes, words = image.sizes, []
    for axis, name in {"C": "channels", "T": "time points", "Z": "planes"}.items():
        if sizes.get(axis, 1) > 1:
            words.append(f"{sizes[axis]} {name}")
    if sizes.get("Z", 1) > 1 and "Z" in image.spacing:
        words.append(f"{image.spacing['Z']:.3g} µm apart")
    return ", ".join([*words, f"{sizes['X']} × {sizes['Y']} pixels"])
