import numpy as np
import pytest
import trimesh
from qtpy.QtWidgets import QFileDialog
from vispy.gloo import gl

import napari_acuity as na
from napari_acuity.plugin.widgets.height import HeightWidget
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks

SECTION = focus_stacks.focus_stack(size=128, planes=8)
PLACE = {"scale": (3000, 500, 500), "translate": (0, 9000, -4000), "units": "nm"}


@pytest.fixture
def mapped(viewer, dock, press):
    viewer.add_image(SECTION.acquisition.data, name="in", **PLACE)
    widget = dock(HeightWidget)
    press(dock(StackWidget))
    widget.fill.value = True
    press(widget)
    return widget


def test_height_is_in_microns_and_the_surface_lies_in_the_stack(viewer, mapped):
    assert (mapped.z_step.value, mapped.pixel_size.value) == pytest.approx((3, 0.5))
    mapped.view_button.native.click()
    height, surface = viewer.layers["in height"], viewer.layers["in surface"]
    assert np.median(np.abs(height.data - 3 * SECTION.depth)) < 0.4
    again = eval(height.metadata["napari-acuity"]["call"], {"na": na, "viewer": viewer})
    np.testing.assert_array_equal(again, height.data)
    assert viewer.layers["in depth-coded"].rgb
    assert height.colorbar.visible
    for vertex in surface.vertices[::997]:
        plane, row, column = viewer.layers["in"].world_to_data(surface.data_to_world(vertex))
        assert plane == pytest.approx(SECTION.depth[round(row), round(column)], abs=0.6)
    np.testing.assert_array_equal(surface.texture, viewer.layers["in fused"].data)


def test_the_profile_follows_the_line_and_is_saved(viewer, mapped, press, tmp_path, monkeypatch):
    height = viewer.layers["in height"]
    shapes = viewer.add_shapes(ndim=2, units="nm")
    for row in (30, 90):
        shapes.add_lines([[height.data_to_world((row, x)) for x in (10, 110)]])
        distance, heights = mapped.plot.axes.lines[0].get_data()
        assert distance[-1] == pytest.approx(50)
        np.testing.assert_allclose(heights, height.data[row, 10:111], atol=1e-3)
    for button, name, kind in (
        (mapped.profile_button, "profile.csv", ""),
        (mapped.mesh_button, "mesh", "STL (*.stl)"),
    ):
        answer = str(tmp_path / name), kind
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, answer=answer: answer)
        press(mapped, button)
    saved = np.loadtxt(tmp_path / "profile.csv", delimiter=",", skiprows=1, encoding="utf-8-sig")
    np.testing.assert_allclose(saved.T, (distance, heights))
    assert trimesh.load(tmp_path / "mesh.stl").extents[2] == pytest.approx(np.ptp(height.data))


def test_a_stack_without_units_says_so_and_takes_typed_ones(viewer, dock, press, notices):
    planes = SECTION.acquisition.data[..., 1]
    viewer.add_image(np.stack([planes, planes[::-1]]), name="in", axis_labels=list("tzyx"))
    press(dock(StackWidget))
    widget = dock(HeightWidget)
    press(widget)
    assert "taken as 1 µm" in notices[0]
    viewer.dims.set_point(0, 1)
    widget.z_step.value, widget.pixel_size.value = 4, 2
    press(widget)
    assert len(notices) == 1
    coded = viewer.layers["in depth-coded"].data
    assert (np.asarray(coded[0]) != np.asarray(coded[1])).any()
    truth = 4 * (7 - SECTION.depth)
    assert np.nanmedian(np.abs(viewer.layers["in height"].data[1, 0] - truth)) < 0.5
    widget.view_button.native.click()
    lifts, rows, columns = viewer.layers["in surface"].vertices.T  # in pixels of 2 µm
    assert np.median(np.abs(2 * lifts - truth[rows.astype(int), columns.astype(int)])) < 0.5


def test_the_surface_is_drawn_the_right_way_up_and_deleted_safely(make_napari_viewer, press):
    viewer = make_napari_viewer(show=True)
    planes = SECTION.acquisition.data.copy()
    planes[:, :64, :, 0] = planes[:, :, :64, 1] = 0
    viewer.add_image(planes, name="in")
    for kind in (StackWidget, HeightWidget):
        press(widget := kind(viewer))
        viewer.window.add_dock_widget(widget)
    widget.view_button.native.click()
    viewer.reset_view()
    red, green, blue = viewer.screenshot(flash=False).transpose(2, 0, 1)[:3] > 40
    rows, columns = np.nonzero(blue)
    assert np.nonzero(red)[0].mean() > rows.mean() + 0.5 * rows.std()
    assert np.nonzero(green)[1].mean() > columns.mean() + 0.5 * columns.std()

    assert gl.glGetVertexAttrib(2, gl.GL_VERTEX_ATTRIB_ARRAY_ENABLED)
    viewer.layers.clear()  # which can crash napari if attributes refer to the surface's buffers
    assert not gl.glGetVertexAttrib(2, gl.GL_VERTEX_ATTRIB_ARRAY_ENABLED)
