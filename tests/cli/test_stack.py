import subprocess
import sys

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_acuity as na
from napari_acuity.samples import focus_stacks


@pytest.fixture(scope="module")
def section():
    return focus_stacks.focus_stack(size=96, planes=8)


@pytest.fixture
def folder(section, tmp_path):
    (tmp_path / "planes").mkdir()
    for number, plane in enumerate(section.acquisition.data, 5):
        Image.fromarray(plane).save(tmp_path / "planes" / f"{number}.png")
    return tmp_path / "planes"


def test_a_folder_gives_an_image_and_its_depth(cli, folder, section, tmp_path):
    result = cli("stack", folder, "-o", tmp_path / "out.tif", "--depth", tmp_path / "depth.tif")
    assert result.exit_code == 0, result.output
    assert np.abs(tifffile.imread(tmp_path / "out.tif") - section.truth).mean() < 2.5
    assert np.median(np.abs(tifffile.imread(tmp_path / "depth.tif") - section.depth)) < 0.25


def test_options_reach_the_method_and_calibration_is_kept(cli, tmp_path):
    cells = focus_stacks.fluorescence_stack(size=64, planes=5).acquisition
    na.write(tmp_path / "cells.tif", cells)
    options = ("--method", "matting", "--no-align", "--reference-channel", "spots")
    assert cli("stack", tmp_path / "cells.tif", "-o", tmp_path / "out.tif", *options).exit_code == 0
    found = na.read(tmp_path / "out.tif")
    expected = na.focus_stack(cells, method="matting", align=False, reference_channel=1).image
    np.testing.assert_array_equal(found, expected)
    assert (found.spacing, found.channels) == (expected.spacing, cells.channels)


def test_an_output_is_replaced_only_on_request_and_an_input_never(cli, folder, tmp_path):
    out = tmp_path / "out.tif"
    out.write_text("mine")
    assert "--overwrite" in cli("stack", folder, "-o", out).stderr
    assert out.read_text() == "mine"
    assert cli("stack", folder, "-o", out, "--overwrite").exit_code == 0
    assert "input" in cli("stack", folder, "-o", folder / "5.png", "--overwrite").stderr


def test_a_truncated_plane_is_named_in_one_line(cli, folder, tmp_path):
    (folder / "9.png").write_bytes((folder / "9.png").read_bytes()[:900])
    result = cli("stack", folder, "-o", tmp_path / "out.tif")
    assert result.exit_code == 1
    assert "9.png" in result.stderr
    assert result.stderr.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["planes"]


def test_stacking_imports_nothing_heavy(folder, tmp_path):
    program = (
        "import sys; from napari_acuity.cli.main import main;"
        "main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    command = [sys.executable, "-c", program, "stack", folder, "-o", tmp_path / "out.tif"]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "cv2" in loaded
    assert not loaded & {"dask", "numba", "scipy", "pandas", "napari", "skimage"}


def test_the_demo_can_be_run_twice(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("acuity-demo", "acuity-demo-2"):
        assert cli("demo", "--no-viewer").exit_code == 0
        assert tifffile.imread(tmp_path / name / "fused.tif").shape == (512, 512, 3)


def test_a_depth_map_as_png_is_refused_before_anything_is_written(cli, folder, tmp_path):
    result = cli("stack", folder, "-o", tmp_path / "out.png", "--depth", tmp_path / "depth.png")
    assert result.exit_code == 1
    assert "end it in .tif or .zarr" in result.output
    assert not (tmp_path / "out.png").exists()
