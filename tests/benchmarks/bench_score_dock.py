"""The score dock at 10,000 rows, and how closely the best plane is found. It needs a display."""

import itertools

import napari
import numpy as np
import pandas as pd
from harness import report, seconds
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication
from scipy.ndimage import gaussian_filter
from skimage import data

import napari_acuity as na
from napari_acuity.metrics.best_plane import best_plane
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.widgets.score.dock import show_table

ROWS = 10_000


def long_table():
    viewer = napari.Viewer()
    source = LayerInput.of([viewer.add_image(np.zeros((ROWS, 8, 8), np.uint8))])
    frame = pd.DataFrame(
        {"Z": range(ROWS), "q": np.random.default_rng(0).normal(size=ROWS).cumsum()}
    )
    table = show_table(viewer, frame, source, plot="q").table
    turns = itertools.count()
    actions = {
        "show": lambda: show_table(viewer, frame, source, plot="q"),
        "sort": lambda: table.view.sortByColumn(next(turns) % 2, Qt.SortOrder.DescendingOrder),
        "click a row": lambda: table.view.selectRow(next(turns)),
        "move the slider": lambda: viewer.dims.set_current_step(0, next(turns)),
        "select all, sort, copy": lambda: (
            table.view.selectAll(),
            table.view.sortByColumn(next(turns) % 2, Qt.SortOrder.AscendingOrder),
            table.copy(),
        ),
    }
    for name, action in actions.items():
        spent = seconds(lambda action=action: (action(), QApplication.processEvents()))
        report(f"{ROWS} rows, {name}", 1000 * spent, "ms")
    viewer.close()


def focus_error():
    """Stacks of 9 planes whose Gaussian blur grows from 0.8 px at a random focus, with noise."""
    rng = np.random.default_rng(1)
    scenes = [picture()[60:188, 100:228] for picture in (data.brick, data.coins, data.grass)]
    errors = []
    for scene, growth, _ in itertools.product(scenes, (0.4, 0.8, 1.6), range(6)):
        focus = rng.uniform(3.5, 4.5)
        blurs = np.hypot(0.8, growth * (np.arange(9) - focus))
        stack = np.stack([gaussian_filter(scene / 255, blur) for blur in blurs])
        table = na.scores(stack + rng.normal(0, 2 / 255, stack.shape), ["gradient", "q", "bisharp"])
        found = {name: best_plane(table[name]).position for name in table.columns[1:]}
        errors.append(pd.Series({"nearest plane": round(focus), **found}) - focus)
    for name, error in pd.DataFrame(errors).items():
        report(f"RMS error of focus, {name}", np.sqrt(np.mean(error**2)), "planes")


if __name__ == "__main__":
    focus_error()
    long_table()
