"""The focus check in the score dock, and the Check plate widget."""

import dask.array
import numpy as np
import pytest
from click.testing import CliRunner
from napari.layers import Labels
from qtpy.QtCore import Qt

import napari_acuity as na
from napari_acuity.cli.main import main
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.widgets.plate.widget import PlateWidget
from napari_acuity.plugin.widgets.score.widget import FOCUS_CHECK, ScoreWidget
from napari_acuity.samples.nuclei import nuclei
from napari_acuity.screening import checker, tiling

IN, OUT, EMPTY = "in focus", "out of focus", "empty"


def field(blur, size=96):
    return nuclei(blur or 1, count=size // 16 if blur else 0, size=size).acquisition.data


def test_a_new_user_sees_verdicts_and_can_mark_good_rows(viewer, dock, press, notices):
    stack = np.stack([field(blur) for blur in (7, 3, 1, 3.5, None)])
    viewer.add_image(stack)
    widget = dock(ScoreWidget)
    press(widget, widget.limit.mark_button)
    assert "press Score" in notices[-1]
    press(widget)
    panel, view = widget.panel, widget.panel.table.view
    assert list(panel.table.frame)[:3] == ["Z", "verdict", "blur"]
    assert panel.table.frame.verdict.tolist() == [OUT, OUT, IN, OUT, EMPTY]
    assert panel.headline.value == "1 in focus, 3 out of focus, 1 empty."
    assert (panel.curve.best.index, panel.level()) == (2, 2)

    view.selectRow(4)
    press(widget, widget.limit.mark_button)
    assert "must show a specimen" in notices[-1]
    view.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    view.clearSelection()  # Qt adds to the selection if an earlier test left Ctrl down
    view.selectRow(2)
    press(widget, widget.limit.mark_button)
    frame = panel.table.frame
    assert frame.verdict.tolist() == [OUT, IN, IN, IN, EMPTY]
    assert frame.max_blur.tolist() == na.check_focus(stack, good=stack[1]).max_blur.tolist()
    assert (frame.good.tolist(), panel.table.selected) == (["", "yes", "", "", ""], [1])
    press(widget, panel.beyond_button)
    np.testing.assert_array_equal(viewer.layers[-1].data, stack[1:4])

    widget.limit.max_blur.value = 9
    assert panel.table.frame.verdict.tolist() == [IN] * 4 + [EMPTY]
    widget.limit.max_blur.value = 0
    press(widget, widget.limit.mark_button)
    assert panel.table.frame.verdict.tolist() == [OUT, OUT, IN, OUT, EMPTY]


def test_an_example_holds_for_other_layers_and_their_regions(viewer, dock, press):
    viewer.add_image(field(3))
    widget = dock(ScoreWidget)
    press(widget)
    assert widget.panel.headline.value.startswith("Out of focus: blur")
    press(widget, widget.limit.mark_button)
    viewer.layers.clear()
    layer = viewer.add_image(np.hstack([field(3), field(8)]))
    boxes = [[[0, left], [95, right]] for left, right in ((0, 90), (100, 190), (0, 80))]
    widget.regions.value = viewer.add_shapes(boxes, shape_type="rectangle")
    widget.layer.value = layer
    widget.metrics.tick([FOCUS_CHECK, "gradient"])
    press(widget)
    frame = widget.panel.table.frame
    assert list(frame)[:5] == ["shape", "verdict", "blur", "good", "gradient"]
    assert frame.verdict.tolist() == [IN, OUT, IN]
    assert frame.gradient[0] > frame.gradient[1]
    press(widget, widget.limit.reset_button)
    assert widget.panel.table.frame.verdict.tolist() == [OUT] * 3


@pytest.mark.parametrize("is_multiscale", [True, False])
def test_a_slide_gets_a_labels_layer_of_its_tiles(viewer, dock, press, monkeypatch, is_multiscale):
    slide = np.block([[field(blur, 256) for blur in row] for row in ((1, 4, 1), (None, 1, 1))])
    asked = []

    class Store:
        shape, dtype, ndim = slide.shape, slide.dtype, 2

        def __getitem__(self, window):
            asked.append(slide[window].size)
            return slide[window]

    if is_multiscale:
        for module in (checker, tiling):
            monkeypatch.setattr(module, "LARGE_PLANE", 2**16)
    levels = [dask.array.from_array(Store(), 256, name=False), slide[::4, ::4]]
    placed = {"scale": (0.5, 0.5), "translate": (10, 20), "contrast_limits": (0, 2000)}
    image = viewer.add_image(levels if is_multiscale else slide, cache=False, **placed)
    widget = dock(ScoreWidget)
    asked.clear()
    press(widget, None if is_multiscale else widget.panel.map_button)
    _, tiles = viewer.layers
    assert isinstance(tiles, Labels)
    assert (tiles.visible, tiles.data.tolist()) == (True, [[1, 2, 1], [0, 1, 1]])
    for pixel, label in {(0, 255): 1, (0, 256): 2, (255, 511): 2, (256, 0): 0}.items():
        assert tiles.get_value(image.data_to_world(pixel), world=True) == label
    if is_multiscale:
        assert sum(asked) == slide.size
        assert widget.panel.headline.value == "20.0% of the specimen is out of focus."

    asked.clear()
    widget.limit.max_blur.value = 6
    assert (tiles.data.tolist(), asked) == ([[1, 1, 1], [0, 1, 1]], [])
    replayed = eval(tiles.metadata[METADATA_KEY]["call"], {"na": na, "viewer": viewer})
    np.testing.assert_array_equal(replayed, tiles.data)


def click(qtbot, widget, row, column):
    canvas = widget.view.canvas
    middle = canvas.box(column, row, 1, 1).center().toPoint()
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=middle)
    return canvas.grab().toImage().pixelColor(middle)


