"""Choosing planes and regions, previews, transforms, the verdict, and projection."""

import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog

import napari_acuity as na
from napari_acuity.plugin.base import method_widget
from napari_acuity.plugin.layers.coordinates import camera_of
from napari_acuity.plugin.reader import to_layer_data
from napari_acuity.plugin.widgets.align import AlignWidget
from napari_acuity.plugin.widgets.project import ProjectWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks
from napari_acuity.stacking.fusion import preview

PLACE = {"scale": (2, 0.5, 0.25), "translate": (0, 10, -4)}


@pytest.fixture(scope="module")
def planes():
    return focus_stacks.focus_stack(size=128, planes=8).acquisition.data


@pytest.fixture(scope="module")
def shaken(planes):
    return np.array([np.roll(p, (4 * (z % 2), -3 * (z % 2)), (0, 1)) for z, p in enumerate(planes)])


def test_a_range_and_a_region_with_their_verdict(viewer, dock, press, planes):
    source = viewer.add_image(planes, name="in", **PLACE)
    widget = dock(StackWidget)
    press(widget)
    assert "spans the specimen" in widget.verdict.value
    corners = [source.data_to_world((0, y, x))[1:] for y, x in ((20, 40), (99, 119))]
    shapes = viewer.add_shapes([corners], shape_type="rectangle")
    widget.region.value, widget.planes.value = shapes, "0-4"
    press(widget)
    fused = viewer.layers["in fused"]
    expected = na.focus_stack(planes, planes=range(5), region=np.s_[20:100, 40:120])
    np.testing.assert_array_equal(fused.data, expected.image)
    np.testing.assert_allclose(fused.data_to_world((0, 0)), corners[0])
    assert widget.verdict.value == str(expected.verdict)
    assert widget.verdict.value.endswith("Fused 5 of 8 planes.")
    again = eval(fused.metadata["napari-acuity"]["call"], {"na": na, "viewer": viewer})
    np.testing.assert_array_equal(again, fused.data)


