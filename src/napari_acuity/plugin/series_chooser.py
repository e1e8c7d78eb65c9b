"""The dock that offers the other series, positions or wells of a file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import Container, PushButton, Select, Widget
from napari import Viewer
from napari.layers import Layer

from napari_acuity.io.series import Series
from napari_acuity.plugin.base.notices import notifying, show_error
from napari_acuity.plugin.controls.basic import note

DOCK_NAME = "Series"

LayersOf = Callable[[int], Sequence[tuple[Any, dict[str, Any], str]]]
"""Gives the layer data of a series by its number."""


class SeriesChooser(Container[Widget]):
    """A list of series. The selected ones can be added as layers."""

    def __init__(
        self, viewer: Viewer, title: str, found: list[Series], layers_of: LayersOf
    ) -> None:
        self._viewer, self._layers_of = viewer, layers_of
        self.series = Select(
            choices=[(f"{n}  {one.name}", n) for n, one in enumerate(found)],
            value=[0],
            tooltip="Use this number as series= in Python, or as --series on the command line.",
        )
        self.open_button = PushButton(text="Open", tooltip="Add the selected series as layers.")
        heading = note(f"{title} holds {len(found)} series.")
        super().__init__(widgets=[heading, self.series, self.open_button], labels=False)
        self.open_button.clicked.connect(self._open)
        self.series.native.itemDoubleClicked.connect(lambda _: self._open())

    def _open(self) -> None:
        with notifying():
            for number in self.series.value:
                try:
                    for layer_data in self._layers_of(number):
                        self._viewer.add_layer(Layer.create(*layer_data))
                except Exception as error:
                    show_error(error)


def show_chooser(viewer: Viewer, title: str, found: list[Series], layers_of: LayersOf) -> None:
    """Dock a chooser, replacing any earlier one. A dialog would block a script."""
    if (earlier := viewer.window.dock_widgets.get(DOCK_NAME)) is not None:
        viewer.window.remove_dock_widget(earlier.native)
    viewer.window.add_dock_widget(SeriesChooser(viewer, title, found, layers_of), name=DOCK_NAME)
