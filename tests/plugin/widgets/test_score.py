import threading

import dask.array
import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog
from scipy.ndimage import gaussian_filter
from skimage import data

import napari_acuity as na
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.reader import to_layer_data
from napari_acuity.plugin.widgets.score import layers
from napari_acuity.plugin.widgets.score.dock import score_dock, show_table
from napari_acuity.plugin.widgets.score.widget import ScoreWidget
from napari_acuity.samples.focus_stacks import fluorescence_stack

SCENE = data.gravel()[:64, :80]
PLACE = {
    "scale": (1, 2, 0.5, 0.5),
    "translate": (0, 10, 3, 4),
    "units": ("s", "um", "um", "um"),
    "axis_labels": tuple("TZYX"),
}


def through_focus(focus):
    return np.stack([gaussian_filter(SCENE, np.hypot(0.8, 0.7 * (z - focus))) for z in range(7)])


SERIES = np.stack([through_focus(focus) for focus in (2.3, 4, 8)])


@pytest.fixture
def widget(dock):
    widget = dock(ScoreWidget)
    widget.metrics.tick(["gradient"])
    return widget


def replayed(viewer, layer):
    return eval(layer.metadata[METADATA_KEY]["call"], {"na": na, "np": np, "viewer": viewer})


def test_the_table_and_the_plot_move_with_the_viewer(viewer, widget, press, tmp_path, monkeypatch):
    layer = viewer.add_image(SERIES, **PLACE)
    widget.metrics.tick(["gradient", "edge-width"])
    press(widget)
    panel = widget.panel
    expected = na.scores(SERIES, ["gradient", "edge-width"], axes="TZYX")
    pd.testing.assert_frame_equal(panel.table.frame, expected, check_dtype=False)
    titles = [panel.table.view.model().headerData(n, Qt.Orientation.Horizontal) for n in (2, 3)]
    assert titles == ["gradient\n↑ is better", "edge-width\n↓ is better"]

    layer.name = "renamed"
    panel.table.view.selectRow(5)
    assert (viewer.dims.point[:2], panel.plot.cursor) == ((0, 20), 5)
    (mark,) = [line.get_xdata()[0] for line in panel.plot.axes.lines if line.get_gid() == "mark"]
    assert mark == pytest.approx(2.3, abs=0.05)
    assert f"{2 * mark:.2f} µm" in panel.verdict.value
    assert "missed" not in panel.verdict.value

    viewer.dims.set_current_step((0, 1), (2, 1))
    np.testing.assert_array_equal(panel.plot.axes.lines[0].get_ydata(), expected.gradient[14:])
    assert panel.plot.cursor == 1
    assert "focus was missed" in panel.verdict.value
    panel.plot.picked.emit(4)
    assert viewer.dims.current_step[:2] == (2, 4)

    answer = str(tmp_path / "t"), "CSV (*.csv)"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: answer)
    press(widget, panel.export_button)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "t.csv"), expected)

    viewer.layers.clear()
    panel.table.view.selectRow(8)
    assert panel.curve.fixed == {"T": 1}


@pytest.mark.parametrize("lazy", [False, True])
def test_the_buttons_make_layers_over_the_source(viewer, widget, press, monkeypatch, lazy):
    if lazy:
        monkeypatch.setattr(layers, "_MOST_BYTES", 0)
    source = viewer.add_image(SERIES, **PLACE)
    viewer.dims.set_current_step(0, 1)
    press(widget)
    widget.panel.threshold.value = str(0.999 * np.sort(widget.panel.curve.values)[-3])
    for button in (widget.panel.best_button, widget.panel.beyond_button, widget.panel.map_button):
        press(widget, button)
    _, best, above, local = viewer.layers
    assert {isinstance(new.data, dask.array.Array) for new in (best, above, local)} == {lazy}
    np.testing.assert_array_equal(best.data[:, 0], SERIES[[0, 1, 2], [2, 4, 6]])
    np.testing.assert_array_equal(above.data, SERIES[:, 3:6])
    np.testing.assert_array_equal(local.data, na.sharpness_map(SERIES, "gradient", axes="TZYX"))
    assert best.data_to_world((1, 0, 5, 6)) == source.data_to_world((1, 3, 5, 6))
    assert above.data_to_world((1, 0, 5, 6)) == source.data_to_world((1, 3, 5, 6))
    assert local.data_to_world((1, 2, 5, 6)) == source.data_to_world((1, 2, 5, 6))
    for new in (best, above, local):
        np.testing.assert_array_equal(replayed(viewer, new), np.squeeze(new.data))
    assert widget.layer.value is source


def test_the_plotted_score_and_its_threshold_outlast_a_run(viewer, widget, press):
    viewer.add_image(SERIES[1])
    widget.metrics.tick(["gradient", "edge-width"])
    press(widget)
    panel = widget.panel
    panel.threshold.value = "1000"
    panel.plotted.native.setCurrentText("edge-width against Z")
    widths = panel.table.frame["edge-width"]
    assert panel.level() == (widths.min() + widths.max()) / 2
    panel.threshold.value = str(widths[4])
    press(widget)
    assert panel.beyond_button.text == "Planes below"
    press(widget, panel.beyond_button)
    np.testing.assert_array_equal(viewer.layers[-1].data, SERIES[1, 4:5])


