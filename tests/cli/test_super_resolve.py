from dataclasses import replace

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.samples.undersampled import undersampled


@pytest.fixture
def sample(tmp_path):
    sample = undersampled(count=4, size=32)
    na.write(tmp_path / "in.tif", replace(sample.acquisition, spacing={"Y": 0.6, "X": 0.6}))
    return sample


def test_writes_what_the_function_returns_with_finer_spacing(cli, sample, tmp_path):
    shifts = ", ".join(f"{y} {x}" for y, x in sample.shifts)
    words = tmp_path / "in.tif", "-o", tmp_path / "out.tif", "--factor", 3, "--shifts", shifts
    assert cli("super-resolve", *words).exit_code == 0
    written = na.read(tmp_path / "out.tif")
    assert written.spacing == pytest.approx({"Y": 0.2, "X": 0.2})
    expected = na.super_resolve(sample.acquisition, 3, shifts=sample.shifts)
    np.testing.assert_array_equal(written, expected)


def test_bad_shifts_fail_in_one_line(cli, sample, tmp_path):
    run = cli("super-resolve", tmp_path / "in.tif", "-o", tmp_path / "out.tif", "--shifts", "0 0 1")
    assert run.exit_code == 1
    assert "not pairs of numbers" in run.stderr.splitlines()[0]
    assert not (tmp_path / "out.tif").exists()
