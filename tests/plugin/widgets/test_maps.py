import dask.array
import numpy as np
import pytest
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.plugin.layers.layer_data import METADATA_KEY
from napari_acuity.plugin.widgets.blur_map import BlurMapWidget
from napari_acuity.plugin.widgets.defocus_map import DefocusMapWidget
from napari_acuity.plugin.widgets.score.dock import score_dock
from napari_acuity.samples.varying_defocus import varying_defocus

IMAGE = varying_defocus(data.grass()[:96, :160], radii=(0, 5)).acquisition.data


def fractions(viewer):
    return score_dock(viewer).panel.table.frame


def test_the_blur_layers_lie_over_their_source_with_named_classes(viewer, dock, press):
    stack = np.stack([IMAGE, np.full_like(IMAGE, 99)])
    source = viewer.add_image(stack, name="a", scale=(3, 2, 2), translate=(0, 10, 20))
    press(dock(BlurMapWidget))
    expected = na.blur_map(stack)
    for part in ("blur", "significance", "regions"):
        layer = viewer.layers[f"a {part}"]
        np.testing.assert_array_equal(layer.data, getattr(expected, part))
        np.testing.assert_allclose(layer.extent.world, source.extent.world)
    assert viewer.layers.selection.active is viewer.layers["a blur"]
    regions = viewer.layers["a regions"]
    assert list(regions.features["class"]) == ["flat", "sharp", "blurred"]
    np.testing.assert_allclose(regions.get_color(2), [0xE6 / 255, 0x9F / 255, 0, 1], atol=1e-6)
    assert list(fractions(viewer)["sharp"]) == [np.mean(expected.regions[0] == 1), 0]
    assert fractions(viewer)["flat"][1] == 1


def test_the_threshold_redraws_the_regions_and_their_fractions(viewer, dock, press, qtbot):
    viewer.add_image(IMAGE, name="a")
    widget = dock(BlurMapWidget)
    press(widget)
    layer, expected = viewer.layers["a regions"], na.blur_map(IMAGE, threshold=0.9).regions
    assert (layer.data != expected).any()
    assert widget._live.native.isHidden()  # the legend, like its layer
    widget.threshold.value = 0.9
    np.testing.assert_array_equal(layer.data, expected)
    assert layer.visible
    assert not widget._live.native.isHidden()
    assert "threshold=0.9," in layer.metadata[METADATA_KEY]["call"]
    qtbot.waitUntil(lambda: bool(fractions(viewer)["sharp"][0] == np.mean(expected == 1)))

    viewer.layers.remove(layer)
    widget.threshold.value = 0.2
    np.testing.assert_array_equal(layer.data, expected)


@pytest.mark.parametrize(("units", "unit", "pixel"), [(None, "px", 1), ("nm", "µm", 0.25)])
def test_the_radius_is_in_micrometres_when_calibrated(viewer, dock, press, units, unit, pixel):
    source = viewer.add_image(IMAGE, name="a", scale=(250, 250), units=units)
    widget = dock(DefocusMapWidget)
    press(widget)
    expected = na.defocus_map(IMAGE, threshold=3)
    radius = viewer.layers[f"a radius ({unit})"]
    np.testing.assert_allclose(radius.data, pixel * expected.radius, rtol=1e-6)
    np.testing.assert_allclose(radius.extent.world, source.extent.world)
    widget.threshold.value = 3
    np.testing.assert_array_equal(viewer.layers["a in focus"].data, expected.in_focus)


def test_measured_psfs_come_from_a_layer(viewer, dock, press, notices):
    psf = viewer.add_image(np.pad(disc_psf(4), 4))
    viewer.add_image(IMAGE, name="a")
    widget = dock(DefocusMapWidget)
    widget.psf.value = "measured"
    press(widget)
    assert "No PSF layer" in notices[-1]
    widget.measured.value = psf
    press(widget)
    expected = na.defocus_map(IMAGE, psf=psf.data).radius
    np.testing.assert_array_equal(viewer.layers["a radius (px)"].data, expected)


@pytest.mark.parametrize(
    ("widget_class", "function", "part"),
    [(BlurMapWidget, na.blur_map, "regions"), (DefocusMapWidget, na.defocus_map, "in_focus")],
)
def test_lazy_maps_compute_only_the_plane_shown_and_only_once(
    viewer, dock, widget_class, function, part
):
    loads = []

    def load(block):
        loads.append(1)
        return block

    viewer.add_image(np.stack([IMAGE] * 9))
    widget = dock(widget_class)
    source = widget.layer_input()
    planes = dask.array.from_array(source.acquisition.data, (1, -1, -1))
    counted = na.Acquisition(planes.map_blocks(load, meta=planes._meta), "ZYX")
    with pytest.warns(na.AcuityWarning, match="no table"):
        widget.add_layers(source, function(counted, lazy=True))
    assert 1 <= len(loads) <= 2  # the plane shown, and the first, with which a layer is made
    loads.clear()
    widget.threshold.value = 0.9
    shown = viewer.layers[-1]._slice.image.raw
    np.testing.assert_array_equal(shown, getattr(function(IMAGE, threshold=0.9), part))
    assert not loads
