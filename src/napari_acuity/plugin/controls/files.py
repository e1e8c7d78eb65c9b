"""Controls that choose input files."""

from __future__ import annotations

from functools import partial

from magicgui.widgets import Container, LineEdit, PushButton, Widget
from qtpy.QtWidgets import QFileDialog

from napari_acuity.plugin.controls.basic import row


def with_pickers(field: LineEdit, *kinds: str) -> Container[Widget]:
    """Put buttons beside a field for a path. Each opens a dialog for a "Folder" or a "File"."""
    buttons = [PushButton(text=f"{k}…", tooltip=f"Choose a {k.lower()}.") for k in kinds]
    for button, kind in zip(buttons, kinds, strict=True):
        button.clicked.connect(partial(_pick, field, kind))
    line = row(field, *buttons)
    line.label = field.label
    return line


def pattern_field() -> LineEdit:
    """Make the field for ``pattern``, the user's own rule for file names."""
    field = LineEdit(
        label="Pattern",
        tooltip="Your own rule for the names of the files, such as {series}_z{Z}_w{C}.tif. It may "
        "also have {T}, {well}, {field}, subfolders, and * for text that does not matter.",
    )
    field.native.setPlaceholderText("automatic")
    return field


def _pick(field: LineEdit, kind: str, _: object = None) -> None:
    if kind == "Folder":
        path = QFileDialog.getExistingDirectory(field.native, field.label, field.value)
    else:
        path, _filter = QFileDialog.getOpenFileName(field.native, field.label, field.value)
    field.value = path or field.value
