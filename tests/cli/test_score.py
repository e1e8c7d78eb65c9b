import io
import json

import numpy as np
import pandas as pd
import pytest
import tifffile
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.metrics.definitions.jnd import ViewingConditions
from napari_acuity.metrics.registry import METRICS

PHOTO = data.gravel()[:96, :128]
STACK = np.stack([ndimage.gaussian_filter(PHOTO, blur) for blur in (2, 0, 1)])


@pytest.fixture(autouse=True)
def _in_a_folder_of_images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shots").mkdir()
    na.write("shots/a10.png", PHOTO[:64])
    na.write("shots/a2.png", PHOTO)
    na.write("stack.tif", STACK, axes="ZYX")


def table_of(result):
    return pd.read_csv(io.StringIO(result.stdout))


def test_files_and_folders_give_a_row_a_plane(cli):
    result = cli("score", "shots", "stack.tif", "-m", "q,gradient", "-m", "cpbd")
    table = table_of(result)
    assert (result.exit_code, result.stderr) == (0, "")
    assert list(table) == ["file", "Z", "q", "gradient", "cpbd"]
    assert table.file.tolist() == ["shots/a2.png", "shots/a10.png", *["stack.tif"] * 3]
    np.testing.assert_allclose(table.q, [na.score(p, "q") for p in (PHOTO, PHOTO[:64], *STACK)])


def test_a_bad_file_is_reported_and_the_rest_go_on(cli, tmp_path):
    (tmp_path / "shots/a5.png").write_text("not a picture")
    result = cli("score", "missing.tif", "shots", "-o", "scores.json")
    missing, damaged = result.stderr.splitlines()
    assert result.exit_code == 1
    assert "missing.tif" in missing
    assert "a5.png" in damaged
    rows = json.loads((tmp_path / "scores.json").read_text())["rows"]
    assert [row["bisharp"] for row in rows] == [na.score(PHOTO), na.score(PHOTO[:64])]


def test_files_of_one_dtype_share_a_guessed_range(cli):
    na.write("dim.tif", PHOTO * np.uint16(4))
    na.write("bright.tif", PHOTO * np.uint16(16))
    table = table_of(cli("score", "dim.tif", "bright.tif", "shots/a2.png", "-m", "embm"))
    white = np.percentile(PHOTO * 16.0, 99.9)
    np.testing.assert_allclose(table.guessed_white, [white, white, np.nan])
    guess = (table.guessed_black[0], white)
    assert table.embm[0] == pytest.approx(na.score(PHOTO * 4.0, "embm", data_range=guess))


def test_every_series_is_scored_unless_one_is_chosen(cli):
    with tifffile.TiffWriter("two.ome.tif") as file:
        file.write(PHOTO)
        file.write(STACK[0, :64])
    assert table_of(cli("score", "two.ome.tif")).series.tolist() == [0, 1]
    (value,) = table_of(cli("score", "two.ome.tif", "--series", 1)).bisharp
    assert value == pytest.approx(na.score(STACK[0, :64]))


def test_the_map_is_written_beside_the_table(cli):
    assert len(table_of(cli("score", "stack.tif", "-m", "q", "--map", "q.tif"))) == 3
    np.testing.assert_array_equal(na.read("q.tif"), na.sharpness_map(STACK, "q"))


def test_the_options_reach_the_metrics(cli):
    labels = 1 + (np.indices(PHOTO.shape)[1] > 60).astype(np.uint8)
    na.write("labels.tif", labels)
    words = "--estimator fast --viewing 90 40 1 300 --noise-sigma 2 --data-range 0 200"
    files = "--labels labels.tif --reference shots/a2.png"
    table = table_of(cli("score", "stack.tif", "-m", "all", *words.split(), *files.split()))
    expected = na.scores(
        STACK,
        list(METRICS),
        labels=labels,
        reference=PHOTO,
        estimator="fast",
        viewing=ViewingConditions(90, 40, 1, 300),
        noise_sigma=2,
        data_range=(0, 200),
    )
    pd.testing.assert_frame_equal(table.drop(columns="file"), expected)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-m sharp", "choose one of"),
        ("-m fr-pwn", "give a reference"),
        ("--map q.tif", "one of each"),
        ("-o scores.xlsx", ".csv"),
        ("-o old.csv", "--overwrite"),
    ],
)
def test_a_bad_option_fails_once_and_loses_nothing(cli, tmp_path, words, message):
    (tmp_path / "old.csv").write_text("kept")
    result = cli("score", "shots", "stack.tif", *words.split())
    (line,) = result.stderr.splitlines()
    assert result.exit_code == 1
    assert message in line
    assert (tmp_path / "old.csv").read_text() == "kept"
