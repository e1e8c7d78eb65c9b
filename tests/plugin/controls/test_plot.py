import numpy as np
import pytest
from napari.components import ViewerModel
from qtpy.QtCore import QPoint, Qt

from napari_acuity.plugin.controls.plot import CurvePlot


@pytest.fixture
def model():
    model = ViewerModel()
    model.theme = "dark"
    return model


@pytest.fixture
def plot(qtbot, model):
    plot = CurvePlot(model)
    qtbot.addWidget(plot.native)
    plot.show()
    plot.draw([1, 10, 100], {"$q": [1, 3, 2], "_h": [0, np.nan, 1]}, "a $", "b", log_x=True)
    plot.canvas.draw()
    return plot


def on_screen(plot, x, y):
    across, up = plot.axes.transData.transform((x, y))
    ratio = plot.canvas.device_pixel_ratio
    return QPoint(round(across / ratio), round((plot.figure.bbox.height - up) / ratio))


def test_a_click_picks_the_point_that_looks_nearest(plot, qtbot):
    picked = []
    plot.picked.connect(lambda number: picked.append(number))
    for x in (2, 4, 40):
        qtbot.mouseClick(plot.canvas, Qt.MouseButton.LeftButton, pos=on_screen(plot, x, 1.5))
    assert picked == [0, 1, 2]


def test_the_cursor_and_the_ground_are_drawn_in_the_theme(plot, model):
    def lightness(x):
        plot.canvas.draw()
        return plot.canvas.grab().toImage().pixelColor(on_screen(plot, x, 0.3)).lightness()

    plot.set_cursor(20)
    assert lightness(20) > 200 > 60 > lightness(5)
    model.theme = "light"
    plot.set_cursor(5)
    assert lightness(20) > 200 > 60 > lightness(5)
