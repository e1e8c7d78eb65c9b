"""Draw the manual's pictures from the samples, in a real viewer of 1366 x 768.

With a folder as its argument, it draws every widget there in both themes instead.
"""

from __future__ import annotations

import contextlib
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import napari
import numpy as np
from PIL import Image
from qtpy.QtWidgets import QApplication

import napari_acuity as na
from napari_acuity.samples.nuclei import nuclei

SAMPLE_OF_WIDGET = {
    "Focus stack": "focus_stack",
    "Align stack": "focus_stack",
    "Height map": "focus_stack",
    "Project along depth": "fluorescence_stack",
    "Retouch": "focus_stack",
    "Score sharpness": "focus_stack",
    "Blur map": "partly_blurred",
    "Defocus map": "varying_defocus",
    "Deblur": "camera_shake",
    "Deconvolve volume": "widefield_stack",
    "Denoise": "noisy",
    "Remove turbulence": "turbulence",
    "Super-resolve": "undersampled",
}
IN_THE_MANUAL = {"Height map": "height", "Score sharpness": "score", "Blur map": "blur-map"}
IMAGES = Path(__file__).parents[1] / "docs" / "images"
MANUAL_WIDTH = 1024


def settle(seconds: float = 0.4) -> None:
    """Let the viewer lay itself out and draw."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.01)


def run(viewer: napari.Viewer, name: str) -> Any:
    """Dock a widget, press its button and wait."""
    _, widget = viewer.window.add_plugin_dock_widget("napari-acuity", name)
    widget.runner.run_button.native.click()
    while widget.runner.busy or widget.runner.compiling:
        settle(0.05)
    return widget


def viewer_after(name: str, theme: str = "dark", sample: str = "") -> tuple[napari.Viewer, Any]:
    """Return a viewer in which a widget has run on its sample, and the widget."""
    viewer = napari.Viewer()
    viewer.theme = theme
    viewer.window.resize(1366, 768)
    viewer.open_sample("napari-acuity", sample or SAMPLE_OF_WIDGET[name])
    if name in ("Height map", "Retouch"):  # these work on a fusion
        viewer.window.remove_dock_widget(run(viewer, "Focus stack").native)
    return viewer, run(viewer, name)


def save(viewer: napari.Viewer, path: Path, width: int = MANUAL_WIDTH) -> None:
    """Save the whole window, and close it."""
    settle()
    viewer.reset_view()
    settle()
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture.thumbnail((width, width), Image.Resampling.LANCZOS)
    picture.save(path, quality=80, optimize=True)
    viewer.close()


def draw_the_manual() -> None:
    """Draw the pictures that the README and the tutorials show."""
    for sample, file in (("focus_stack", "focus-stack"), ("fluorescence_stack", "compare")):
        viewer, widget = viewer_after("Focus stack", sample=sample)
        viewer.dims.set_current_step(0, 3)
        widget.results.compare_button.native.click()
        save(viewer, IMAGES / f"{file}.jpg")
    for name, file in IN_THE_MANUAL.items():
        save(viewer_after(name)[0], IMAGES / f"{file}.jpg")


def draw_the_plate() -> None:
    """Draw the heat map of a plate whose focus is lost towards one corner."""
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    _, widget = viewer.window.add_plugin_dock_widget("napari-acuity", "Check plate")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("plate").mkdir()
        for seed, (row, column) in enumerate(np.ndindex(8, 12)):
            blur = np.hypot(1, 0.6 * max(row + column - 10, 0))
            field = nuclei(blur, count=30 * bool(column), seed=seed).acquisition
            na.write(f"plate/{'ABCDEFGH'[row]}{column + 1:02}.tif", field)
        widget.inputs.value = "plate"
        widget.runner.run_button.native.click()
        while widget.runner.busy:
            settle(0.05)
        widget.view.picked.emit(6 * 12 + 9)  # well G10
        save(viewer, IMAGES / "plate.jpg")


def draw_every_widget(folder: Path) -> None:
    """Draw each widget in the dark theme, and with its options unfolded in the light one."""
    for name in SAMPLE_OF_WIDGET:
        for theme in ("dark", "light"):
            viewer, widget = viewer_after(name, theme)
            widget.more.unfold(theme == "light")
            save(viewer, folder / f"{name}, {theme}.png", 1366)


if __name__ == "__main__":
    if sys.argv[1:]:
        draw_every_widget(Path(sys.argv[1]))
    else:
        draw_the_manual()
        draw_the_plate()
