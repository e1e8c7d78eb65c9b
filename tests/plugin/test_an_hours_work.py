"""Several widgets in one viewer, on a time series with two channels."""

import threading

import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog

import napari_acuity as na
from napari_acuity.plugin.layers.coordinates import camera_of, grid_of
from napari_acuity.plugin.widgets.blur_map import BlurMapWidget
from napari_acuity.plugin.widgets.height import HeightWidget
from napari_acuity.plugin.widgets.project import ProjectWidget
from napari_acuity.plugin.widgets.retouch import RetouchWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks

PLUGIN = "napari-acuity"


@pytest.fixture(scope="module")
def series():
    cells = focus_stacks.fluorescence_stack(size=64, planes=6).acquisition
    data = np.stack([cells.data, cells.data[::-1]])
    return na.Acquisition(data, "TZCYX", {**cells.spacing, "T": 30, "Z": 0.3}, ("a", "b"))


@pytest.fixture
def path(series, tmp_path):
    na.write(tmp_path / "cells.tif", series)
    return tmp_path / "cells.tif"


def names(viewer, only_visible=False):
    return [layer.name for layer in viewer.layers if layer.visible or not only_visible]


def test_results_are_updated_until_they_are_kept_and_never_become_the_input(
    viewer, dock, press, qtbot, series, path, notices
):
    viewer.open(path, plugin=PLUGIN)
    stacker, heights = dock(StackWidget), dock(HeightWidget)
    assert "2 channels, 2 time points, 6 planes, 0.3 µm apart" in stacker.input.summary.value
    press(stacker)
    press(heights)
    before, fused = list(viewer.layers), viewer.layers["cells b fused"]
    stacker.planes.value = "0-3"
    press(stacker)
    assert list(viewer.layers) == before
    expected = na.focus_stack(series, planes=range(4)).image.data
    np.testing.assert_array_equal(fused.data[:, 0], expected[:, 1])
    assert viewer.layers["cells a height"] not in stacker.layer.choices

    dock_of = stacker.native.parent()
    qtbot.waitUntil(
        lambda: heights.native.parent() in dock_of.parent().tabifiedDockWidgets(dock_of)
    )

    fused.name = "mine"
    press(stacker)
    assert names(viewer)[len(before) :] == ["cells b fused"]
    press(stacker, stacker.results.keep_button)
    press(stacker)
    assert len(viewer.layers) == len(before) + 7

    viewer.layers.selection.active = fused  # by the user, so it counts
    stacker.planes.value = ""
    press(stacker)
    assert "time points were taken as the planes" in notices[-1]
    assert stacker.verdict.value
    viewer.layers.clear()
    assert (stacker.verdict.value, stacker.layer.value) == ("", None)


def test_compare_and_the_surface_put_the_view_back(viewer, dock, press, path):
    sources = viewer.open(path, plugin=PLUGIN)
    stacker, heights = dock(StackWidget), dock(HeightWidget)
    press(stacker)
    heights.min_confidence.value = 0
    press(heights)
    camera, grid = camera_of(viewer), grid_of(viewer)
    camera.zoom *= 3

    def view():
        shown = camera.zoom, grid.enabled, viewer.dims.ndisplay, viewer.dims.point
        return names(viewer), names(viewer, True), *shown

    before = view()
    press(heights, heights.results.compare_button)
    assert names(viewer, True) == [
        *(one.name for one in sources),
        "cells a height",
        "cells b height",
    ]
    assert (grid.enabled, grid.stride) == (True, 2)
    press(heights, heights.results.compare_button)
    assert view() == before

    press(heights, heights.view_button)
    assert (names(viewer, True), viewer.dims.ndisplay) == (["cells a surface"], 3)
    assert np.median(viewer.layers[-1].texture.max(axis=-1)) > 40  # not black on black
    viewer.dims.ndisplay = 2
    assert view() == before


