"""``napari-acuity demo``."""

from __future__ import annotations

import os
import sys
from importlib.util import find_spec
from pathlib import Path

import click

import napari_acuity as na
from napari_acuity.cli.terminal import reporting
from napari_acuity.io.destinations import check_destinations
from napari_acuity.samples import focus_stacks

_NAMES = ("stack", "fused", "depth", "confidence")


@click.command()
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results. By default a new one, named acuity-demo.",
)
@click.option("--viewer/--no-viewer", default=True, help="Open the results in napari.")
@click.option("--overwrite", is_flag=True, help="Replace existing outputs.")
def demo(folder: Path | None, viewer: bool, overwrite: bool) -> None:
    """Fuse a simulated stack, write the results, and open them in napari."""
    folder = folder or _unused_folder(overwrite)
    paths = [folder / f"{name}.tif" for name in _NAMES]
    with reporting(str(folder)) as progress:
        folder.mkdir(parents=True, exist_ok=True)
        check_destinations(paths, overwrite=overwrite)
        stack = focus_stacks.focus_stack().acquisition
        fused = na.focus_stack(stack, progress=progress)
        for path, image in zip(
            paths, (stack, fused.image, fused.depth, fused.confidence), strict=True
        ):
            na.write(path, image)
            click.echo(path)
    if not viewer:
        return
    if obstacle := _why_no_viewer():
        click.echo(f"napari was not opened: {obstacle}", err=True)
        return
    from napari_acuity.plugin.demo import show_demo

    show_demo(stack, fused)


def _unused_folder(overwrite: bool) -> Path:
    folder, number = Path("acuity-demo"), 1
    while folder.exists() and not overwrite:
        number += 1
        folder = Path(f"acuity-demo-{number}")
    return folder


def _why_no_viewer() -> str:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        return "there is no display."
    if not any(map(find_spec, ("PyQt6", "PySide6", "PyQt5"))):
        return "it needs Qt; install that with: pip install 'napari[pyqt6]'"
    return ""
