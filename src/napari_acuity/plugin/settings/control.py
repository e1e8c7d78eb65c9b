"""What stands for one parameter in a widget."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from magicgui.widgets import Widget

from napari_acuity.plugin.layers.inputs_and_results import LayerInput


class Control:
    """One or more magicgui widgets that give the value of one parameter.

    Parameters
    ----------
    *widgets : Widget
        The first is the main one, which scripts reach under the parameter's name.
    convert : callable, optional
        Turns the main widget's value into the argument, for example by parsing text.
    """

    def __init__(self, *widgets: Widget, convert: Callable[[Any], Any] | None = None) -> None:
        self.widgets = list(widgets)
        self.widget: Any = widgets[0]
        self._convert = convert

    def argument(self, source: LayerInput) -> Any:
        """Return the value to pass for this input."""
        return self.widget.value if self._convert is None else self._convert(self.widget.value)

    def show(self, shown: bool) -> None:
        """Show or hide the widgets."""
        for widget in self.widgets:
            widget.visible = shown

    def follow(self, source: LayerInput | None) -> None:
        """Adapt to another input, for example by listing its channels."""
