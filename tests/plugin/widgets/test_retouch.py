import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog

import napari_acuity as na
from napari_acuity.plugin.reader import to_layer_data
from napari_acuity.plugin.widgets.retouch import RetouchWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks

PLANES = focus_stacks.focus_stack(size=128, planes=8).acquisition.data
FUSED = na.focus_stack(PLANES)
UNDER_BRUSH = np.s_[65:75, 85:95]


@pytest.fixture
def widget(viewer, dock, press):
    viewer.add_image(PLANES, name="in", scale=(2, 0.5, 0.5), translate=(0, 3, 4))
    press(dock(StackWidget))
    retoucher = dock(RetouchWidget)
    press(retoucher)
    viewer.layers["in planes"].brush_size = 40
    return retoucher


@pytest.fixture
def shows(viewer, qtbot):
    """Wait until the fused layer, or a part of it, is as expected."""

    def wait(expected, where=..., name="in fused"):
        qtbot.waitUntil(lambda: np.array_equal(viewer.layers[name].data[where], expected[where]))

    return wait


def test_a_stroke_takes_the_plane_and_undo_takes_it_back(viewer, widget, shows):
    labels, fused = viewer.layers["in planes"], viewer.layers["in fused"]
    np.testing.assert_array_equal(labels.data, np.rint(FUSED.depth) + 1)
    np.testing.assert_array_equal(labels.data_to_world((5, 6)), fused.data_to_world((5, 6)))
    assert (viewer.layers.selection.active, labels.mode) == (labels, "paint")
    redrawn = []
    fused.events.set_data.connect(lambda: redrawn.append(True))
    with labels.block_history():  # the mouse button is still down
        labels.paint((70, 90), 1)
        shows(PLANES[0], UNDER_BRUSH)
    assert redrawn
    again = eval(fused.metadata["napari-acuity"]["call"], {"na": na, "viewer": viewer})
    np.testing.assert_array_equal(again, fused.data)
    labels.undo()
    shows(FUSED.image)
    labels.redo()
    shows(PLANES[0], UNDER_BRUSH)
    labels.paint((70, 90), 0)
    shows(FUSED.image)
    labels.data = np.full((128, 128), 8)
    shows(PLANES[7])


def test_blank_labels_take_even_the_chosen_plane(viewer, widget, press, shows):
    widget.blank.value = True
    press(widget)
    labels, chosen = viewer.layers["in planes"], FUSED.labels[70, 90]
    assert not labels.data.any()
    labels.brush_size = 40
    labels.paint((70, 90), chosen)
    shows(PLANES[chosen - 1], UNDER_BRUSH)


def test_the_brush_follows_the_slider(viewer, widget):
    viewer.dims.set_current_step(0, 6)
    assert viewer.layers["in planes"].selected_label == 7
    widget.follow.value = False
    viewer.dims.set_current_step(0, 1)
    assert viewer.layers["in planes"].selected_label == 7


def test_saved_labels_apply_in_a_script_and_load_again(
    viewer, widget, press, shows, tmp_path, monkeypatch
):
    for dialogue in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, dialogue, lambda *_: (str(tmp_path / "labels.tif"), ""))
    labels = viewer.layers["in planes"]
    labels.paint((70, 90), 1)
    press(widget, widget.save_button)
    scripted = na.retouch(PLANES, FUSED, na.read(tmp_path / "labels.tif"))
    shows(scripted)
    labels.undo()
    shows(FUSED.image)
    press(widget, widget.load_button)
    shows(scripted)


def test_strokes_outlive_a_change_of_settings_and_their_layer(viewer, widget, press, shows):
    viewer.layers["in planes"].paint((70, 90), 1)
    edited = viewer.layers["in planes"].data.copy()
    for feather in (0, 12):
        widget.feather.value = feather
        press(widget)
        shows(na.retouch(PLANES, FUSED, edited, feather=feather))
        viewer.layers.remove("in planes")
        assert len(viewer.layers) == 4


def test_one_stroke_serves_all_channels_of_the_time_point_shown(viewer, dock, press, shows):
    cells = focus_stacks.fluorescence_stack(size=128, planes=6).acquisition
    series = na.Acquisition(np.stack([cells.data] * 2), "TZCYX", {}, cells.channels, "cells")
    for data, keywords, _ in to_layer_data(series):
        viewer.add_image(data, **keywords)
    stacker = dock(StackWidget)
    stacker.reference_channel.value = 0
    press(stacker)
    press(dock(RetouchWidget))
    viewer.dims.set_point(0, 1)
    labels = viewer.layers["cells nuclei planes"]
    labels.brush_size = 40
    labels.paint((1, 0, 70, 90), 1)
    expected = na.retouch(
        series, fused := na.focus_stack(series, reference_channel=0), labels.data
    ).data
    assert (expected != fused.image.data).any((2, 3)).tolist() == [[False] * 2, [True] * 2]
    for channel, name in enumerate(cells.channels):
        shows(expected[:, [channel]], name=f"cells {name} fused")
