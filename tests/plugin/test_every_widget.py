"""What people do to any widget."""

import threading

import numpy as np
import pytest
from magicgui.widgets import ComboBox, Container, FloatSpinBox, LineEdit, SpinBox
from npe2 import PluginManifest

import napari_acuity as na
from napari_acuity.core.errors import warn
from napari_acuity.plugin.base.method_widget import MethodWidget
from napari_acuity.plugin.layers.inputs_and_results import add_result

CONTRIBUTIONS = PluginManifest.from_distribution("napari-acuity").contributions
ROOM = 420, 700  # what a dock may take of a 1366 x 768 screen


def fields_of(container):
    for widget in container:
        if isinstance(widget, Container):
            yield from fields_of(widget)
        elif isinstance(widget, ComboBox | SpinBox | FloatSpinBox | LineEdit):
            yield widget


@pytest.mark.parametrize("name", [widget.display_name for widget in CONTRIBUTIONS.widgets])
def test_it_fits_explains_itself_and_says_what_it_lacks(viewer, press, notices, name):
    _, widget = viewer.window.add_plugin_dock_widget("napari-acuity", name)
    assert [field.label for field in fields_of(widget) if not field.tooltip] == []
    press(widget)
    viewer.add_labels(np.ones((4, 20, 20), np.uint8))
    press(widget)
    assert len(notices) == 2
    assert not any("Unexpected" in notice for notice in notices)
    assert len(viewer.layers) == 1
    widget.more.unfold()
    needed = widget.native.minimumSizeHint()
    assert needed.width() <= ROOM[0]
    assert needed.height() <= ROOM[1]


def test_every_sample_opens(viewer):
    for sample in CONTRIBUTIONS.sample_data:
        layers = viewer.open_sample("napari-acuity", sample.key)
        assert np.ptp(layers[0].data) > 0
        viewer.layers.clear()


class Held(MethodWidget):
    """Doubles an image, but only once the test lets it."""

    def __init__(self, napari_viewer):
        self.go, self.ended, self.runs, self.fault = threading.Event(), threading.Event(), 0, None
        super().__init__(napari_viewer, "Run")

    def job(self, source):
        self.runs += 1

        def work(progress):
            try:
                self.go.wait(60)
                progress(0.5, "Working")
                if self.fault:
                    raise self.fault
                warn("Mind this.")
                return na.Acquisition(2 * source.acquisition.data, source.acquisition.axes)
            finally:
                self.ended.set()

        return work

    def add_layers(self, source, result):
        add_result(self.viewer, source, result, "doubled")


@pytest.fixture
def running(viewer, dock):
    viewer.add_image(np.ones((3, 8, 9), np.uint8), name="other")
    viewer.add_image(np.ones((3, 8, 9), np.uint8), name="input", scale=(1, 2, 3))
    widget = dock(Held)
    widget.runner.run_button.native.click()
    yield widget
    widget.go.set()


@pytest.fixture
def finish(qtbot):
    def release(widget):
        widget.go.set()
        qtbot.waitUntil(lambda: not widget.runner.busy, timeout=60_000)

    return release


@pytest.mark.parametrize("deed", ["delete", "rename", "roll", "run again"])
def test_a_run_survives(viewer, running, finish, notices, deed):
    {
        "delete": lambda: viewer.layers.remove("input"),
        "rename": lambda: setattr(viewer.layers["input"], "name", "new"),
        "roll": viewer.dims.roll,
        "run again": running.runner.run_button.native.click,
    }[deed]()
    finish(running)
    result = viewer.layers["input doubled"]
    assert (result.data == 2).all()
    assert tuple(result.scale) == (1, 2, 3)
    assert (running.runs, notices) == (1, ["Mind this."])


def test_renaming_keeps_the_chosen_layer(viewer, running, finish):
    viewer.layers["input"].name = "new"
    finish(running)
    assert running.layer.current_choice == "new"


def test_cancel_adds_nothing_and_allows_another_run(viewer, running, finish, press):
    running.runner.cancel_button.native.click()
    finish(running)
    assert (len(viewer.layers), running.runner.status.value) == (2, "Cancelled.")
    press(running)
    assert len(viewer.layers) == 3


@pytest.mark.parametrize("fault", [na.InputError("Too dark."), RuntimeError("Too dark")])
def test_an_error_becomes_a_notice(running, finish, notices, fault):
    running.fault = fault
    finish(running)
    assert "Too dark" in notices[0]
    assert running.runner.run_button.enabled


@pytest.mark.parametrize("closed", ["dock", "viewer"])
def test_closing_during_a_run_ends_it_quietly(viewer, running, qtbot, notices, closed):
    if closed == "dock":
        running.native.parent().destroyOnClose()
    else:
        viewer.close()
    qtbot.wait(50)
    running.go.set()
    assert running.ended.wait(60)
    qtbot.wait(100)
    assert "input doubled" not in viewer.layers
    assert notices == []
