import numpy as np
import pytest
import tifffile

import napari_acuity as na
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.reader import to_layer_data
from napari_acuity.plugin.widgets.stack import StackWidget
from napari_acuity.samples import focus_stacks


@pytest.fixture(scope="module")
def section():
    return focus_stacks.focus_stack(size=96, planes=8)


def test_a_dropped_folder_is_fused_with_one_press(viewer, press, section, tmp_path):
    for number, plane in enumerate(section.acquisition.data, 5):
        tifffile.imwrite(tmp_path / f"z{number}.tif", plane)
    (stack,) = viewer.open(tmp_path, plugin="napari-acuity")
    _, widget = viewer.window.add_plugin_dock_widget("napari-acuity", "Focus stack")
    press(widget)
    fused, depth = (viewer.layers[f"{stack.name} {part}"] for part in ("fused", "depth"))
    assert fused.rgb
    assert np.abs(fused.data - section.truth).mean() < 2.5
    assert np.median(np.abs(depth.data - section.depth)) < 0.25
    assert viewer.layers.selection.active is fused


def test_the_result_overlays_its_source_and_records_its_call(viewer, dock, press, section):
    stack = viewer.add_image(
        section.acquisition.data[..., 0].astype(np.uint16) * 9,
        name="it's a stack",
        scale=(2, 0.3, 0.4),
        translate=(1, 20, -5),
        rotate=20,
        units="micrometer",
        colormap="magenta",
        contrast_limits=(100, 2200),
    )
    press(dock(StackWidget))
    fused = viewer.layers["it's a stack fused"]
    for y, x in ((0, 0), (95, 40)):
        np.testing.assert_allclose(fused.data_to_world((y, x)), stack.data_to_world((0, y, x))[1:])
    assert fused.units == stack.units[1:]
    assert (fused.colormap.name, fused.contrast_limits) == ("magenta", [100, 2200])
    again = eval(fused.metadata[METADATA_KEY]["call"], {"na": na, "viewer": viewer})
    np.testing.assert_array_equal(again, fused.data, strict=True)


def test_a_fused_time_series_follows_the_time_slider(viewer, dock, press, section):
    grey = section.acquisition.data[..., 0]
    viewer.add_image(np.stack([grey, 255 - grey]), name="series", axis_labels=list("TZYX"))
    press(dock(StackWidget))
    fused = viewer.layers["series fused"]
    expected = na.focus_stack(255 - grey).image[30, 40]
    for z in (0, 3, 7):
        viewer.dims.point = (1, z, 30, 40)
        assert fused.get_value(viewer.dims.point, world=True) == expected


def test_channel_layers_are_fused_together_under_a_reference(viewer, dock, press):
    cells = focus_stacks.fluorescence_stack(size=96, planes=6).acquisition
    sources = [viewer.add_image(data, **keywords) for data, keywords, _ in to_layer_data(cells)]
    widget = dock(StackWidget)
    widget.reference_channel.value = 1
    assert widget.reference_channel.current_choice == "spots"
    press(widget)
    expected = na.focus_stack(cells, reference_channel="spots").image.data
    for source, image in zip(sources, expected, strict=True):
        np.testing.assert_array_equal(viewer.layers[f"{source.name} fused"].data, image)
        assert not source.visible  # additive, so it would brighten the result


def test_a_multiscale_layer_is_fused_at_full_resolution(viewer, dock, press, section):
    grey = section.acquisition.data[..., 0]
    viewer.add_image([grey, grey[:, ::2, ::2]], multiscale=True, name="pyramid")
    press(dock(StackWidget))
    np.testing.assert_array_equal(viewer.layers["pyramid fused"].data, na.focus_stack(grey).image)


def test_unclear_axes_are_asked_for(viewer, dock, press, notices):
    viewer.add_image(np.zeros((2, 5, 16, 16), np.uint8), name="four axes")
    widget = dock(StackWidget)
    press(widget)
    assert "TZYX" in notices[0]
    assert not widget.more.content.native.isHidden()
    widget.axes.value = "czyx"
    press(widget)
    assert viewer.layers["four axes fused"].data.squeeze().shape == (2, 16, 16)


def test_rows_of_buttons_are_not_cut_off_in_a_narrow_dock(viewer, dock, qtbot):
    widget = dock(StackWidget)
    widget.more.unfold()
    viewer.window.resize(1366, 768)
    viewer.show()
    button = widget.alignment.save_button.native
    qtbot.waitUntil(button.isVisible)
    qtbot.wait(100)  # for the layout to settle
    assert button.width() >= button.fontMetrics().horizontalAdvance(button.text())
