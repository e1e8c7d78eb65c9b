import numpy as np
import pandas as pd
from skimage import data

import napari_acuity as na
from napari_acuity.samples.noisy import noisy

NOISY = noisy(data.camera()[80:176, 180:308]).acquisition.data


def test_the_best_setting_is_applied_printed_and_tabled(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    na.write("in.png", NOISY)
    result = cli("denoise", "in.png", "-o", "out.png", "--filter", "wavelet", "--scores", "q.csv")
    tuned, table = na.tune(NOISY, "wavelet"), pd.read_csv("q.csv")
    assert f"best setting {tuned.value:g}" in result.stdout
    np.testing.assert_array_equal(na.read("out.png"), tuned.image)
    np.testing.assert_allclose(table["error removed"], tuned.scores)
    np.testing.assert_allclose(table["q"], na.tune(NOISY, "wavelet", metric="q").scores)
    assert table["value"][table["best"]].tolist() == [tuned.value]


def test_a_best_value_at_the_end_is_a_warning(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    na.write("in.png", NOISY)
    result = cli("denoise", "in.png", "-o", "out.png", "--values", "0.1,0.2,0.5")
    assert result.exit_code == 0
    assert "at the end of the range" in result.stderr
    assert "h / noise" in result.stdout  # --values alone still means non-local means


def test_with_no_option_it_is_denoise(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    na.write("in.png", NOISY)
    assert cli("denoise", "in.png", "-o", "out.png").stderr == ""
    np.testing.assert_array_equal(na.read("out.png"), na.denoise(NOISY).image)
