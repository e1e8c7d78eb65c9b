"""nd2 cannot write, so these files are built here, from the chunks that it needs."""

import struct

import nd2
import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.io.reading import list_series

SPECTRUM = {"uiCount": 1, "pPoint": {"Point0": {"eType": 4, "dWavelength": 500.0, "dTValue": 1.0}}}
LIGHT = {"pFluorescentProbe": {"m_ExcitationSpectrum": SPECTRUM, "m_EmissionSpectrum": SPECTRUM}}
MAP_END = b"ND2 CHUNK MAP SIGNATURE 0000001!"


def encoded(name, value):
    """One entry of Nikon's typed key-value format."""
    label = f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        items = b"".join(encoded(*item) for item in value.items())
        size = 2 + len(label) + 12 + len(items)
        kind, body = 11, struct.pack("<IQ", len(value), size) + items + bytes(8 * len(value))
    elif isinstance(value, str):
        kind, body = 8, f"{value}\0".encode("utf-16-le")
    else:
        kind, code = {bool: (1, "?"), int: (2, "<i"), float: (6, "<d")}[type(value)]
        body = struct.pack(code, value)
    return bytes([kind, len(label) // 2]) + label + body


def chunk(name, content, room=4072):
    return struct.pack("<IIQ", 0x0ABECEDA, room, len(content)) + name.ljust(room, b"\0") + content


def write_nd2(path, frames, names, *, step=0.25):
    """Write (frame, Y, X, component) for 3 times x 2 positions x 4 planes."""
    count, height, width, components = frames.shape
    attributes = {"uiWidth": width, "uiHeight": height, "uiComp": components}
    attributes |= {"uiBpcInMemory": 16, "uiBpcSignificant": 16, "uiSequenceCount": count}
    attributes |= {"uiWidthBytes": width * components * 2, "ePixelType": 1, "eCompression": 2}
    planes = {
        f"a{c}": {"sDescription": name, "uiCompCount": components // len(names), **LIGHT}
        | {"uiColor": 0xFF0000 >> 8 * c}
        for c, name in enumerate(names)
    }
    picture = {"sPicturePlanes": {"uiCount": len(names), "sPlaneNew": planes}}
    picture |= {"bCalibrated": bool(step), "dCalibration": step, "dAspect": 1.0}
    picture |= {"dObjectiveNA": 1.4, "dRefractIndex1": 1.515}
    points = {name: {"dPosName": name} for name in ("left", "right")}
    loops = {}
    for kind, settings in [
        (4, {"uiCount": 4, "dZStep": 0.5}),
        (2, {"uiCount": 2, "Points": points}),
        (1, {"uiCount": 3, "dStart": 0.0, "dPeriod": 0.0, "dDuration": 0.0}),
    ]:
        inner = {"ppNextLevelEx": {"i0": loops}} if loops else {}
        loops = {"eType": kind, "uLoopPars": settings} | inner
    chunks = {
        b"ImageAttributesLV!": encoded("SLxImageAttributes", attributes),
        b"ImageMetadataSeqLV|0!": encoded("SLxPictureMetadata", picture),
        b"ImageMetadataLV!": encoded("SLxExperiment", loops),
        b"CustomData|AcqTimesCache!": (np.arange(count) * 250.0).tobytes(),
        **{b"ImageDataSeq|%d!" % n: bytes(8) + frame.tobytes() for n, frame in enumerate(frames)},
    }
    content, index = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32), b""
    for name, body in chunks.items():
        index += name + struct.pack("<QQ", len(content), len(body))
        content += chunk(name, body)
    index += MAP_END + struct.pack("<Q", len(content))
    path.write_bytes(content + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", index, 32))


def test_positions_are_series_with_calibration_and_channels(tmp_path, noise, pixels):
    write_nd2(tmp_path / "a.nd2", noise((24, 6, 8, 2)), ["DAPI", "GFP"])
    assert [series.name for series in list_series(tmp_path / "a.nd2")] == ["left", "right"]
    image = na.read(tmp_path / "a.nd2", series=1)
    assert (image.axes, image.channels) == ("TZCYX", ("DAPI", "GFP"))
    assert image.colours == ("#0000ff", "#00ff00")
    known = {"numerical_aperture": 1.4, "immersion_index": 1.515, "wavelength": 0.5}
    assert image.optics[1].known().items() >= known.items()
    assert image.spacing == {"T": 2, "Z": 0.5, "Y": 0.25, "X": 0.25}
    np.testing.assert_array_equal(pixels(image), nd2.imread(tmp_path / "a.nd2")[:, 1])


def test_colour_is_rgb_and_no_calibration_is_invented(tmp_path, noise, pixels):
    bgr = noise((24, 6, 8, 3))
    write_nd2(tmp_path / "a.nd2", bgr, ["colour"], step=0.0)
    image = na.read(tmp_path / "a.nd2", series=0)
    assert (image.axes, set(image.spacing)) == ("TZYXS", {"T", "Z"})
    np.testing.assert_array_equal(pixels(image), bgr.reshape(3, 2, 4, 6, 8, 3)[:, 0, ..., ::-1])


def test_a_stopped_experiment_gives_its_complete_times(tmp_path, noise):
    write_nd2(tmp_path / "a.nd2", noise((19, 6, 8, 1)), ["GFP"])
    with pytest.warns(na.AcuityWarning, match="19 of the 24 frames"):
        assert na.read(tmp_path / "a.nd2", series=0).sizes == {"T": 2, "Z": 4, "Y": 6, "X": 8}


def test_a_truncated_file_is_named(tmp_path, noise, cut):
    write_nd2(tmp_path / "cut.nd2", noise((24, 6, 8, 1)), ["GFP"])
    cut(tmp_path / "cut.nd2", 0.8)
    with pytest.raises(na.FileError, match=r"cut\.nd2 is damaged"):
        na.read(tmp_path / "cut.nd2")
