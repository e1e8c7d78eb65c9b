import io
import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

import napari_acuity as na


@pytest.mark.parametrize("samples", [1, 3, 4])
def test_png_keeps_16_bits(tmp_path, noise, pixels, samples):
    stored = noise((8, 9, samples))
    cv2.imwrite(str(tmp_path / "a.png"), stored)
    expected = stored[..., [2, 1, 0, 3][:samples]] if samples > 1 else stored[..., 0]
    np.testing.assert_array_equal(pixels(na.read(tmp_path / "a.png")), expected)


@pytest.mark.parametrize(
    ("name", "mode", "options", "read_as"),
    [
        ("a.png", "1", {}, "1"),
        ("a.png", "L", {"transparency": 3}, "L"),
        ("a.png", "LA", {}, "RGBA"),
        ("a.png", "RGB", {"transparency": (1, 2, 3)}, "RGB"),
        ("a.png", "RGBA", {}, "RGBA"),
        ("a.png", "P", {}, "RGB"),
        ("a.png", "P", {"transparency": 40}, "RGBA"),
        ("a.BMP", "L", {}, "L"),
        ("a.bmp", "P", {}, "RGB"),
        ("a.bmp", "RGB", {}, "RGB"),
        ("a.webp", "RGB", {}, "RGB"),
        ("a.webp", "RGBA", {"lossless": True}, "RGBA"),
        ("a.JPG", "L", {}, "L"),
        ("a.jpeg", "RGB", {"progressive": True}, "RGB"),
        ("a.jpg", "CMYK", {}, "RGB"),
    ],
)
def test_each_kind_reads_as_pillow_shows_it(tmp_path, noise, pixels, name, mode, options, read_as):
    colours = Image.fromarray(noise((16, 24, 4 if "A" in mode else 3), "uint8"))
    colours.convert(mode).save(tmp_path / name, **options)
    with Image.open(io.BytesIO((tmp_path / name).read_bytes())) as picture:
        expected = np.asarray(picture.convert(read_as))
    loaded = pixels(na.read(tmp_path / name))
    assert loaded.dtype == expected.dtype
    np.testing.assert_array_equal(loaded, expected)


def test_a_grey_palette_stays_grey(tmp_path, noise, pixels):
    grey = noise((8, 9), "uint8")
    Image.fromarray(grey).convert("P").save(tmp_path / "a.png")
    np.testing.assert_array_equal(pixels(na.read(tmp_path / "a.png")), grey)


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_is_undone(tmp_path, noise, pixels, suffix, orientation):
    exif, path = Image.Exif(), tmp_path / f"a.{suffix}"
    exif[0x0112] = orientation
    Image.fromarray(noise((16, 24, 3), "uint8")).save(path, exif=exif)
    with Image.open(path) as picture:
        upright = np.asarray(ImageOps.exif_transpose(picture))
    np.testing.assert_array_equal(pixels(na.read(path)), upright)


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "bmp"])
@pytest.mark.parametrize("fraction", [0, 0.002, 0.7])
def test_an_empty_or_truncated_picture_is_named(tmp_path, noise, cut, suffix, fraction):
    path = tmp_path / f"cut.{suffix}"
    Image.fromarray(noise((64, 64, 3), "uint8")).save(path)
    cut(path, fraction)
    with pytest.raises(na.FileError, match=path.name):
        np.asarray(na.read(path))


def test_a_wrong_suffix_is_reported_and_the_picture_read(tmp_path, noise):
    grey = noise((8, 9), "uint8")
    Image.fromarray(grey).save(tmp_path / "a.tif", "PNG")
    with pytest.warns(na.AcuityWarning, match=r"a\.tif is PNG"):
        np.testing.assert_array_equal(na.read(tmp_path / "a.tif"), grey)


def test_the_size_limit_is_ours_and_not_pillows(tmp_path):
    def claiming(side):
        Image.new("L", (4, 4)).save(tmp_path / "a.png")
        content = bytearray((tmp_path / "a.png").read_bytes())
        content[16:24] = struct.pack(">II", side, side)
        content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
        (tmp_path / "a.png").write_bytes(content)
        return tmp_path / "a.png"

    assert na.read(claiming(30_000)).shape == (30_000, 30_000)
    with pytest.raises(na.FileError, match="above the limit"):
        na.read(claiming(40_000))