def test_layers_labels_and_shapes_each_get_their_rows(viewer, widget, press):
    halves = np.concatenate([through_focus(1)[..., :40], through_focus(5)[..., 40:]], -1)
    labels = np.zeros(SCENE.shape, int)
    labels[4:60, 4:36], labels[4:60, 44:76] = 3, 70
    images = [viewer.add_image(halves, name="stack"), viewer.add_image(SCENE, name="flat")]
    boxes = [[[3.5, 3.5], [59.5, right]] for right in (35.5, 75.5)]
    regions = viewer.add_labels(labels), viewer.add_shapes(boxes, shape_type="rectangle")
    viewer.layers.selection = images
    widget.layer.value, widget.regions.value = images[0], regions[0]
    widget.other_layers.tick(images)
    press(widget)
    panel = widget.panel
    by_label = panel.table.frame
    assert list(by_label) == ["layer", "Z", "label", "gradient"]
    expected = pd.concat([na.scores(image.data, "gradient", labels=labels) for image in images])
    assert by_label.gradient.tolist() == expected.gradient.tolist()
    for row, focus in ((0, 1), (1, 5)):
        panel.table.view.selectRow(row)
        assert panel.curve.best.index == focus
    panel.table.view.selectRow(15)
    assert panel.curve is None

    widget.regions.value = regions[1]
    press(widget)
    by_shape = panel.table.frame
    assert by_shape["shape"].tolist() == [0, 1] * 8
    assert by_shape.gradient[::2].tolist() == by_label.gradient[::2].tolist()


def test_layers_that_are_selected_together_are_scored_together(viewer, widget, press):
    clean, other = (viewer.add_image(SCENE, name=name) for name in ("clean", "not selected"))
    noise = np.random.default_rng(0).normal(0, 5, SCENE.shape)
    noisy = viewer.add_image((SCENE + noise).clip(0, 255).astype(np.uint8), name="noisy")
    viewer.layers.selection.add(clean)
    widget.metrics.tick(["fr-pwn"])
    widget.reference.value, widget.score_options.distance.value = other, 120
    press(widget)
    viewing = na.ViewingConditions(distance=120)
    expected = na.score(noisy.data, "fr-pwn", reference=SCENE, viewing=viewing)
    assert widget.panel.table.frame.values.tolist() == [["noisy", expected], ["clean", 0]]


def test_the_defaults_score_every_channel_of_a_sample(viewer, dock, press):
    stack = fluorescence_stack(size=96, planes=5).acquisition
    for pixels, keywords, _ in to_layer_data(stack):
        viewer.add_image(pixels, **keywords)
    widget = dock(ScoreWidget)
    press(widget)
    assert set(widget.panel.table.frame.layer) == {layer.name for layer in viewer.layers}
    assert sorted(widget.panel.table.frame.blur) == sorted(na.check_focus(stack).blur)


def test_rows_appear_during_the_work_and_outlast_cancel(viewer, widget, qtbot):
    go_on = threading.Event()

    def slowly(planes, block_id=None):
        if block_id[0] > 3 and threading.current_thread() is not threading.main_thread():
            go_on.wait(60)
        return planes

    planes = dask.array.from_array(np.tile(SERIES[0], (9, 1, 1)), (1, -1, -1))
    with dask.config.set(scheduler="synchronous"):
        viewer.add_image(planes.map_blocks(slowly, dtype=np.uint8), cache=False)
        widget.runner.run_button.native.click()
        try:
            qtbot.waitUntil(lambda: len(widget.panel.table.frame) > 0, timeout=60_000)
            assert widget.runner.busy
            widget.runner.cancel_button.native.click()
        finally:
            go_on.set()
        qtbot.waitUntil(lambda: not widget.runner.busy, timeout=60_000)
    assert 0 < len(widget.panel.table.frame) < len(planes)
    assert not widget.panel.best_button.enabled


def test_mistakes_are_named_and_lose_no_table(viewer, widget, press, notices):
    press(widget)
    assert "no layer" in notices[-1]
    viewer.add_image(SERIES[0])
    press(widget)
    before = widget.panel.table.frame
    for threshold, message in (("high", "not a number"), ("1e9", "No plane scores above")):
        widget.panel.threshold.value = threshold
        press(widget, widget.panel.beyond_button)
        assert message in notices[-1]
    widget.regions.value = viewer.add_labels(np.zeros(SCENE.shape, int))
    for metrics, message in (([], "No metric"), (["fr-pwn"], "reference"), (["q"], "No region")):
        widget.metrics.tick(metrics)
        press(widget)
        assert message in notices[-1]
    assert widget.panel.table.frame is before


def test_another_widget_shows_its_table_in_the_one_dock(viewer):
    layer = viewer.add_image(SERIES[0], axis_labels=tuple("TYX"))
    source = LayerInput.of([layer])
    ranking = pd.DataFrame({"T": [4, 1, 6], "sharpness": [9.0, 5.0, 2.0], "kept": [1, 1, 0]})
    panel = show_table(viewer, ranking, source, plot="sharpness", level=5.0)
    assert (panel.verdict.value, panel.level()) == ("Best at T = 4.", 5)
    panel.table.view.selectRow(2)
    assert viewer.dims.current_step[0] == 6
    fractions = pd.DataFrame({"region": ["sharp", "blurred"], "fraction": [0.3, 0.7]})
    assert show_table(viewer, fractions, source) is panel is score_dock(viewer).panel
    pd.testing.assert_frame_equal(panel.table.frame, fractions)
    assert panel.curve is None
