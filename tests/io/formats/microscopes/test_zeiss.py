import struct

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


@pytest.mark.parametrize("fraction", [0.01, 0.6])
def test_a_truncated_file_is_named(tmp_path, noise, cut, fraction):
    with czi.create_czi(str(tmp_path / "cut.czi")) as file:
        file.write(noise((200, 200)))
    cut(tmp_path / "cut.czi", fraction)
    with pytest.raises(na.FileError, match=r"cut\.czi is damaged"):
        np.asarray(na.read(tmp_path / "cut.czi"))


def test_a_stopped_series_and_its_time_stamps(tmp_path, noise):
    path = tmp_path / "a.czi"
    with czi.create_czi(str(path)) as file:
        for t, z in list(np.ndindex(4, 2))[:-1]:
            file.write(noise((6, 8)), plane={"T": t, "Z": z})
    content = bytearray(path.read_bytes())
    struct.pack_into("<q", content, 104, len(content))
    entry = struct.pack("<12sq20x8s80x", b"A1", len(content) + 288 + 128, b"CZTIMS")
    content += struct.pack("<16sqqi252x", b"ZISRAWATTDIR", 384, 384, 1) + entry
    content += struct.pack("<288xii4d", 36, 4, 1, 31, 61, 91)
    path.write_bytes(content)
    with pytest.warns(na.AcuityWarning, match="first 3 of 4 steps of T"):
        image = na.read(path)
    assert (image.shape, image.spacing) == ((3, 2, 6, 8), {"T": 30})


def test_colour_and_optics(tmp_path, noise):
    path = tmp_path / "a.czi"
    with czi.create_czi(str(path)) as file:
        file.write(noise((6, 8)))
    xml = (
        b"<ImageDocument><Metadata><Information><Image><Dimensions><Channels><Channel Id='0'>"
        b"<Color>#FF00A1FF</Color><EmissionWavelength>465</EmissionWavelength><AcquisitionMode>"
        b"LaserScanningConfocalMicroscopy</AcquisitionMode><PinholeSizeAiry>0.9</PinholeSizeAiry>"
        b"</Channel></Channels></Dimensions></Image><Instrument><Objectives><Objective><LensNA>1.4"
        b"</LensNA><Immersion>Oil</Immersion></Objective></Objectives></Instrument><Processing>"
        b"<Deconvolution/></Processing></Information></Metadata></ImageDocument>"
    )
    content = bytearray(path.read_bytes())
    struct.pack_into("<q", content, 92, len(content))
    size = 256 + len(xml)
    path.write_bytes(
        content + struct.pack("<16sqqi252x", b"ZISRAWMETADATA", size, size, len(xml)) + xml
    )
    image, objective = na.read(path), {"numerical_aperture": 1.4, "immersion_index": 1.515}
    assert (image.colours, image.deconvolved) == (("#00a1ff",), True)
    assert image.optics == (
        na.Optics(wavelength=0.465, modality="confocal", pinhole=0.9, **objective),
    )
