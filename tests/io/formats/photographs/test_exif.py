import numpy as np
import pytest
import tifffile
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

import napari_acuity as na

FRAME = np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8)


def photograph(path, orientation, pixels=FRAME, note=b"note", endian=">"):
    exif = Image.Exif()
    exif.endian = endian
    exif.update({Base.Orientation: orientation, Base.Model: "Model 5"})
    exif[IFD.Exif] = {
        Base.FNumber: 5.6,
        Base.DateTimeOriginal: "2026:03:04 10:15:00",
        Base.MakerNote: note,
    }
    exif[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "N"}
    Image.fromarray(pixels).save(path, exif=exif)


@pytest.mark.parametrize("endian", "<>")
@pytest.mark.parametrize("name", ["b.jpg", "b.png", "b.tif", "imagej.tif"])
def test_exif_is_kept_with_the_orientation_reset(tmp_path, name, endian):
    photograph(tmp_path / "a.jpg", 6, endian=endian)
    na.write(tmp_path / "a.zarr", na.read(tmp_path / "a.jpg"))
    na.write(tmp_path / name, na.read(tmp_path / "a.zarr"), imagej=name == "imagej.tif")
    na.write(tmp_path / "c.jpg", na.read(tmp_path / name))
    for path in (tmp_path / name, tmp_path / "c.jpg"):
        with Image.open(path) as picture:
            exif, size = picture.getexif(), picture.size
            details, place = exif.get_ifd(IFD.Exif), exif.get_ifd(IFD.GPSInfo)
        assert (exif[Base.Model], exif[Base.Orientation], size) == ("Model 5", 1, (12, 16))
        assert (float(details[Base.FNumber]), details[Base.ExifImageWidth]) == (5.6, 12)
        assert (details[Base.MakerNote], place[GPS.GPSLatitudeRef]) == (b"note", "N")


@pytest.mark.parametrize("imagej", [False, True])
def test_a_tiff_stack_with_exif_keeps_all_its_pages(tmp_path, imagej):
    photograph(tmp_path / "a.png", 1)
    stack = np.stack([FRAME, FRAME[::-1], FRAME // 2])
    image = na.Acquisition(stack, "ZYXS", exif=na.read(tmp_path / "a.png").exif)
    na.write(tmp_path / "a.tif", image, imagej=imagej)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a.tif"), stack)
    np.testing.assert_array_equal(na.read(tmp_path / "a.tif"), stack)


def test_a_maker_note_too_long_for_jpeg_is_left_out(tmp_path):
    photograph(tmp_path / "a.png", 1, note=bytes(70_000))
    na.write(tmp_path / "a.jpg", na.read(tmp_path / "a.png"))
    with Image.open(tmp_path / "a.jpg") as picture:
        assert {Base.FNumber, Base.MakerNote} & {*picture.getexif().get_ifd(IFD.Exif)} == {
            Base.FNumber
        }


def test_broken_exif_does_not_stop_the_image_from_being_saved(tmp_path):
    with pytest.warns(na.AcuityWarning, match="EXIF data could not be interpreted"):
        na.write(tmp_path / "a.tif", na.Acquisition(FRAME, "YXS", exif=b"nonsense"))
    np.testing.assert_array_equal(na.read(tmp_path / "a.tif"), FRAME)


@pytest.mark.parametrize(("tags", "turns"), [((1, 3, 1), 0), ((1, 6, 6), -1)])
def test_a_stack_gets_its_most_common_orientation(tmp_path, tags, turns):
    for number, tag in enumerate(tags):
        photograph(tmp_path / f"{number}.png", tag)
    with pytest.warns(na.AcuityWarning, match="with another orientation"):
        np.testing.assert_array_equal(na.read(tmp_path), [np.rot90(FRAME, turns)] * 3)


def test_a_frame_that_was_really_rotated_keeps_its_own_tag(tmp_path):
    photograph(tmp_path / "0.png", 6)
    photograph(tmp_path / "1.png", 1, np.rot90(FRAME, -1))
    np.testing.assert_array_equal(na.read(tmp_path), [np.rot90(FRAME, -1)] * 2)