def test_a_click_on_the_heat_map_opens_the_field(viewer, dock, press, qtbot, tmp_path):
    blurs = {"A01": 1, "A02": 3, "B01": 7, "B02": None}
    (tmp_path / "plate").mkdir()
    for well, blur in blurs.items():
        na.write(tmp_path / f"plate/{well}.tif", field(blur))
    (tmp_path / "plate/B03.tif").write_bytes(b"damaged")
    score = dock(ScoreWidget)
    press(score, score.plate_button)
    (widget,) = [w for w in viewer.window.dock_widgets.values() if isinstance(w, PlateWidget)]
    widget.view.canvas.resize(300, 200)
    widget.inputs.value = str(tmp_path / "plate")
    press(widget)
    assert widget.headline.value == "1 in focus, 2 out of focus, 1 empty, 1 not checked."

    colour = click(qtbot, widget, 0, 0)
    assert colour.blue() > colour.red()
    viewer.layers[0].name = "kept"
    colour = click(qtbot, widget, 1, 0)
    assert colour.blue() < colour.red()
    np.testing.assert_array_equal(viewer.layers[-1].data, field(7))
    click(qtbot, widget, 1, 2)
    assert "B03: not checked" in widget.description.value
    for key in (Qt.Key.Key_Left, Qt.Key.Key_Up):
        qtbot.keyClick(widget.view.canvas, key)
    assert [layer.name for layer in viewer.layers] == ["kept", "A02"]

    press(widget, widget.limit.mark_button)
    assert [one.verdict for one in widget.fields] == [IN, IN, OUT, EMPTY, "not checked"]
    assert "good example" in widget.description.value
    press(score)
    assert score.panel.table.frame.verdict.tolist() == [IN]


def test_a_run_from_the_command_line_shows_its_tilt(viewer, dock, press, qtbot, tmp_path):
    (tmp_path / "plate").mkdir()
    for row, column in np.ndindex(2, 3):
        planes = np.stack([field(np.hypot(1, 1.3 * (z - 1 - column))) for z in range(5)])
        stack = na.Acquisition(planes, "ZYX", {"Z": 2})
        na.write(tmp_path / f"plate/{'AB'[row]}0{column + 1}.tif", stack)
    paths = [str(tmp_path / name) for name in ("plate", "out")]
    assert CliRunner().invoke(main, ["check-focus", paths[0], "-o", paths[1]]).exit_code == 0
    widget = dock(PlateWidget)
    widget.inputs.value, widget.output.value = paths
    press(widget)
    assert (tmp_path / "out/summary.csv").read_text().count("done before") == 6

    widget.map_choice.native.setCurrentText("Best focus")
    rise = widget.view.note.value.split("moves by ")[1].split(" µm from column 1 to 3")[0]
    assert float(rise) == pytest.approx(4, abs=0.3)
    widget.view.canvas.resize(300, 200)
    click(qtbot, widget, 1, 2)
    assert viewer.dims.current_step[0] == 3

    widget.limit.max_blur.value = 0.5
    qtbot.waitUntil(lambda: not widget.runner.busy, timeout=60_000)
    assert widget.headline.value == "0 in focus, 6 out of focus."
    assert "earlier limit" in widget.runner.status.value
