"""What a release stored still opens, whole. scripts/record_release.py wrote these files."""

import json
from pathlib import Path

import numpy as np
import pytest

import napari_acuity as na

STORED = Path(__file__).parent / "0.1.0"


@pytest.mark.parametrize("name", ["series.ome.tif", "series.imagej.tif", "series.zarr"])
def test_a_series_keeps_its_pixels_and_its_record(name):
    series = na.read(STORED / name)
    assert series.sizes == {"T": 2, "Z": 3, "C": 2, "Y": 8, "X": 8}
    pixels = np.asarray(series).transpose([series.axes.index(axis) for axis in "TZCYX"])
    assert pixels.ravel().tolist() == list(range(768))
    assert series.spacing == {"T": 1.5, "Z": 2.0, "Y": 0.25, "X": 0.25}
    assert series.channels == ("DAPI", "GFP")


@pytest.mark.parametrize(("name", "tolerance"), [("plane.png", 0), ("plane.jpg", 2)])
def test_a_picture_keeps_its_pixels_and_its_record(name, tolerance):
    plane = na.read(STORED / name)
    np.testing.assert_allclose(np.asarray(plane), np.arange(64).reshape(8, 8), atol=tolerance)
    assert plane.spacing == {"Y": 0.25, "X": 0.25}
    assert plane.channels == ("DAPI",)


def test_transforms_still_align_a_stack():
    alignment = na.Alignment.load(STORED / "transforms.json")
    assert alignment.plane_shape == (32, 32)
    aligned = na.align_stack(na.read(STORED / "stacks" / "ant.tif"), align=alignment)
    assert aligned.alignment.transforms[:, :2, 2].tolist() == [[0, 0], [0.5, -1], [1, -2]]


def test_score_json_is_still_written_with_the_same_fields(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(STORED)
    assert (
        cli("score", "stacks/ant.tif", "-m", "variance", "-o", tmp_path / "s.json").exit_code == 0
    )
    stored, written = (
        json.loads(p.read_text()) for p in (Path("scores.json"), tmp_path / "s.json")
    )
    assert written["version"] == stored["version"]
    assert written["rows"] == [pytest.approx(row) for row in stored["rows"]]
