import numpy as np
import pytest
import tifffile
from napari.layers import Image

import napari_acuity as na
from napari_acuity.plugin import writer
from napari_acuity.plugin.layers.layer_data import METADATA_KEY

STACK = np.random.default_rng(0).integers(0, 4000, (2, 5, 16, 24), np.uint16)
PLACE = {"scale": (2000, 500, 500), "units": ("nm",) * 3}


def layer_data(viewer):
    return [layer.as_layer_data_tuple() for layer in viewer.layers]


@pytest.mark.parametrize("name", ["a.tif", "a.zarr"])
def test_matching_layers_become_channels(viewer, tmp_path, name):
    for data, title in zip(STACK, ("DAPI", "<a&b>"), strict=True):
        viewer.add_image(data, name=title, metadata={METADATA_KEY: {"call": "f()"}}, **PLACE)
    written = viewer.layers.save(str(tmp_path / name), plugin="napari-acuity")
    assert written == [str(tmp_path / name)]
    found = na.read(tmp_path / name)
    assert (found.axes, found.channels) == ("CZYX", ("DAPI", "<a&b>"))
    assert found.spacing == pytest.approx({"Z": 2, "Y": 0.5, "X": 0.5})
    np.testing.assert_array_equal(found, STACK)


def test_one_layer_as_imagej(viewer, tmp_path):
    viewer.add_image(STACK[0], metadata={METADATA_KEY: {"call": "f()"}}, **PLACE)
    writer.write_imagej_tiff(str(tmp_path / "a.tif"), layer_data(viewer))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert tiff.imagej_metadata["spacing"] == pytest.approx(2)
        assert '"call": "f()"' in tiff.imagej_metadata["Info"]
        np.testing.assert_array_equal(tiff.asarray(), STACK[0])


def test_other_layers_get_a_file_each_and_keep_their_values(viewer, tmp_path, notices):
    depth, labels = STACK[0, 0].astype(np.float32) / 7, STACK[0, 1].astype(np.uint32) * 1000
    viewer.add_image(depth, name="depth / µm")
    viewer.add_labels(labels, name="cells")
    written = viewer.layers.save(str(tmp_path / "a.ome.tif"), plugin="napari-acuity")
    assert written == [str(tmp_path / f"a_{name}.ome.tif") for name in ("depth_µm", "cells")]
    assert "a_cells.ome.tif" in notices[-1]
    for path, data in zip(written, (depth, labels), strict=True):
        np.testing.assert_array_equal(tifffile.imread(path), data, strict=True)
    with pytest.raises(na.FileError, match="exists"):
        writer.write_ome_tiff(str(tmp_path / "a.ome.tif"), layer_data(viewer))


def test_labels_go_to_png_but_not_to_jpeg(viewer, tmp_path):
    viewer.add_labels(STACK[0, 0].astype(np.uint8))
    viewer.layers.save(str(tmp_path / "a.png"), plugin="napari-acuity")
    np.testing.assert_array_equal(na.read(tmp_path / "a.png"), viewer.layers[0].data)
    with pytest.raises(na.FileError, match="would change the labels"):
        writer.write_picture(str(tmp_path / "a.jpg"), layer_data(viewer))


def test_a_refusal_reaches_a_script_with_its_reason(viewer, tmp_path):
    layer = viewer.add_image(STACK)
    with pytest.raises(na.FileError, match="unclear what the axes"):
        layer.save(str(tmp_path / "a.tif"), plugin="napari-acuity")


@pytest.mark.parametrize(
    ("place", "spacing"),
    [
        ({"scale": (2, 1, 1)}, {"Z": 2, "Y": 1, "X": 1}),
        ({"scale": (3, 0.5, 0.5), "axis_labels": "TYX"}, {"T": 3, "Y": 0.5, "X": 0.5}),
        ({"scale": (1, 0.5, 0.5), "units": ("pixel", "um", "um")}, {"Y": 0.5, "X": 0.5}),
        ({"scale": (1, 0.5, 0.5), "metadata": {METADATA_KEY: {"zoom": 2}}}, {}),
        ({}, {}),
    ],
)
def test_a_scale_without_units_is_saved_with_a_warning(tmp_path, notices, place, spacing):
    place = place | {"axis_labels": [*place.get("axis_labels", "ZYX")]}
    writer.write_ome_tiff(str(tmp_path / "a.tif"), [Image(STACK[0], **place).as_layer_data_tuple()])
    assert na.read(tmp_path / "a.tif").spacing == spacing
    assert any("has no units" in notice for notice in notices) == (len(spacing) == 3)


def test_the_colours_that_the_user_set_are_saved(tmp_path):
    layers = [Image(STACK[0], colormap="cyan"), Image(STACK[1], colormap="#ff8000")]
    writer.write_ome_tiff(str(tmp_path / "a.tif"), [one.as_layer_data_tuple() for one in layers])
    assert na.read(tmp_path / "a.tif").colours == ("#00ffff", "#ff8000")
