import numpy as np
import pytest
from pylibCZIrw import czi

import napari_acuity as na


def test_scenes_are_series_with_calibration_and_channels(tmp_path, noise, pixels):
    scenes = noise((2, 3, 2, 6, 8))
    with czi.create_czi(str(tmp_path / "é.czi"), compression_options="zstd0:") as file:
        for s, z, c in np.ndindex(2, 3, 2):
            file.write(scenes[s, z, c], (100 * s - 40, 7), {"Z": z, "C": c}, scene=s)
        names = {0: "DAPI", 1: "GFP"}
        file.write_metadata(channel_names=names, scale_x=2e-7, scale_y=3e-7, scale_z=1e-6)
    with pytest.warns(na.AcuityWarning, match="2 series"):
        na.read(tmp_path / "é.czi")
    image = na.read(tmp_path / "é.czi", series=1)
    assert (image.axes, image.channels) == ("ZCYX", ("DAPI", "GFP"))
    assert image.spacing == pytest.approx({"Z": 1, "Y": 0.3, "X": 0.2})
    np.testing.assert_array_equal(pixels(image), scenes[1])


def test_a_colour_mosaic_is_stitched_as_rgb(tmp_path, noise, pixels):
    bgr = noise((6, 16, 3), "uint8")
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for left in (0, 8):
            file.write(bgr[:, left : left + 8].copy(), (left, 0))
    image = na.read(tmp_path / "a.czi")
    assert (image.axes, image.spacing) == ("YXS", {})
    np.testing.assert_array_equal(pixels(image), bgr[..., ::-1])


def test_planes_that_were_never_taken_are_reported(tmp_path, noise):
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for z, c in [(0, 0), (1, 0), (1, 1)]:
            file.write(noise((6, 8)), plane={"Z": z, "C": c})
    with pytest.warns(na.AcuityWarning, match="1 planes were never acquired"):
        na.read(tmp_path / "a.czi")


@pytest.mark.parametrize("share", [0.01, 0.6])
def test_a_truncated_file_is_named(tmp_path, noise, cut, share):
    with czi.create_czi(str(tmp_path / "cut.czi")) as file:
        file.write(noise((200, 200)))
    cut(tmp_path / "cut.czi", share)
    with pytest.raises(na.FileError, match=r"cut\.czi is damaged"):
        np.asarray(na.read(tmp_path / "cut.czi"))
