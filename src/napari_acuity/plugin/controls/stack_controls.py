"""Controls that the widgets for focus stacks share."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, PushButton

import napari_acuity as na
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.controls.basic import choice
from napari_acuity.plugin.controls.dialogues import file_to_open, file_to_save
from napari_acuity.plugin.layers.inputs_and_results import LayerInput

if TYPE_CHECKING:
    from napari_acuity.stacking.alignment.framing import AlignChoice

_NO_CHANNEL = ("none", None)
_FROM_FILE = "from a file…"
_TRANSFORMS_FILES = "Transforms (*.json)"


def crop_box() -> CheckBox:
    """Make the control for ``crop``."""
    return CheckBox(text="Crop", tooltip="Keep only the area that all aligned planes cover.")


def smoothness_box() -> FloatSpinBox:
    """Make the control for ``smoothness``."""
    return FloatSpinBox(
        label="Smoothness",
        max=1000,
        step=2,
        tooltip="The σ, in pixels, over which the depth is made one continuous surface. "
        "Try 8 for an epithelium; too much cuts through its folds.",
    )


class ChannelChoice:
    """The list for ``reference_channel``."""

    def __init__(self, tooltip: str) -> None:
        self._channels: list[tuple[str, int | None]] = [_NO_CHANNEL]
        self.box = choice("Reference channel", lambda _: self._channels, tooltip)

    def follow(self, widget: MethodWidget) -> None:
        """List the channels of a widget's input."""
        self._channels = [_NO_CHANNEL]
        if layers := widget.input_layers():
            with suppress(na.InputError):  # running will say what is wrong with the axes
                stack = LayerInput.of(layers, widget.axes.value).acquisition
                count = stack.sizes.get("C", 0)
                names = stack.channels if count and stack.channels else map(str, range(count))
                self._channels += [(name, number) for number, name in enumerate(names)]
        self.box.reset_choices()


class AlignControls:
    """The list for ``align``, which can load transforms, and the button that saves them."""

    def __init__(self, choices: list[tuple[str, AlignChoice]], tooltip: str) -> None:
        self._loaded: list[tuple[str, AlignChoice]] = []
        self._last: na.Alignment | None = None
        self.box: ComboBox = choice(
            "Align",
            lambda _: [*choices, *self._loaded, (_FROM_FILE, _FROM_FILE)],
            f"{tooltip} A file gives the transforms that were saved from another stack.",
        )
        self.save_button = PushButton(
            text="Save transforms…",
            enabled=False,
            tooltip="Save the last run's motion, to align another stack in the same way.",
        )

    def attach(self, widget: MethodWidget) -> None:
        """Let a widget's runner do the work and show the errors."""
        self.box.changed.connect(lambda: widget.runner.guarded(self._load))
        self.save_button.clicked.connect(lambda: widget.runner.guarded(lambda: self._save(widget)))

    def offer(self, alignment: na.Alignment) -> None:
        """Make an alignment the one to save."""
        self._last, self.save_button.enabled = alignment, True

    def _load(self) -> None:
        if self.box.value != _FROM_FILE:
            return
        self.box.value = self.box.choices[0]
        if path := file_to_open(self.box, _TRANSFORMS_FILES):
            self._loaded = [(path.name, na.Alignment.load(path))]
            self.box.reset_choices()
            self.box.value = self._loaded[0][1]

    def _save(self, widget: MethodWidget) -> None:
        last = self._last
        if last and (path := file_to_save(widget, "transforms.json", _TRANSFORMS_FILES)):
            widget.runner.start(lambda _: last.save(path), lambda _: None)
