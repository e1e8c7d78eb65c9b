"""Pictures in each colour model, compared with what Pillow shows."""

import io

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence, TiffImagePlugin
from skimage import data

import napari_acuity as na

PHOTO = data.astronaut()[100:132, 200:248]


def shown(path, mode):
    with Image.open(path) as picture:
        return np.stack([page.convert(mode) for page in ImageSequence.Iterator(picture)]).squeeze()


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize(("stored", "mode"), [(PHOTO[..., 0], "L"), (PHOTO[..., 0] > 180, "1")])
def test_white_is_zero(tmp_path, pixels, stored, mode, compression):
    options = {"photometric": "miniswhite", "metadata": None, "compression": compression}
    tifffile.imwrite(tmp_path / "a.tif", stored, **options)
    np.testing.assert_array_equal(
        pixels(na.read(tmp_path / "a.tif")), shown(tmp_path / "a.tif", mode)
    )


def test_white_is_zero_in_16_bits(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.uint16([[0, 65535, 5]]), photometric="miniswhite")
    assert np.asarray(na.read(tmp_path / "a.tif")).tolist() == [[65535, 0, 65530]]


def test_masks_and_measurements_are_not_inverted(tmp_path):
    mask = PHOTO[..., 0] > 180
    tifffile.imwrite(tmp_path / "mask.tif", mask)
    np.testing.assert_array_equal(na.read(tmp_path / "mask.tif"), mask)
    options = {"photometric": "miniswhite", "description": "ImageJ=1.54f\n", "metadata": None}
    tifffile.imwrite(tmp_path / "fiji.tif", PHOTO[..., 0], **options)
    with pytest.warns(na.AcuityWarning, match="were not inverted"):
        np.testing.assert_array_equal(na.read(tmp_path / "fiji.tif"), PHOTO[..., 0])


@pytest.mark.parametrize("mode", ["YCbCr", "CMYK"])
@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_other_colour_models_become_rgb(tmp_path, pixels, mode, compression):
    Image.fromarray(PHOTO).convert(mode).save(tmp_path / "a.tif", compression=compression)
    np.testing.assert_allclose(pixels(na.read(tmp_path / "a.tif")), PHOTO, atol=3)


def test_ycbcr_with_video_levels_stored_plane_by_plane(tmp_path):
    red = np.uint8([81, 90, 240])[:, None, None] * np.ones((8, 8), np.uint8)
    options = {"photometric": "rgb", "planarconfig": "separate", "metadata": None}
    levels = (532, "2I", 6, (16, 1, 235, 1, 128, 1, 240, 1, 128, 1, 240, 1))
    tifffile.imwrite(tmp_path / "a.tif", red, extratags=[levels, (530, "H", 2, (1, 1))], **options)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        tiff.pages[0].tags["PhotometricInterpretation"].overwrite(6)
    np.testing.assert_allclose(np.asarray(na.read(tmp_path / "a.tif"))[0, 0], [255, 0, 0], atol=2)


def test_ycbcr_with_colour_at_half_resolution(tmp_path, pixels):
    blocks = np.tile(np.uint8([76, 76, 76, 76, 85, 255]), (4, 4))  # four Y, then Cb and Cr
    stored = np.pad(blocks, ((0, 4), (0, 0))).reshape(8, 8, 3)
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        tiff.pages[0].tags["PhotometricInterpretation"].overwrite(6)
        tiff.pages[0].tags["StripByteCounts"].overwrite(blocks.size)
    red = np.broadcast_to([255, 0, 0], (8, 8, 3))
    np.testing.assert_allclose(pixels(na.read(tmp_path / "a.tif")), red, atol=2)


def save_pages(path, pages, options):
    content = io.BytesIO()
    with TiffImagePlugin.AppendingTiffWriter(content) as writer:
        for page, settings in zip(pages, options, strict=True):
            page.save(writer, "TIFF", **settings)
            writer.newFrame()
    path.write_bytes(content.getvalue())


@pytest.mark.parametrize("count", [2, 10])
def test_each_page_has_its_own_palette(tmp_path, pixels, count):
    pages = [Image.fromarray(np.roll(PHOTO, n, 2) // (n + 1)).quantize() for n in range(count)]
    pages[0] = Image.fromarray(PHOTO[..., 0]).convert("P")
    save_pages(tmp_path / "a.tif", pages, [{}] * count)
    np.testing.assert_array_equal(
        pixels(na.read(tmp_path / "a.tif")), shown(tmp_path / "a.tif", "RGB")
    )


def test_a_grey_palette_in_another_order_is_applied(tmp_path, pixels):
    Image.fromarray(PHOTO[..., 0]).quantize(16).save(tmp_path / "a.tif")
    np.testing.assert_array_equal(
        pixels(na.read(tmp_path / "a.tif")), shown(tmp_path / "a.tif", "L")
    )


def test_each_page_has_its_own_jpeg_tables_and_compression(tmp_path, pixels):
    options = [{"compression": "jpeg", "quality": quality} for quality in range(95, 5, -10)]
    options[3] = {"compression": "tiff_lzw"}
    save_pages(tmp_path / "a.tif", [Image.fromarray(PHOTO[..., 0])] * 9, options)
    expected = shown(tmp_path / "a.tif", "L")
    np.testing.assert_allclose(pixels(na.read(tmp_path / "a.tif")), expected, atol=1)
