"""The dock that opens a folder of planes with the user's own rule for their names."""

from __future__ import annotations

from functools import partial

from magicgui.widgets import LineEdit
from napari import Viewer
from napari.layers import Layer

from napari_acuity.core.errors import InputError
from napari_acuity.io.reading import list_series
from napari_acuity.io.series import Series
from napari_acuity.plugin.base.docking import Dock
from napari_acuity.plugin.base.runner import Runner
from napari_acuity.plugin.controls.basic import Fold, form, note, unwrapped
from napari_acuity.plugin.controls.files import pattern_field, with_pickers
from napari_acuity.plugin.reader import first_layers

_HELP = """Write a file's name, with these in place of the parts that vary:
{T}, {Z}: the number of the time point or plane
{C}: the channel's name or number
{well}, {field}: the place on a plate
{series}: anything else that separates stacks
*: text that does not matter

For DAPI_z01.tif, write {C}_z{Z}.tif
For DAPI/01.tif, write {C}/{Z}.tif"""


class OpenFolderWidget(Dock):
    """Takes a folder and a pattern, and opens the first series. A dock lists any others."""

    def __init__(self, napari_viewer: Viewer) -> None:
        self._viewer = unwrapped(napari_viewer)
        self.folder = LineEdit(label="Folder", tooltip="The folder that holds the planes' files.")
        self.pattern = pattern_field()
        self.more = Fold("How to write a pattern", [note(_HELP)])
        self.runner = Runner("Open", self._open)
        fields = form([with_pickers(self.folder, "Folder"), self.pattern])
        super().__init__([fields, self.more, self.runner], self.runner)

    def _open(self) -> None:
        folder, pattern = self.folder.value.strip(), self.pattern.value.strip() or None
        if not folder:
            raise InputError("No folder is given; choose one.")
        self.runner.start(
            lambda _: list_series(folder, pattern), partial(self._show, folder, pattern)
        )

    def _show(self, folder: str, pattern: str | None, found: list[Series]) -> None:
        for layer_data in first_layers([folder], found, pattern):
            self._viewer.add_layer(Layer.create(*layer_data))
