"""Warnings and errors as napari's notifications. File names in them are never read as markup."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from napari.utils import notifications

from napari_acuity.core.errors import collect_warnings, explain


@contextmanager
def notifying(folder: Path | None = None) -> Iterator[None]:
    """Show the warnings raised in this block. `folder` is cut from paths to keep them short."""
    with collect_warnings() as messages:
        yield
    for message in messages:
        short = message.replace(f"{folder.absolute()}{os.sep}", "") if folder else message
        notifications.show_warning(as_text(short))


def show_error(error: Exception) -> None:
    """Show an error in one line."""
    notifications.show_error(as_text(explain(error)))


def as_text(message: str) -> str:
    """Insert invisible spaces, so that Qt takes no part of a notification for markup."""
    return re.sub(r"<|&(?=lt;)", "\\g<0>\N{ZERO WIDTH SPACE}", message)
