import json
import struct

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.io.reading import list_series


def write_ndtiff(folder, places, planes):
    """Write the index, and what it points to. Each file takes four planes."""
    folder.mkdir(parents=True, exist_ok=True)
    files, index = {}, b""
    for number, (place, plane) in enumerate(zip(places, planes, strict=True)):
        name = f"a_NDTiffStack_{number // 4}.tif"
        content = files.get(name, b"II*\0" + struct.pack("<II", 0, 483729))
        notes = {"PixelSizeUm": 0.5, "ZPosition_um_Intended": 0.4 * place.get("z", 0)}
        notes = json.dumps(notes | {"ElapsedTime-ms": 3000 * place.get("time", 0)}).encode()
        for text in (json.dumps(place), name):
            index += struct.pack("<I", len(text)) + text.encode()
        where = (len(content), *plane.shape[::-1], 1, 0, len(content) + plane.nbytes, len(notes), 0)
        index += struct.pack("<8I", *where)
        files[name] = content + plane.astype("<u2").tobytes() + notes
    for name, content in (files | {"NDTiff.index": index}).items():
        (folder / name).write_bytes(content)


def places_of(times):
    return [
        {"time": t, "channel": c, "z": z}
        for t in range(times)
        for c in ("GFP", "DAPI")
        for z in (-1, 0, 1)
    ]


@pytest.mark.parametrize("given", [".", "a_NDTiffStack_1.tif"])
def test_axes_calibration_names_and_colours(tmp_path, noise, pixels, given):
    write_ndtiff(tmp_path, places_of(2), noise((12, 6, 8)))
    shown = {"GFP": {"Color": -16711936}, "DAPI": {"Color": -16776961}}
    (tmp_path / "display_settings.txt").write_text(json.dumps(shown))
    image = na.read(tmp_path / given)
    assert (image.axes, image.channels) == ("TCZYX", ("GFP", "DAPI"))
    assert image.colours == ("#00ff00", "#0000ff")
    assert image.spacing == pytest.approx({"T": 3, "Z": 0.4, "Y": 0.5, "X": 0.5})
    np.testing.assert_array_equal(pixels(image), noise((12, 6, 8)).reshape(2, 2, 3, 6, 8))


def test_a_stopped_acquisition(tmp_path, noise):
    write_ndtiff(tmp_path, places_of(3)[:16], noise((16, 6, 8)))
    with pytest.warns(na.AcuityWarning, match="first 2 of 3 steps of T"):
        assert na.read(tmp_path).shape == (2, 2, 3, 6, 8)


def test_positions_have_their_own_names(tmp_path, noise):
    planes = noise((3, 6, 8))
    write_ndtiff(tmp_path, [{"position": f"Pos{n}"} for n in (10, 0, 2)], planes)
    assert [series.name for series in list_series(tmp_path)] == ["Pos0", "Pos2", "Pos10"]
    np.testing.assert_array_equal(na.read(tmp_path, series=2), planes[0])


def test_sparse_tiles_are_read_at_full_resolution(tmp_path, noise):
    places, planes = [{"row": 1, "column": 1}, {"row": 0, "column": -1}], noise((2, 6, 8))
    write_ndtiff(tmp_path / "Full resolution", places, planes)
    write_ndtiff(tmp_path / "Downsampled_x2", places[:1], planes[:1])
    assert [one.name for one in list_series(tmp_path)] == ["column -1 row 0", "column 1 row 1"]
    np.testing.assert_array_equal(na.read(tmp_path, series=0), planes[1])
