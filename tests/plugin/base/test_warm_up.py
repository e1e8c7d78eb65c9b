import threading

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.plugin.base import warm_up
from napari_acuity.plugin.settings.form import describe
from napari_acuity.plugin.widgets.blur_map import BlurMapWidget
from napari_acuity.plugin.widgets.defocus_map import DefocusMapWidget
from napari_acuity.plugin.widgets.denoise import DenoiseWidget
from napari_acuity.plugin.widgets.deturbulate import DeturbulateWidget
from napari_acuity.plugin.widgets.super_resolve import SuperResolveWidget


@pytest.mark.parametrize(
    "widget",
    [BlurMapWidget, DefocusMapWidget, DenoiseWidget, DeturbulateWidget, SuperResolveWidget],
)
def test_each_method_gets_through_its_small_run(widget):
    function, done = widget.functions[0], []

    def watched(*arguments, **keywords):
        done.append(function(*arguments, **keywords))

    warm_up.warm_up(watched, widget.warm_up_settings, describe(function).stack_axis).join()
    assert len(done) == 1


def test_the_bar_says_so_while_the_widget_can_be_used(viewer, dock, press, qtbot, monkeypatch):
    gate, runs = threading.Event(), []
    monkeypatch.setattr(warm_up, "_threads", {})
    monkeypatch.setattr(warm_up, "_run", lambda *arguments: runs.append(arguments) or gate.wait(60))
    image = np.random.default_rng(0).integers(0, 255, (40, 40), np.uint8)
    viewer.add_image(image, name="a")
    widget = dock(BlurMapWidget)
    bar = widget.runner.bar.native
    assert (bar.isHidden(), bar.text()) == (False, "Compiling for the first use…")
    press(widget)
    np.testing.assert_array_equal(viewer.layers["a blur"].data, na.blur_map(image).blur)
    assert not bar.isHidden()
    gate.set()
    qtbot.waitUntil(bar.isHidden)
    assert dock(BlurMapWidget).runner.bar.native.isHidden()
    assert [function for function, *_ in runs] == [na.blur_map]
