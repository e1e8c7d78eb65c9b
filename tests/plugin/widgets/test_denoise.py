import numpy as np
from skimage import data

import napari_acuity as na
from napari_acuity.plugin.widgets.denoise import DenoiseWidget
from napari_acuity.samples.noisy import noisy

NOISY = noisy(data.camera()[80:176, 180:308]).acquisition.data


def test_the_curve_is_shown_and_a_click_shows_that_setting(viewer, dock, press, qtbot):
    source = viewer.add_image(NOISY, name="a", scale=(2, 3), translate=(5, 7))
    widget = dock(DenoiseWidget)
    widget.filter.value = "gaussian"
    press(widget)
    tuned = na.tune(NOISY, "gaussian")
    np.testing.assert_array_equal(viewer.layers["a denoised"].data, tuned.image)
    np.testing.assert_array_equal(viewer.layers["a denoised"].extent.world, source.extent.world)
    np.testing.assert_array_equal(widget.table.frame["error removed"], tuned.scores)
    np.testing.assert_array_equal(widget.plot.axes.lines[0].get_xdata(), tuned.values)

    def check_shown(number):
        qtbot.waitUntil(lambda: widget.plot.cursor == tuned.values[number], timeout=60_000)
        expected = na.tune(NOISY, "gaussian", [tuned.values[number]]).image
        np.testing.assert_array_equal(viewer.layers["a denoised"].data, expected)
        assert len(viewer.layers) == 2

    widget.plot.picked.emit(0)
    widget.table.picked.emit(9)  # while the first is still at work
    check_shown(9)
    viewer.layers.remove("a denoised")
    widget.plot.picked.emit(2)
    check_shown(2)
    assert widget.layer.value is source


def test_with_no_setting_it_is_denoise(viewer, dock, press):
    viewer.add_image(NOISY, name="a")
    press(dock(DenoiseWidget))
    np.testing.assert_array_equal(viewer.layers["a denoised"].data, na.denoise(NOISY).image)


def test_a_best_value_at_the_end_and_bad_values_are_reported(viewer, dock, press, notices):
    viewer.add_image(NOISY)
    widget = dock(DenoiseWidget)
    widget.filter.value, widget.values.value = "deconvolution", "0.01 0.02"
    press(widget)
    assert "at the end of the range" in widget.runner.status.value
    widget.values.value = "some"
    press(widget)
    assert "not numbers" in notices[-1]
