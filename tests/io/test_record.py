"""What is known about an image reaches its file, in our record and in the format's own fields."""

import json

import numpy as np
import ome_types
import pytest
import tifffile

import napari_acuity as na
from napari_acuity.io.record import Record

OBJECTIVE = {"numerical_aperture": 1.4, "immersion_index": 1.515}
KNOWN = {
    "channels": ("DAPI", "GFP"),
    "colours": ("#0000ff", "#ff8000"),
    "optics": (
        na.Optics(wavelength=0.461, modality="widefield", sample_index=1.4, depth=3, **OBJECTIVE),
        na.Optics(wavelength=0.52, modality="confocal", pinhole=0.8, **OBJECTIVE),
    ),
    "deconvolved": True,
    "well": "B03",
    "field": 0,
}
IMAGE = na.Acquisition(np.zeros((3, 2, 4, 5), np.uint16), "ZCYX", {"Y": 0.1, "X": 0.1}, **KNOWN)


@pytest.mark.parametrize("name", ["a.ome.tif", "imagej.tif", "a.zarr", "a.fits"])
def test_everything_is_read_back(tmp_path, name):
    na.write(tmp_path / name, IMAGE, imagej=name == "imagej.tif")
    found = na.read(tmp_path / name)
    assert {key: getattr(found, key) for key in KNOWN} == KNOWN
    assert found.spacing == IMAGE.spacing


def test_other_programs_find_it_in_the_fields_of_ome(tmp_path):
    na.write(tmp_path / "a.tif", IMAGE)
    ome = ome_types.from_xml(tifffile.tiffcomment(tmp_path / "a.tif"), validate=True)
    channels = ome.images[0].pixels.channels
    assert [one.color.as_rgb_tuple() for one in channels] == [(0, 0, 255), (255, 128, 0)]
    assert [one.emission_wavelength for one in channels] == [461, 520]
    assert ome.instruments[0].objectives[0].lens_na == 1.4
    assert ome.images[0].objective_settings.refractive_index == 1.515


def test_other_programs_find_the_colours_in_imagej_tiff_and_zarr(tmp_path):
    na.write(tmp_path / "a.tif", IMAGE, imagej=True)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        ends = [table[:, -1].tolist() for table in tiff.imagej_metadata["LUTs"]]
    assert ends == [[0, 0, 255], [255, 128, 0]]
    na.write(tmp_path / "a.zarr", IMAGE)
    shown = json.loads((tmp_path / "a.zarr/zarr.json").read_text())["attributes"]["ome"]["omero"]
    assert [channel["color"] for channel in shown["channels"]] == ["0000FF", "FF8000"]


def test_one_channel_has_its_colour_as_the_palette_of_an_imagej_tiff(tmp_path):
    plane = np.arange(20, dtype=np.uint8).reshape(4, 5)
    na.write(tmp_path / "a.tif", na.Acquisition(plane, "YX", colours=["#00ff00"]), imagej=True)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert (tiff.pages[0].colormap[:, -1] >> 8).tolist() == [0, 255, 0]
    np.testing.assert_array_equal(na.read(tmp_path / "a.tif"), plane)


def test_version_1_is_still_read():
    entry = {"version": 1, "call": "f()", "spacing": {"X": 0.5}, "channels": ["a"]}
    assert Record.parse(json.dumps({"napari-acuity": entry})) == Record("f()", {"X": 0.5}, ("a",))
