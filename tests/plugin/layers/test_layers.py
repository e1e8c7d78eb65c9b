"""Where results lie, what their axes are called, and the calls that they record."""

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.widgets.retouch import RetouchWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks

PLUGIN = "napari-acuity"
SPACING = {"T": 30, "Z": 2, "Y": 0.5, "X": 0.5}


@pytest.fixture(scope="module")
def grey():
    return focus_stacks.focus_stack(size=96, planes=8).acquisition.data[:, :, :80, 0]


@pytest.fixture(scope="module")
def hyperstack(grey):
    """TZCYX, with another picture at each time point and in each channel."""
    channels = np.stack([grey, 255 - grey], 1)
    return np.stack([channels, channels[..., ::-1]])


@pytest.fixture
def opened(viewer, hyperstack, tmp_path):
    na.write(tmp_path / "cells.tif", na.Acquisition(hyperstack, "TZCYX", SPACING, ("a", "b")))
    return viewer.open(tmp_path / "cells.tif", plugin=PLUGIN)


def call_of(layer):
    return layer.metadata[METADATA_KEY]["call"]


@pytest.mark.parametrize(("axes", "saved"), [("TZCYX", "TCYX"), ("ZCYX", "CYX"), ("ZTYX", "TYX")])
def test_typed_axes_reach_the_saved_file(viewer, dock, press, hyperstack, tmp_path, axes, saved):
    data = hyperstack if len(axes) == 5 else hyperstack[0]
    viewer.add_image(data, name="bare")
    widget = dock(StackWidget)
    widget.axes.value = axes
    press(widget)
    viewer.layers["bare fused"].save(str(tmp_path / "fused.tif"), plugin=PLUGIN)
    found = na.read(tmp_path / "fused.tif")
    assert found.axes == saved
    np.testing.assert_array_equal(found, na.focus_stack(data, axes=axes).image)


def test_a_depth_without_z_and_c_follows_the_time_slider(viewer, dock, press, hyperstack):
    viewer.add_image(hyperstack, name="all", axis_labels=list("TZCYX"))
    widget = dock(StackWidget)
    widget.reference_channel.value = 0
    press(widget)
    depth = viewer.layers["all depth"]
    depth.visible = True
    expected = na.focus_stack(hyperstack, axes="TZCYX", reference_channel=0).depth[:, 30, 10]
    assert expected[0] != expected[1]
    for t, z, c in ((0, 1, 0), (1, 0, 1), (1, 7, 0)):
        viewer.dims.point = (t, z, c, 30, 10)
        assert depth.get_value(viewer.dims.point, world=True) == expected[t]


def test_a_stack_with_z_last_is_overlaid(viewer, dock, press, grey):
    viewer.add_image(np.moveaxis(grey, 0, -1), name="last", axis_labels=list("YXZ"))
    press(dock(StackWidget))
    assert viewer.dims.displayed == (0, 1)
    viewer.dims.point = (90, 10, 5)
    found = viewer.layers["last fused"].get_value(viewer.dims.point, world=True)
    assert found == na.focus_stack(grey).image[90, 10]


def test_a_side_view_turns_to_the_fused_image(viewer, dock, press, grey):
    viewer.add_image(grey)
    viewer.dims.roll()
    press(dock(StackWidget))
    assert viewer.dims.displayed == (1, 2)


def test_each_result_lies_over_its_own_channel(viewer, dock, press, opened):
    opened[1].translate = (0, 0, 1.5, -2)
    press(dock(StackWidget))
    assert list(viewer.layers["cells a fused"].translate[2:]) == [0, 0]
    assert list(viewer.layers["cells b fused"].translate[2:]) == [1.5, -2]


def test_a_second_result_does_not_add_its_light_to_the_first(viewer, dock, press, opened):
    widget = dock(StackWidget)
    press(widget)
    press(widget, widget.results.keep_button)
    press(widget)
    shown = [layer.name for layer in viewer.layers if layer.visible]
    assert shown == ["cells a fused [1]", "cells b fused [1]"]


def test_the_call_on_a_file_needs_no_viewer(viewer, dock, press, opened):
    press(dock(StackWidget))
    fused = viewer.layers["cells b fused"]
    again = eval(call_of(fused), {"na": na})
    assert (again.axes, again.spacing["T"]) == ("TCYX", 30)
    np.testing.assert_array_equal(again.data[:, 1], fused.data[:, 0])


@pytest.mark.parametrize("change", ["pixels", "scale", "a channel less", "order"])
def test_the_call_on_changed_layers_is_not_that_on_the_file(viewer, dock, press, opened, change):
    if change == "pixels":
        opened[1].data = opened[1].data // 2
    elif change == "scale":
        opened[0].scale = (30, 4, 0.5, 0.5)
    elif change == "order":
        viewer.layers.reverse()
    else:
        viewer.layers.remove(opened[1])
    press(dock(StackWidget))
    assert "na.read" not in call_of(viewer.layers["cells a fused"])


def test_the_call_of_a_retouched_time_series_gives_its_pixels(viewer, dock, press, opened, qtbot):
    press(dock(StackWidget))
    press(dock(RetouchWidget))
    fused = viewer.layers["cells a fused"]
    before = fused.data.copy()
    viewer.dims.point = (30, 0, 0, 0)
    viewer.layers["cells a planes"].paint((1, 0, 40, 40), 1)
    qtbot.waitUntil(lambda: not np.array_equal(fused.data, before))
    again = eval(call_of(fused), {"na": na, "np": np, "viewer": viewer})
    np.testing.assert_array_equal(again.data[:, 0], fused.data[:, 0])
