"""DNG files made here, from a sensor whose colours are those of sRGB."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_acuity as na

XYZ_TO_SRGB = [32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570]


def write_dng(path, light, *, neutral=(2, 4, 3), orientation=1, brightest=None):
    """Write a grey scene that fills a fraction `light` of the range, in light of some colour."""
    mosaic = np.uint16(np.tile([[2, 4], [4, 3]], (16, 24)) / 4 * 4000 * light)
    mosaic[-4:, -4:] = mosaic[-4:, -4:] if brightest is None else brightest
    tags = [
        (272, "s", 0, "Model 5"),
        (274, "H", 1, orientation),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50717, "H", 1, 4000),
        (50721, "2i", 9, [n for value in XYZ_TO_SRGB for n in (value, 10000)]),
        (50728, "2I", 3, [n for value in neutral for n in (value, 4)]),
    ]
    tifffile.imwrite(path, mosaic, photometric="cfa", extratags=tags, metadata=None)


def test_values_follow_the_light_whatever_else_is_in_the_frame(tmp_path, pixels):
    write_dng(tmp_path / "1.dng", 0.2)
    write_dng(tmp_path / "2.dng", 0.2, brightest=3300)
    write_dng(tmp_path / "3.dng", 0.05)
    image = na.read(tmp_path)
    assert (image.sizes, image.dtype) == ({"Z": 3, "Y": 32, "X": 48, "S": 3}, np.uint16)
    srgb = 1.055 * np.array([[0.2], [0.2], [0.05]]) ** (1 / 2.4) - 0.055
    np.testing.assert_allclose(pixels(image)[:, 10, 10] / 65535, srgb * np.ones(3), atol=0.005)


def test_a_stack_has_the_white_balance_of_its_first_frame(tmp_path):
    write_dng(tmp_path / "1.dng", 0.2)
    write_dng(tmp_path / "2.dng", 0.2, neutral=(3, 4, 2))
    first, second = np.asarray(na.read(tmp_path))
    np.testing.assert_array_equal(first, second)
    assert np.ptp(np.asarray(na.read(tmp_path / "2.dng"))[10, 10]) > 5000


@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, -1), (8, 1)])
def test_orientation_and_exif(tmp_path, orientation, turns):
    for name, tag in (("upright.dng", 1), ("turned.dng", orientation)):
        write_dng(tmp_path / name, 0.2, orientation=tag, brightest=3000)
    turned = na.read(tmp_path / "turned.dng")
    np.testing.assert_array_equal(
        turned, np.rot90(np.asarray(na.read(tmp_path / "upright.dng")), turns)
    )
    na.write(tmp_path / "a.png", turned)
    with Image.open(tmp_path / "a.png") as picture:
        assert dict(picture.getexif()) == {272: "Model 5", 274: 1}


def test_a_folder_of_raw_and_jpeg_pairs_gives_the_jpegs(tmp_path):
    for number in (1, 2):
        write_dng(tmp_path / f"{number}.dng", 0.2)
        Image.new("RGB", (48, 32)).save(tmp_path / f"{number}.jpg")
    for given, dtype in ((".", "uint8"), ("*", "uint8"), ("*.dng", "uint16")):
        image = na.read(tmp_path / given)
        assert (image.sizes["Z"], image.dtype) == (2, dtype)


def test_a_truncated_file_is_named(tmp_path, cut):
    write_dng(tmp_path / "cut.dng", 0.2)
    cut(tmp_path / "cut.dng", 0.7)
    with pytest.raises(na.FileError, match=r"cut\.dng is damaged"):
        np.asarray(na.read(tmp_path / "cut.dng"))


def test_an_8_bit_film_scan_keeps_its_tones(tmp_path, noise):
    scan = noise((64, 96, 3), "uint8")
    scanner = [(271, "s", 0, "Nikon"), (272, "s", 0, "Nikon COOLSCAN IV ED")]
    with tifffile.TiffWriter(tmp_path / "a.nef") as tiff:
        tiff.write(scan[::4, ::4], subifds=1, subfiletype=1, extratags=scanner, metadata=None)
        tiff.write(scan, metadata=None)
    np.testing.assert_allclose(np.asarray(na.read(tmp_path / "a.nef")) / 257, scan, atol=1)
