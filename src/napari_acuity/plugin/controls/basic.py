"""Small controls that give the widgets one look."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import ComboBox, Container, Label, LineEdit, Widget
from napari import Viewer
from napari.layers import Layer
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QPalette
from qtpy.QtWidgets import QComboBox, QLabel, QSizePolicy
from superqt import QCollapsible

from napari_acuity.core.errors import InputError
from napari_acuity.imaging.intensity import Range

_THEME_WIDENING = 1.3
_SHORTEST_CHOICE = 12  # characters; a long layer name must not widen the dock
_ARROW_COLOUR = "#8a929c"  # visible in the dark and in the light theme
_ANY_HEIGHT = 2**24 - 1  # Qt's value for no limit


def unwrapped(viewer: Viewer) -> Viewer:
    """Return the viewer itself. napari gives plugins a proxy, whose layers are proxies too."""
    return getattr(viewer, "__wrapped__", viewer)


def row(*widgets: Widget) -> Container[Widget]:
    """Put widgets side by side, without labels."""
    container: Container[Widget] = Container(layout="horizontal", widgets=widgets, labels=False)
    container.margins = (0, 0, 0, 0)
    return container


def form(widgets: Sequence[Widget]) -> Container[Widget]:
    """Put labelled widgets under one another."""
    container: Container[Widget] = Container(widgets=widgets)
    for widget in widgets:
        tooltip = widget.tooltip
        if tooltip and "\n" not in tooltip:  # Qt would draw plain text as one long line
            widget.tooltip = textwrap.fill(tooltip)
    rows = (container.native.layout().itemAt(n).widget() for n in range(len(widgets)))
    labels = [
        line.findChild(QLabel)
        for line, w in zip(rows, widgets, strict=True)
        if line is not w.native
    ]
    # magicgui measures the labels before napari's theme makes them wider.
    width = round(_THEME_WIDENING * max((label.sizeHint().width() for label in labels), default=0))

    def align(*_: object) -> None:
        for label in labels:
            label.setMinimumWidth(width)
            label.setHidden(not label.text())  # a row of buttons needs the whole width

    align()
    for widget in widgets:
        widget.label_changed.connect(align)
    container.margins = (0, 0, 0, 0)
    return container


def note(text: str = "") -> Label:
    """Make a wrapping label whose text is never taken for markup."""
    label = Label(value=text)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setWordWrap(True)
    label.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return label


def choice(label: str, choices: Any, tooltip: str) -> ComboBox:
    """Make a drop-down list that does not grow with its longest entry."""
    box = ComboBox(label=label, choices=choices, tooltip=tooltip)
    box.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.native.setMinimumContentsLength(_SHORTEST_CHOICE)
    return box


def layer_choice(
    viewer: Viewer,
    label: str,
    accepts: Callable[[Layer], bool],
    tooltip: str,
    *,
    none: str | None = None,
) -> ComboBox:
    """Make a list of the viewer's layers of some kind. `none` is the text of choosing no layer.

    `MethodWidget` refreshes it when layers are added, removed or renamed.
    """

    def layers(_: ComboBox) -> list[tuple[str, Layer | None]]:
        found = [(layer.name, layer) for layer in unwrapped(viewer).layers if accepts(layer)]
        return found if none is None else [(none, None), *found]

    return choice(label, layers, tooltip)


def refresh_choices(container: Container[Widget]) -> None:
    """Bring all drop-down lists in a container up to date."""
    for widget in container:
        if isinstance(widget, Container):
            refresh_choices(widget)
        elif isinstance(widget, ComboBox):
            refresh_choice(widget)


def refresh_choice(box: ComboBox) -> None:
    """Bring a drop-down list up to date. magicgui alone loses a choice that was renamed."""
    chosen = box.value
    with box.changed.blocked():
        box.reset_choices()
        if box.choices:
            box.value = chosen if chosen in box.choices else box.choices[0]
    if box.value is not chosen:
        box.changed.emit(box.value)


class RangeEdit(LineEdit):
    """The field for ``data_range``."""

    def __init__(self) -> None:
        super().__init__(
            label="Data range",
            tooltip="The values of black and white, such as 0 4095 for a 12-bit camera.",
        )
        self.native.setPlaceholderText("automatic")

    @property
    def data_range(self) -> Range | None:
        """The range typed, or None if the field is empty."""
        if not self.value.strip():
            return None
        try:
            low, high = map(float, self.value.replace(", ", " ").split())
        except ValueError:
            raise InputError(
                f"The data range {self.value!r} is not two numbers; type them as in 0 4095."
            ) from None
        return low, high


class Fold(Container[Widget]):
    """Settings that stay folded away until their title is clicked."""

    def __init__(self, title: str, widgets: Sequence[Widget]) -> None:
        self.content = form(widgets)
        super().__init__(widgets=[self.content], labels=False)
        self.margins = (0, 0, 0, 0)
        self._box = box = QCollapsible(title)
        box.setDuration(0)
        box.toggleButton().setPalette(_arrow_palette())
        box.setCollapsedIcon("▶")
        box.setExpandedIcon("▼")
        box.toggleButton().setStyleSheet("text-align: left; background: transparent;")
        for layout in (box.layout(), box.content().layout()):
            layout.setContentsMargins(0, 0, 0, 0)
        box.content().layout().addWidget(self.content.native)
        self.native.layout().addWidget(box)
        box.toggled.connect(self._fit)
        self._fit(False)

    def unfold(self, shown: bool = True) -> None:
        """Show or hide the settings."""
        (self._box.expand if shown else self._box.collapse)(animate=False)

    def _fit(self, shown: bool) -> None:
        """Lift superqt's fixed height, since the controls that are shown depend on the method."""
        self.content.visible = shown
        self._box.content().setMaximumHeight(_ANY_HEIGHT)


def _arrow_palette() -> QPalette:
    palette = QPalette()
    palette.setColor(QPalette.ColorRole.WindowText, QColor(_ARROW_COLOUR))
    return palette