@pytest.mark.parametrize("stack_first", [True, False])
def test_saved_work_is_resumed(
    viewer, dock, press, qtbot, series, path, tmp_path, monkeypatch, stack_first
):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "f.tif"), ""))
    viewer.open(path, plugin=PLUGIN)
    stacker = dock(StackWidget)
    stacker.reference_channel.value = 0
    press(stacker)
    viewer.layers["cells b fused"].colormap = "cyan"
    press(stacker, stacker.results.save_button)
    fused, saved = na.focus_stack(series, reference_channel=0), na.read(tmp_path / "f.tif")
    assert (saved.axes, saved.channels, saved.spacing["T"]) == ("CTYX", ("a", "b"), 30)
    assert saved.colours[1] == "#00ffff"
    np.testing.assert_array_equal(np.swapaxes(saved, 0, 1), fused.image)

    viewer.layers.clear()
    files = [tmp_path / f"f{part}.tif" for part in ("", "_depth", "_confidence")]
    files.insert(0 if stack_first else 3, path)
    opened = {file.stem: viewer.open(file, plugin=PLUGIN) for file in files}
    viewer.dims.point = (30, 0, 5, 7)
    value = opened["f"][1].get_value(viewer.dims.point, world=True)
    assert value == fused.image.data[1, 1, 10, 14]
    assert opened["f_depth"][0] not in stacker.layer.choices
    assert set(names(viewer, True)) == {"cells a", "cells b", "f a", "f b"}
    assert opened["f"][1].colormap.name == "cyan"

    press(dock(HeightWidget))
    expected = na.height_map(fused).height
    np.testing.assert_allclose(viewer.layers["f a height"].data[:, 0], expected, rtol=1e-5)

    projector = dock(ProjectWidget)
    projector.layer.value, projector.depth.value = opened["cells"][0], opened["f_depth"][0]
    press(projector)
    expected = na.project(series, fused).data
    np.testing.assert_array_equal(viewer.layers["cells b projected"].data[:, 0], expected[:, 1])

    press(dock(RetouchWidget))
    labels = viewer.layers["cells a planes"]
    assert (labels.mode, set(names(viewer, True)) >= {"cells b", "f b"}) == ("paint", True)
    step = next(action for key, action in labels.keymap.items() if str(key) == ".")
    step(labels)
    assert (labels.selected_label, viewer.dims.current_step[1]) == (2, 1)
    labels.paint((1, 0, 30, 30), 2)
    expected = na.retouch(series, fused, labels.data).data[:, 1]
    assert (expected != fused.image.data[:, 1]).any()
    qtbot.waitUntil(lambda: np.array_equal(opened["f"][1].data[:, 0], expected))


def test_saved_maps_opened_alone_are_shown_as_maps(viewer, dock, series, tmp_path):
    fused = na.focus_stack(series)
    for name in ("depth", "labels"):
        na.write(tmp_path / f"{name}.tif", getattr(fused, name))
    first, second = viewer.open(tmp_path / "depth.tif", plugin=PLUGIN)
    assert (first.colormap.name, first.visible, second.visible) == ("viridis", True, False)
    viewer.open(tmp_path / "labels.tif", plugin=PLUGIN)
    assert dock(HeightWidget).layer.value is None  # the labels are not a fused image


def test_typed_axes_and_unticked_channels_change_the_input_and_axes_reach_batch(
    viewer, dock, press, series, path, tmp_path
):
    _, second = viewer.open(path, plugin=PLUGIN)
    stacker = dock(StackWidget)
    stacker.input.together.tick([second])
    stacker.axes.value, stacker.align.value = "ZTYX", False
    assert stacker.input.summary.value.startswith("6 time points, 2 planes")
    press(stacker)
    press(stacker, stacker.batch_button)
    batch = viewer.window.dock_widgets["Batch"]
    batch.inputs.value, batch.output.value = str(path), str(tmp_path / "out")
    press(batch)
    assert "cells a fused" not in viewer.layers
    written = np.asarray(na.read(tmp_path / "out/cells.tif"))
    np.testing.assert_array_equal(written[:, 1], viewer.layers["cells b fused"].data)


def test_selected_planes_are_fused_and_retouched_as_a_stack(viewer, dock, press, series):
    planes = series.data[0, :, 0]
    for number in (3, 1, 0, 5, 2, 4):
        viewer.add_image(planes[number], name=f"cut {number + 8}", scale=(2, 2))
    stacker = dock(StackWidget)
    viewer.layers.select_all()
    stacker.input.plane_spacing.value = 1.5
    assert stacker.input.summary.value.startswith("6 planes, 1.5 µm apart")
    press(stacker)
    depth = viewer.layers["cut depth"]
    np.testing.assert_array_equal(depth.data, na.focus_stack(planes).depth)
    assert tuple(depth.scale) == (2, 2)
    again = eval(depth.metadata[PLUGIN]["call"], {"na": na, "np": np, "viewer": viewer})
    np.testing.assert_array_equal(again, depth.data)
    press(dock(RetouchWidget))
    assert names(viewer, True) == ["cut fused", "cut planes", "cut 8"]


def test_a_live_preview_drops_a_stale_run_and_gives_way_to_the_result(
    viewer, dock, press, qtbot, series, monkeypatch
):
    image = series.data[0, 2, 0]
    source = viewer.add_image(image, name="a")
    widget, gate, shown = dock(BlurMapWidget), threading.Event(), []
    make_job = widget.preview._make_job

    def held(*arguments):
        job = make_job(*arguments)
        return lambda progress: gate.wait(60) and job(progress)

    monkeypatch.setattr(widget.preview, "_make_job", held)
    viewer.layers.events.inserted.connect(lambda event: shown.append(event.value.data))
    widget.live_preview.value = True
    widget.scale.value = 2
    gate.set()
    qtbot.waitUntil(lambda: bool(shown), timeout=120_000)
    expected = na.blur_map(image, scale=2).blur
    assert (expected != na.blur_map(image).blur).any()
    np.testing.assert_array_equal(shown[0], expected)
    assert viewer.layers.selection.active is widget.layer.value is source
    press(widget)
    assert "a preview" not in viewer.layers

    regions = viewer.layers["a regions"]
    regions.visible = True
    regions.paint((5, 5), 7)
    press(widget)
    assert (regions.data[5, 5], "a regions [1]" in viewer.layers) == (7, True)
