"""All controls of a widget's method, and the arguments that they give."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from magicgui.widgets import Widget
from magicgui.widgets.bases import ValueWidget
from napari import Viewer
from psygnal import Signal

from napari_acuity.core.description import Description, Parameter, description_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.settings.by_name import control_for
from napari_acuity.plugin.settings.control import Control

Function = Callable[..., Any]

_SUPPLIED = ("axes", "progress", "lazy")  # by the widget frame


def describe(function: Function) -> Description:
    """Return a function's description, which it must have."""
    description = description_of(function)
    if description is None:
        raise TypeError(f"{function.__name__} has no description; decorate it with @described.")
    return description


def parameter_of(function: Function, name: str) -> Parameter:
    """Return one parameter of a described function, to make a control of one's own for it."""
    return describe(function).parameters[name]


class Settings:
    """A control for each parameter of some functions. Those of one name share a control.

    Parameters
    ----------
    own : mapping of str to Control or None
        Controls to use in place of the usual ones. None leaves a parameter out.

    Attributes
    ----------
    changed : psygnal.Signal
        Tells that any control has a new value.
    """

    changed = Signal()

    def __init__(
        self, viewer: Viewer, functions: Sequence[Function], own: Mapping[str, Control | None]
    ) -> None:
        parameters: dict[str, Parameter] = {}
        for function in functions:
            for name, parameter in describe(function).parameters.items():
                if name not in _SUPPLIED and own.get(name, True) is not None:
                    parameters.setdefault(name, parameter)
        self.controls = {n: own.get(n) or control_for(p, viewer) for n, p in parameters.items()}
        self._selectors = {p.used_by.of for p in parameters.values() if p.used_by}
        for control in self.controls.values():
            for widget in control.widgets:
                if isinstance(widget, ValueWidget) and widget.widget_type != "PushButton":
                    widget.changed.connect(self._on_change)

    def widgets(self, entries: Sequence[str | Widget]) -> list[Widget]:
        """Replace each parameter's name in a list by its widgets."""
        lists = (self.controls[e].widgets if isinstance(e, str) else [e] for e in entries)
        return [widget for widgets in lists for widget in widgets]

    def names_apart_from(self, named: Collection[object]) -> list[str]:
        """List the other parameters, in the order of the signature."""
        return [name for name in self.controls if name not in named]

    def arguments(self, function: Function, source: LayerInput) -> dict[str, Any]:
        """Return the keywords for a function, without those that its chosen variant ignores."""
        return {name: self.controls[name].argument(source) for name in self._used_by(function)}

    def show_for(self, function: Function) -> None:
        """Show only the controls that matter to a function and its chosen variant."""
        shown = {*self._used_by(function), *self._selectors}
        for name, control in self.controls.items():
            control.show(name in shown)

    def follow(self, source: LayerInput | None) -> None:
        """Let the controls adapt to another input."""
        for control in self.controls.values():
            control.follow(source)

    def _used_by(self, function: Function) -> list[str]:
        chosen = {n: self.controls[n].widget.value for n in self._selectors if n in self.controls}
        parameters = describe(function).parameters.items()
        return [name for name, p in parameters if name in self.controls and p.is_used(chosen)]

    def _on_change(self) -> None:
        self.changed.emit()
