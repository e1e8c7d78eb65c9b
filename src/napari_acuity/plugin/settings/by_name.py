"""The controls for the keywords that mean the same in every method, such as ``region``."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox
from napari import Viewer

from napari_acuity.core.description import Parameter
from napari_acuity.plugin.controls.basic import RangeEdit, choice
from napari_acuity.plugin.controls.regions import region_choice, region_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.settings.alignment import AlignChoice
from napari_acuity.plugin.settings.by_type import (
    control_by_type,
    first_sentence,
    label_of,
    text_field,
)
from napari_acuity.plugin.settings.control import Control
from napari_acuity.stacking.selection import parse_planes

_NO_CHANNEL = ("none", None)


class _Region(Control):
    def __init__(self, parameter: Parameter, viewer: Viewer) -> None:
        super().__init__(region_choice(viewer, first_sentence(parameter)))

    def argument(self, source: LayerInput) -> Any:
        return region_of(self.widget.value, source.layers[0], source)


class _Channel(Control):
    def __init__(self, parameter: Parameter, _: Viewer) -> None:
        self._channels: list[tuple[str, int | None]] = [_NO_CHANNEL]
        super().__init__(choice(label_of(parameter), lambda _: self._channels, parameter.text))

    def follow(self, source: LayerInput | None) -> None:
        count = 0 if source is None else source.acquisition.sizes.get("C", 0)
        names = (source and count and source.acquisition.channels) or map(str, range(count))
        self._channels = [_NO_CHANNEL, *((name, number) for number, name in enumerate(names))]
        self.widget.reset_choices()


def _data_range(*_: object) -> Control:
    field = RangeEdit()
    return Control(field, convert=lambda _: field.data_range)


def _dtype(*_: object) -> Control:
    box = CheckBox(
        text="Float result",
        tooltip="Make the result float32. This keeps bright peaks that would otherwise be clipped.",
    )
    return Control(box, convert=lambda ticked: "float32" if ticked else None)


def _planes(parameter: Parameter, _: Viewer) -> Control:
    hint = "Count from 0, and type them as in 2-9, or 0-4, 6-11."
    return text_field(parameter, parse_planes, "all", hint)


_MAKERS: dict[str, Callable[[Parameter, Viewer], Control]] = {
    "align": lambda parameter, _: AlignChoice(parameter),
    "data_range": _data_range,
    "dtype": _dtype,
    "planes": _planes,
    "reference_channel": _Channel,
    "region": _Region,
}


def control_for(parameter: Parameter, viewer: Viewer) -> Control:
    """Make the control for a parameter, by its name if that is a shared one, else by its type."""
    return _MAKERS.get(parameter.name, control_by_type)(parameter, viewer)
