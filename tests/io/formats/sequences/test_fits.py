import numpy as np
import pytest
from astropy.io import fits

import napari_acuity as na

DTYPES = ["uint8", "int16", "uint16", "int32", "uint32", "uint64", "float32", "float64"]


@pytest.mark.parametrize("dtype", DTYPES)
def test_astropy_and_we_read_what_the_other_writes(tmp_path, noise, pixels, dtype):
    cube = noise((5, 6, 8), dtype)
    fits.writeto(tmp_path / "theirs.fits", cube)
    image = na.read(tmp_path / "theirs.fits")
    np.testing.assert_array_equal(pixels(image), cube, strict=True)
    na.write(tmp_path / "ours.fit", image)
    with fits.open(tmp_path / "ours.fit", memmap=False) as units:
        units.verify("exception")
        np.testing.assert_array_equal(units[0].data, cube)


def test_three_planes_are_a_colour_picture_unless_we_wrote_them_as_a_series(tmp_path, noise):
    planes = noise((3, 6, 8))
    fits.writeto(tmp_path / "a.fits", planes)
    colour = na.read(tmp_path / "a.fits")
    np.testing.assert_array_equal(colour, np.moveaxis(planes, 0, -1))
    na.write(tmp_path / "b.fits", colour)
    np.testing.assert_array_equal(fits.getdata(tmp_path / "b.fits", memmap=False), planes)
    na.write(tmp_path / "c.fits", planes, axes="TYX")
    assert na.read(tmp_path / "c.fits").axes == "TYX"


def test_scaled_values(tmp_path):
    unit = fits.PrimaryHDU(np.int16([[0, 10], [-4, 2]]))
    unit.header.update(BSCALE=0.5, BZERO=100)
    unit.writeto(tmp_path / "a.fits")
    assert np.asarray(na.read(tmp_path / "a.fits")).tolist() == [[100, 105], [98, 101]]


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_a_frame_in_each_extension_is_a_sequence(tmp_path, noise, pixels, kind):
    frames = noise((4, 6, 8))
    fits.HDUList([fits.PrimaryHDU(), *map(kind, frames)]).writeto(tmp_path / "a.fits")
    image = na.read(tmp_path / "a.fits")
    assert image.axes == "TYX"
    np.testing.assert_array_equal(pixels(image), frames)


@pytest.mark.parametrize(
    ("cards", "rows"), [({}, 1), ({"ROWORDER": "BOTTOM-UP"}, -1), ({"YBAYROFF": 1}, -1)]
)
def test_a_bayer_mosaic_becomes_rgb(tmp_path, cards, rows):
    mosaic = np.tile(np.uint16([[900, 500], [500, 100]]), (3, 4))[::rows]
    fits.writeto(tmp_path / "a.fits", mosaic, fits.Header({"BAYERPAT": "RGGB", **cards}))
    assert np.asarray(na.read(tmp_path / "a.fits"))[2, 3].tolist() == [900, 500, 100]


def test_a_folder_of_frames(tmp_path, noise):
    frames = noise((4, 6, 8))
    for number, frame in enumerate(frames):
        fits.writeto(tmp_path / f"jupiter_{number}.fit", frame)
    np.testing.assert_array_equal(na.read(tmp_path), frames)


@pytest.mark.parametrize("fraction", [0.1, 0.7])
def test_a_truncated_file_is_named(tmp_path, noise, cut, fraction):
    fits.writeto(tmp_path / "cut.fits", noise((5, 40, 40)))
    cut(tmp_path / "cut.fits", fraction)
    with pytest.raises(na.FileError, match=r"cut\.fits is damaged"):
        na.read(tmp_path / "cut.fits")
