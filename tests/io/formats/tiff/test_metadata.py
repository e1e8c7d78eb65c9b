"""Files laid out as ImageJ, Bio-Formats and the instruments' own programs write them."""

import struct

import numpy as np
import pytest
import tifffile

import napari_acuity as na

PLANE = np.zeros((8, 9), np.uint16)


def test_colours_of_imagej_lookup_tables(tmp_path):
    ramp = np.arange(256, dtype=np.uint8)
    fire = np.stack([np.roll(ramp, 100), ramp, ramp])
    tables = [np.stack([0 * ramp, 0 * ramp, ramp]), fire]
    notes = {"axes": "CYX", "LUTs": tables}
    tifffile.imwrite(tmp_path / "a.tif", np.stack([PLANE] * 2), imagej=True, metadata=notes)
    assert na.read(tmp_path / "a.tif").colours == ("#0000ff", "")


@pytest.mark.parametrize(("name", "deconvolved"), [("cell", False), ("cell_cmle", True)])
def test_colours_and_optics_of_ome(tmp_path, name, deconvolved):
    xml = (
        '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"><Instrument ID="I">'
        '<Objective ID="low" LensNA="0.3"/><Objective ID="high" LensNA="1.2" Immersion="Water"/>'
        f'</Instrument><Image ID="0" Name="{name}"><ObjectiveSettings ID="high"/><Pixels ID="0" '
        'DimensionOrder="XYCZT" Type="uint16" SizeX="9" SizeY="8" SizeZ="1" SizeT="1" SizeC="2">'
        '<Channel Color="-16776961" EmissionWavelength="0.6" EmissionWavelengthUnit="&#181;m" '
        'ExcitationWavelength="561" AcquisitionMode="SpinningDiskConfocal"/>'
        '<Channel AcquisitionMode="WideField" IlluminationType="Transmitted"/>'
        "<TiffData/></Pixels></Image></OME>"
    )
    tifffile.imwrite(tmp_path / "a.tif", np.stack([PLANE] * 2), description=xml, metadata=None)
    image, objective = (
        na.read(tmp_path / "a.tif"),
        {"numerical_aperture": 1.2, "immersion_index": 1.333},
    )
    assert (image.colours, image.deconvolved) == (("#ff0000", ""), deconvolved)
    assert image.optics == (
        na.Optics(wavelength=0.6, excitation_wavelength=0.561, modality="confocal", **objective),
        na.Optics(modality="other", **objective),
    )


def write_metaseries(path, heights, state="on"):
    with tifffile.TiffWriter(path) as tiff:
        for z in heights:
            values = {"spatial-calibration-state": state, "spatial-calibration-units": "nm"}
            values |= {"spatial-calibration-x": 650, "spatial-calibration-y": 650, "z-position": z}
            values |= {"_IllumSetting_": "Cy5", "_MagNA_": 0.75, "stage-label": "C07 : Site 2"}
            properties = "".join(
                f'<prop id="{k}" type="string" value="{v}"/>' for k, v in values.items()
            )
            text = f"<MetaData><PlaneInfo>{properties}</PlaneInfo></MetaData>"
            tiff.write(PLANE, description=text, software="MetaSeries", metadata=None)


def test_metaseries(tmp_path):
    write_metaseries(tmp_path / "a.tif", [100, 102, 104])
    image = na.read(tmp_path / "a.tif")
    assert image.spacing == pytest.approx({"Z": 2, "Y": 0.65, "X": 0.65})
    assert (image.channels, image.well, image.field) == (("Cy5",), "C07", 2)
    assert image.optics == (na.Optics(numerical_aperture=0.75),)
    write_metaseries(tmp_path / "b.tif", [100], state="off")
    assert na.read(tmp_path / "b.tif").spacing == {}


def test_metamorph_stack(tmp_path, noise, pixels):
    """One page, with the other planes after it. Its private tags hold offsets of further values."""
    stack = noise((3, 8, 9))
    values_at = 8 + stack.nbytes
    values = struct.pack("<IIi", 13, 20, 3) + b"um\0\0"
    settings = struct.pack("<8I", 3, 1, 4, values_at, 5, values_at, 6, values_at + 8)
    planes = struct.pack("<6I", 3, 2, 2459809, 0, 2459809, 0) * 3
    content = stack.astype("<u2").tobytes() + values + settings + planes
    tags = {256: 9, 257: 8, 258: 16, 262: 1, 273: 8, 278: 8, 279: stack[0].nbytes}
    entries = [(code, 4, 1, value) for code, value in tags.items()]
    entries += [(33628, 4, 4, values_at + 16), (33629, 5, 3, values_at + 48)]
    directory = struct.pack("<H", 9) + b"".join(struct.pack("<HHII", *one) for one in entries)
    header = b"II*\0" + struct.pack("<I", 8 + len(content))
    (tmp_path / "a.stk").write_bytes(header + content + directory + bytes(4))
    image = na.read(tmp_path / "a.stk")
    assert (image.axes, image.spacing) == ("ZYX", {"Z": 1.5, "Y": 0.65, "X": 0.65})
    np.testing.assert_array_equal(pixels(image), stack)


def test_keyence(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, PLANE, metadata=None, extratags=[(34664, "I", 1, 0)])
    start = path.stat().st_size
    xml = (
        f'<Data><Calibration Type="System.Double">{np.float64(754.88).view(np.int64)}</Calibration>'
        '<Channel Type="a">Channel2</Channel><PseudoColor Type="b">Red</PseudoColor></Data>'
    ).encode()
    note = b"KmsFile\x01\x01\0" + struct.pack("<HHIII", 0x0800, 7, len(xml), start + 44, 0)
    exif = struct.pack("<HHHIII", 1, 37500, 7, len(note), start + 18, 0)
    placeholder, pointer = (
        struct.pack("<HHII", c, 4, 1, v) for c, v in ((34664, 0), (34665, start))
    )
    path.write_bytes(path.read_bytes().replace(placeholder, pointer) + exif + note + xml)
    image = na.read(path)
    assert image.spacing == pytest.approx({"Y": 0.75488, "X": 0.75488})
    assert (image.channels, image.colours, image.exif) == (("CH2",), ("#ff0000",), None)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.warns(na.AcuityWarning, match="is cut off"):
        assert na.read(path).spacing == {}
