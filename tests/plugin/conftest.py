import gc

import pytest
from napari.utils.notifications import notification_manager

PATIENCE_MS = 180_000  # a first run compiles its kernels


@pytest.fixture(autouse=True)
def _quick_garbage_collection():
    """napari collects garbage whenever a layer is deleted. Let it skip all older objects."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def viewer(make_napari_viewer):
    return make_napari_viewer()


@pytest.fixture
def dock(viewer):
    """Dock a widget of the given class in the real viewer."""

    def add(widget_class):
        widget = widget_class(viewer)
        viewer.window.add_dock_widget(widget)
        return widget

    return add


@pytest.fixture
def press(qtbot):
    """Click a widget's Run button, or another of its buttons, and wait for the work to end."""

    def click(widget, button=None):
        (widget.runner.run_button if button is None else button).native.click()
        qtbot.waitUntil(lambda: not widget.runner.busy, timeout=PATIENCE_MS)

    return click


@pytest.fixture
def notices():
    """The text of each notification shown during the test."""
    shown = []

    def record(notification):
        shown.append(notification.message)

    notification_manager.notification_ready.connect(record)
    yield shown
    notification_manager.notification_ready.disconnect(record)
