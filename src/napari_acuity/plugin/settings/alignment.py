"""The control for ``align``, which can also load and save transforms."""

from __future__ import annotations

from typing import Any

from magicgui.widgets import PushButton

import napari_acuity as na
from napari_acuity.core.description import Parameter
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.controls.basic import choice
from napari_acuity.plugin.controls.file_dialogs import file_to_open, file_to_save
from napari_acuity.plugin.settings.control import Control

_FROM_FILE = "from a file…"
_TRANSFORMS_FILES = "Transforms (*.json)"


class AlignChoice(Control):
    """The list of ways to align, and the button that saves the last run's transforms."""

    def __init__(self, parameter: Parameter) -> None:
        entries = [
            *((name, name) for name in parameter.choices),
            ("always", True),
            ("never", False),
        ]
        entries.sort(key=lambda entry: entry[1] != parameter.default)
        self._loaded: list[tuple[str, Any]] = []
        self._last: na.Alignment | None = None
        box = choice(
            "Align",
            lambda _: [*entries, *self._loaded, (_FROM_FILE, _FROM_FILE)],
            f"{parameter.text} A file gives the transforms that were saved from another stack.",
        )
        self.save_button = PushButton(
            text="Save transforms…",
            enabled=False,
            tooltip="Save the motion of the last run, to align another stack in the same way.",
        )
        super().__init__(box, self.save_button)

    def attach(self, runner: Runner) -> None:
        """Let a widget's runner do the loading and saving, and show their errors."""
        self.widget.changed.connect(lambda: runner.guarded(self._load))
        runner.on_click(self.save_button, lambda: self._save(runner))

    def offer(self, alignment: na.Alignment) -> None:
        """Make an alignment the one that the button saves."""
        self._last, self.save_button.enabled = alignment, True

    def _load(self) -> None:
        box = self.widget
        if box.value != _FROM_FILE:
            return
        box.value = box.choices[0]
        if path := file_to_open(box, _TRANSFORMS_FILES):
            self._loaded = [(path.name, na.Alignment.load(path))]
            box.reset_choices()
            box.value = self._loaded[0][1]

    def _save(self, runner: Runner) -> None:
        last = self._last
        if last and (path := file_to_save(runner, "transforms.json", _TRANSFORMS_FILES)):
            runner.start(lambda _: last.save(path), lambda _: None)
