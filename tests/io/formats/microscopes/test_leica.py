"""liffile cannot write, so these files are built here: an XML header, then a block an image."""

import struct

import liffile
import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.io.reading import list_series

DIMENSIONS = {"X": 1, "Y": 2, "Z": 3, "T": 4, "λ": 5, "M": 10}
STEPS = {"X": 2e-7, "Y": 2e-7, "Z": -1e-6, "T": 3, "λ": 1e-8, "M": 1}


def element(name, axes, array, settings="", kept=None):
    strides, sizes = (dict(zip(axes, v, strict=True)) for v in (array.strides, array.shape))
    across = "S" if "S" in axes else "C"
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="{3 - c if across == "S" else 0}" '
        f'Resolution="{8 * array.itemsize}" NameOfMeasuredQuantity="" Min="0" Max="1" Unit="" '
        f'LUTName="{("Blue", "Green", "Red")[c]}" IsLUTInverted="0" BitInc="0" '
        f'BytesInc="{c * strides.get(across, 0)}"/>'
        for c in range(sizes.get(across, 1))
    )
    dimensions = "".join(
        f'<DimensionDescription DimID="{DIMENSIONS[a]}" NumberOfElements="{sizes[a]}" '
        f'Origin="5e-7" Length="{STEPS[a] * (sizes[a] - 1)}" Unit="{"s" if a == "T" else "m"}" '
        f'BitInc="0" BytesInc="{strides[a]}"/>'
        for a in axes
        if a in DIMENSIONS
    )
    return (
        f'<Element Name="{name}"><Data><Image><ImageDescription><Channels>{channels}</Channels>'
        f"<Dimensions>{dimensions}</Dimensions></ImageDescription>"
        f'<Attachment Name="HardwareSetting">{settings}</Attachment></Image></Data>'
        f'<Memory Size="{kept or array.nbytes}" MemoryBlockID="{name}"/></Element>'
    )


def write_lif(path, **images):
    children = "".join(element(name, *image) for name, image in images.items())
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="project">'
        f"<Children>{children}</Children></Element></LMSDataContainerHeader>"
    )
    content = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    for name, (_, array, *more) in images.items():
        stored = array.tobytes()[: more[1] if more[1:] else None]
        content += struct.pack("<IIBQBI", 0x70, 0, 0x2A, len(stored), 0x2A, len(name))
        content += name.encode("utf-16-le") + stored
    path.write_bytes(content)


@pytest.fixture
def project(tmp_path, noise):
    write_lif(
        tmp_path / "a.lif",
        stack=("TZCYX", noise((2, 4, 2, 6, 8))),
        mosaic=("MZYX", noise((2, 4, 6, 8))),
        spectrum=("λYX", noise((3, 6, 8), "uint8")),
        colour=("ZYXS", noise((2, 6, 8, 3), "uint8")),
        line=("TX", noise((6, 8))),
    )
    return tmp_path / "a.lif"


def test_images_and_tiles_are_listed(project):
    names = [series.name for series in list_series(project)]
    assert names == ["stack", "mosaic tile 0", "mosaic tile 1", "spectrum", "colour", "line"]


@pytest.mark.parametrize(
    ("series", "image", "part", "axes", "channels"),
    [
        (0, 0, (), "TZCYX", ("Blue", "Green")),
        (2, 1, 1, "ZYX", ()),
        (3, 2, (), "CYX", ("500 nm", "510 nm", "520 nm")),
        (4, 3, (), "ZYXS", ()),
    ],
)
def test_each_reads_as_liffile_reads_it(project, pixels, series, image, part, axes, channels):
    found = na.read(project, series)
    assert (found.axes, found.channels) == (axes, channels)
    steps = {"T": 3, "Z": 1, "Y": 0.2, "X": 0.2}
    assert found.spacing == pytest.approx({a: step for a, step in steps.items() if a in axes})
    np.testing.assert_array_equal(pixels(found), liffile.imread(project, image)[part])


def test_a_line_scan_says_what_it_is(project):
    with pytest.raises(na.FileError, match="line scan"):
        na.read(project, 5)


@pytest.mark.parametrize("fraction", [0.3, 0.9])
def test_a_truncated_file_is_named(tmp_path, noise, cut, fraction):
    write_lif(tmp_path / "cut.lif", stack=("ZYX", noise((4, 16, 16))))
    cut(tmp_path / "cut.lif", fraction)
    with pytest.raises(na.FileError, match=r"cut\.lif is damaged"):
        na.read(tmp_path / "cut.lif")


def test_a_stopped_scan_gives_its_complete_times(tmp_path, noise, pixels):
    stack = noise((4, 3, 6, 8))
    write_lif(tmp_path / "a.lif", stack=("TZYX", stack, "", 7 * stack[0, 0].nbytes))
    with pytest.warns(na.AcuityWarning, match="first 2 of 4 steps of T"):
        np.testing.assert_array_equal(pixels(na.read(tmp_path / "a.lif")), stack[:2])


def scan_step(laser, start):
    return (
        f'<ATLConfocalSettingDefinition><LaserLineSetting LaserLine="{laser}" IntensityDev="2"/>'
        f'<Spectro><MultiBand Channel="1" LeftWorld="{start}" RightWorld="{start + 40}"/></Spectro>'
        '<DetectorList><Detector Channel="1" IsActive="1"/><Detector Channel="2" IsActive="0"/>'
        "</DetectorList></ATLConfocalSettingDefinition>"
    )


CONFOCAL = (
    '<ATLConfocalSettingDefinition NumericalAperture="1.3" RefractionIndex="1.46" PinholeAiry="2"/>'
    f"<LDM_Block_Sequential><LDM_Block_Sequential_List>{scan_step(405, 440)}{scan_step(488, 500)}"
    "</LDM_Block_Sequential_List></LDM_Block_Sequential>"
)
CAMERA = (
    '<ATLCameraSettingDefinition NumericalAperture="1.3" Immersion="GLYC">'
    '<WideFieldChannelInfo ContrastingMethodName="TL-BF"/>'
    '<WideFieldChannelInfo EmissionWavelength="520"/></ATLCameraSettingDefinition>'
)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (CONFOCAL, {"modality": "confocal", "pinhole": 2, "excitation_wavelength": 0.488}),
        (CAMERA, {"modality": "widefield"}),
    ],
    ids=["confocal", "camera"],
)
def test_colours_and_optics(tmp_path, noise, settings, expected):
    write_lif(tmp_path / "a.lif", cell_Lng=("CYX", noise((2, 6, 8)), settings))
    image, objective = (
        na.read(tmp_path / "a.lif"),
        {"numerical_aperture": 1.3, "immersion_index": 1.46},
    )
    assert (image.colours, image.deconvolved) == (("#0000ff", "#00ff00"), True)
    assert image.optics[1] == na.Optics(wavelength=0.52, **objective, **expected)
