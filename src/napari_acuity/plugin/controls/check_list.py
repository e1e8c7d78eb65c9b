"""A drop-down list in which several entries can be ticked."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from magicgui.widgets import Container, Widget
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QComboBox, QMenu, QSizePolicy, QWidgetAction


class _MenuBox(QComboBox):
    """Looks like the other drop-down lists, and opens a menu."""

    def __init__(self) -> None:
        super().__init__()
        self.menu = QMenu(self)
        self.addItem("")
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def showPopup(self) -> None:  # noqa: N802
        self.menu.setMinimumWidth(self.width())
        self.menu.popup(self.mapToGlobal(self.rect().bottomLeft()))


class CheckList(Container[Widget]):
    """Takes one line of a form, and names what is ticked there, or else shows `none`.

    Attributes
    ----------
    toggled : psygnal.Signal
        Tells that something else is ticked now.
    """

    toggled = Signal()

    def __init__(self, label: str, tooltip: str, none: str = "none") -> None:
        super().__init__(label=label, tooltip=tooltip, labels=False)
        self.margins = (0, 0, 0, 0)
        self._none = none
        self._entries: list[tuple[str, Any, QCheckBox]] = []
        self._box = _MenuBox()
        self.native.layout().addWidget(self._box)
        self._summarise()

    @property
    def ticked(self) -> list[Any]:
        """The values of the ticked entries, in the list's order."""
        return [value for _, value, box in self._entries if box.isChecked()]

    def tick(self, values: Collection[Any]) -> None:
        """Tick these values and no others."""
        with self.toggled.blocked():
            for _, value, box in self._entries:
                box.setChecked(value in values)
        self._summarise()

    def offer(self, entries: Sequence[tuple[str, Any, str]]) -> None:
        """Set each entry's text, value and tooltip. Values that remain keep their ticks."""
        if [entry[:2] for entry in entries] == [entry[:2] for entry in self._entries]:
            return
        ticked = self.ticked
        self._entries = []
        self._box.menu.clear()
        for text, value, tooltip in entries:
            box = QCheckBox(text.replace("&", "&&"))
            box.setToolTip(tooltip)
            box.setAttribute(
                Qt.WidgetAttribute.WA_NoMousePropagation
            )  # a miss would close the menu
            box.setStyleSheet("padding: 3px 6px;")
            box.toggled.connect(self._summarise)
            action = QWidgetAction(self._box.menu)
            action.setDefaultWidget(box)
            self._box.menu.addAction(action)
            self._entries.append((text, value, box))
        self.tick(ticked)

    def _summarise(self, _: object = None) -> None:
        texts = [text for text, _, box in self._entries if box.isChecked()]
        self._box.setItemText(0, ", ".join(texts) or self._none)
        self.toggled.emit()