def test_idle_planes_are_counted(viewer, dock, press, planes):
    viewer.add_image(np.concatenate([planes, np.repeat(planes[-1:], 4, 0) // 2]))
    widget = dock(StackWidget)
    widget.skip_idle.value, widget.align.value = True, False
    press(widget)
    assert widget.verdict.value.endswith("Fused 8 of 12 planes.")


def test_large_data_is_judged_on_request(viewer, dock, press, planes, monkeypatch):
    monkeypatch.setattr(method_widget, "wants_lazy", lambda *_, **__: True)
    viewer.add_image(planes[:5])
    widget = dock(StackWidget)
    press(widget)
    assert not widget.verdict.value
    press(widget, widget.judge_button)
    assert widget.verdict.value == str(na.focus_stack(planes[:5]).verdict)


def test_a_preview_covers_the_view_and_gives_way(
    make_napari_viewer, qtbot, press, planes, monkeypatch
):
    viewer = make_napari_viewer(show=True)
    source = viewer.add_image(planes, name="in", **PLACE)
    widget = StackWidget(viewer)
    viewer.window.add_dock_widget(widget)
    monkeypatch.setattr(preview, "_MOST_PIXELS", 64 * 64)
    qtbot.waitUntil(lambda: source.corner_pixels[1, 1] == 127)
    press(widget, widget.preview_button)
    whole = viewer.layers["in preview"]
    assert whole.data.shape == (64, 64, 3)
    np.testing.assert_allclose(
        whole.data_to_world((10, 20)), source.data_to_world((0, 20.5, 40.5))[1:]
    )

    camera_of(viewer).zoom *= 10
    qtbot.waitUntil(lambda: source.corner_pixels[0, 1] > 40)
    press(widget, widget.preview_button)
    (_, top, left), (_, bottom, right) = source.corner_pixels
    (_, near) = viewer.layers
    expected = na.focus_stack(planes[:, top : bottom + 1, left : right + 1]).image
    np.testing.assert_array_equal(near.data, expected)
    np.testing.assert_allclose(near.data_to_world((0, 0)), source.data_to_world((0, top, left))[1:])
    press(widget)
    assert "in preview" not in viewer.layers


def test_transforms_go_from_align_to_another_stack(
    viewer, dock, press, shaken, tmp_path, monkeypatch
):
    for dialogue in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, dialogue, lambda *_: (str(tmp_path / "motion.json"), ""))
    source = viewer.add_image(shaken, name="in", **PLACE)
    aligner = dock(AlignWidget)
    aligner.crop.value = True
    press(aligner)
    expected, aligned = na.align_stack(shaken, crop=True), viewer.layers["in aligned"]
    np.testing.assert_array_equal(aligned.data, expected.image)
    origin = (3, *(span.start for span in expected.region))
    assert origin[2] >= 3
    np.testing.assert_allclose(aligned.data_to_world((3, 0, 0)), source.data_to_world(origin))
    press(aligner, aligner.alignment.save_button)

    viewer.add_image(np.ones((8, 128, 128), np.uint8), name="blank")
    stacker = dock(StackWidget)
    stacker.align.value, stacker.crop.value = "from a file…", True
    assert stacker.align.current_choice == "motion.json"
    press(stacker)
    assert viewer.layers["blank fused"].data.shape == aligned.data.shape[1:3]


def test_channels_are_projected_along_the_marked_one(viewer, dock, press):
    cells = focus_stacks.fluorescence_stack(size=96, planes=8).acquisition
    for data, keywords, _ in to_layer_data(cells):
        viewer.add_image(data, **keywords)
    settings = {"reference_channel": 1, "offset": 1, "thickness": 2, "smoothness": 8}
    widget = dock(ProjectWidget)
    for name, value in settings.items():
        getattr(widget, name).value = value
    press(widget)
    found = [layer.data for layer in viewer.layers[2:]]
    np.testing.assert_array_equal(found, na.project(cells, **settings))

    viewer.layers.selection.active = viewer.layers[0]
    press(dock(StackWidget))
    widget.depth.value = viewer.layers["cells nuclei depth"]
    press(widget)
    expected = na.project(cells, na.focus_stack(cells), **settings | {"reference_channel": 0})
    np.testing.assert_array_equal([layer.data for layer in viewer.layers[2:4]], expected)


def test_a_depth_layer_brings_its_alignment_and_any_other_is_taken_as_it_is(
    viewer, dock, press, shaken
):
    viewer.add_image(shaken, name="in", **PLACE)
    stacker, widget = dock(StackWidget), dock(ProjectWidget)
    stacker.crop.value = True
    press(stacker)
    widget.depth.value = viewer.layers["in depth"]
    press(widget)
    found = viewer.layers["in projected"]
    np.testing.assert_array_equal(found.data, na.project(shaken, na.focus_stack(shaken, crop=True)))
    np.testing.assert_array_equal(found.translate, viewer.layers["in fused"].translate)
    widget.depth.value = viewer.add_image(np.full((128, 128), 3.0))
    press(widget)
    np.testing.assert_array_equal(found.data, shaken[3])


def test_the_corrections_have_controls_and_the_verdict_names_them(viewer, dock, press, shaken):
    shaken = shaken.copy()
    shaken[2] = 0
    layer = viewer.add_image(shaken)
    widget = dock(StackWidget)
    widget.align.value, widget.near_end.value, widget.level_light.value = "local", "last", False
    press(widget)
    with pytest.warns(na.AcuityWarning, match="plane 2"):
        fused = na.focus_stack(shaken, align="local", near_end="last", level_light=False)
    np.testing.assert_array_equal(viewer.layers[f"{layer.name} fused"].data, fused.image)
    assert widget.verdict.value == str(fused.verdict)
    assert "surface" in widget.method.choices
