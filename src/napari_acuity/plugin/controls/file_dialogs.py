"""Asking for files."""

from __future__ import annotations

from pathlib import Path

from magicgui.widgets import Widget
from qtpy.QtWidgets import QFileDialog

import napari_acuity as na


def file_to_save(widget: Widget, name: str, kinds: str) -> Path | None:
    """Ask for a file, suggesting `name`. `kinds` is Qt's filter, as in ``"Table (*.csv)"``."""
    path, kind = QFileDialog.getSaveFileName(widget.native, "Save", name, kinds)
    if not path:
        return None
    if Path(path).suffix:
        return Path(path)
    completed = Path(path + kind.partition("*")[2].rstrip(")"))
    if completed.exists():  # the dialog did not ask about replacing this one
        raise na.FileError(f"{completed} exists; to replace it, type its whole name.")
    return completed


def file_to_open(widget: Widget, kinds: str) -> Path | None:
    """Ask for an existing file."""
    path, _ = QFileDialog.getOpenFileName(widget.native, "Open", "", kinds)
    return Path(path) if path else None
