from importlib.resources import files

import ngff_zarr
import numpy as np
import pytest
import tifffile
from npe2 import PluginManifest
from PIL import Image

import napari_acuity as na
from napari_acuity.io.formats.registry import SUFFIXES
from napari_acuity.plugin.layers.channels import channel_layers
from napari_acuity.plugin.layers.layer_data import METADATA_KEY, join_channels, to_acquisition
from napari_acuity.plugin.reader import get_reader, to_layer_data

PLUGIN = "napari-acuity"
STACK = np.random.default_rng(0).integers(0, 4000, (2, 5, 2, 16, 24), np.uint16)
SPACING = {"T": 30, "Z": 2, "Y": 0.5, "X": 0.25}


def test_each_channel_is_a_calibrated_layer(viewer, tmp_path):
    na.write(tmp_path / "cells.tif", na.Acquisition(STACK, "TZCYX", SPACING, ("DAPI", "<a&b>")))
    layers = viewer.open(tmp_path / "cells.tif", plugin=PLUGIN)
    assert [layer.name for layer in layers] == ["cells DAPI", "cells <a&b>"]
    assert channel_layers(viewer, layers[1]) == layers
    for channel, layer in enumerate(layers):
        np.testing.assert_array_equal(np.asarray(layer.data), STACK[:, :, channel])
        assert layer.axis_labels == tuple("TZYX")
        assert list(layer.scale) == [30, 2, 0.5, 0.25]
        assert [str(unit) for unit in layer.units] == ["second", *["micrometer"] * 3]
        np.testing.assert_array_equal(eval(layer.metadata[METADATA_KEY]["call"]), STACK)
    again = join_channels([to_acquisition(*layer.as_layer_data_tuple()[:2]) for layer in layers])
    assert (again.spacing, again.channels) == (SPACING, ("DAPI", "<a&b>"))


def test_a_folder_and_a_list_of_colour_planes(viewer, tmp_path, notices):
    for z in (1, 2, 3, 5):
        Image.new("RGB", (8, 6), (z, 0, 9)).save(tmp_path / f"z{z}.png")
    paths = [tmp_path / f"z{z}.png" for z in (3, 1, 5, 2)]
    for layer in viewer.open(tmp_path, plugin=PLUGIN) + viewer.open(
        paths, stack=True, plugin=PLUGIN
    ):
        assert layer.rgb
        assert np.asarray(layer.data)[:, 0, 0].tolist() == [[z, 0, 9] for z in (1, 2, 3, 5)]
    assert any("there is no z4.png" in notice for notice in notices)


def test_foreign_folders_and_files_are_left_to_others(tmp_path):
    (tmp_path / "notes.txt").touch()
    assert get_reader(str(tmp_path)) is None
    assert get_reader(str(tmp_path / "notes.txt")) is None
    (tmp_path / "a.png").touch()
    assert get_reader(str(tmp_path)) is not None
    (tmp_path / "zarr.json").write_text("{}")
    assert get_reader(str(tmp_path)) is None


def test_further_series_are_announced_and_offered(viewer, tmp_path, notices):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        for number, name in enumerate(("left", "<b>right")):
            tiff.write(STACK[number, :, 0], metadata={"axes": "ZYX", "Name": name})
    for _ in range(2):
        viewer.layers.clear()
        viewer.open(tmp_path / "a.ome.tif", plugin=PLUGIN)
    assert "holds 2 series" in notices[0]
    (chooser,) = viewer.window.dock_widgets.values()
    assert chooser.series.native.item(1).text() == "1  <b>right"
    chooser.series.value = [1]
    chooser.open_button.native.click()
    assert [layer.name for layer in viewer.layers] == ["a left", "a <b>right"]
    np.testing.assert_array_equal(np.asarray(viewer.layers[1].data), STACK[1, :, 0])


def test_a_pyramid_is_a_multiscale_layer(viewer, tmp_path):
    wide = np.tile(STACK[0, 0], (1, 1, 50))
    na.write(tmp_path / "a.zarr", wide, axes="CYX")
    levels = ngff_zarr.from_ome_zarr(tmp_path / "a.zarr").images
    layer = viewer.open(tmp_path / "a.zarr", plugin=PLUGIN)[1]
    assert layer.multiscale
    assert [level.shape for level in layer.data] == [level.data.shape[1:] for level in levels]
    np.testing.assert_array_equal(np.asarray(layer.data[0]), wide[1])


@pytest.mark.parametrize(("channels", "layers"), [(32, 32), (33, 1)])
def test_a_long_spectrum_is_one_layer(channels, layers):
    assert len(to_layer_data(na.Acquisition(np.zeros((channels, 4, 4)), "CYX"))) == layers


def test_the_slider_reaches_the_last_plane(viewer, tmp_path):
    step = 0.2099999999999999  # 3 * step / step is less than 3
    na.write(tmp_path / "a.tif", STACK[0, :4, 0], axes="ZYX", spacing={"Z": step, "Y": 1, "X": 1})
    (layer,) = viewer.open(tmp_path / "a.tif", plugin=PLUGIN)
    assert viewer.dims.nsteps[0] == 4
    assert layer.scale[0] == pytest.approx(step, rel=1e-12)


def test_what_a_file_recorded_survives_the_layers(viewer):
    optics = (na.Optics(wavelength=0.46), na.Optics(wavelength=0.52))
    recorded = {"exif": b"tags", "optics": optics, "deconvolved": True}
    recorded |= {"well": "B03", "field": 0}
    image = na.Acquisition(STACK, "TZCYX", colours=("#0000ff", "#78e90f"), **recorded)
    layers = [viewer.add_image(data, **keywords) for data, keywords, _ in to_layer_data(image)]
    assert layers[0].colormap.name == "blue"
    np.testing.assert_allclose(layers[1].colormap.map(1.0)[0] * 255, [120, 233, 15, 255], atol=0.5)

    def again():
        return join_channels([to_acquisition(*one.as_layer_data_tuple()[:2]) for one in layers])

    assert {name: getattr(again(), name) for name in recorded} == recorded
    assert again().colours == image.colours
    layers[0].colormap, layers[1].colormap = "magenta", "viridis"
    assert again().colours == ("#ff00ff", "")


def test_the_manifest_offers_every_suffix_that_can_be_read():
    (reader,) = PluginManifest.from_file(
        files("napari_acuity") / "napari.yaml"
    ).contributions.readers
    assert {*reader.filename_patterns} == {f"*{suffix}" for suffix in (*SUFFIXES, ".zarr")}
