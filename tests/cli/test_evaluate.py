import io
import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import napari_acuity as na


@pytest.fixture
def study():
    rng = np.random.default_rng(0)
    sigma = np.tile([0, 1, 2, 4, 8], 6)
    dmos = 80 * (1 - np.exp(-sigma / 3)) + rng.normal(0, 2, 30)
    return pd.DataFrame(
        {
            "file": [f"{number}.png" for number in range(30)],
            "Z": np.arange(30),
            "scene": np.repeat([*"abcdef"], 5),
            "sigma": sigma,
            "original": sigma == 0,
            "DMOS": dmos,
            "DMOS std": 2.5,
            "good": 1 / (1 + sigma) + rng.normal(0, 0.01, 30),
            "poor": sigma + rng.normal(0, 3, 30),
        }
    )


@pytest.fixture
def table(study, tmp_path):
    study.to_csv(tmp_path / "scores.csv", index=False)
    return tmp_path / "scores.csv"


def test_it_writes_what_the_api_finds_and_a_plot(cli, study, table, tmp_path):
    tests = ["--pristine", "original", "--level", "sigma", "--group", "scene", "--pair-gap", 10]
    outputs = ["-o", tmp_path / "out.json", "--plot", tmp_path / "plot.png"]
    assert cli("evaluate", table, *tests, "--logistic", 4, *outputs).exit_code == 0
    good, poor = json.loads((tmp_path / "out.json").read_text())["rows"]
    known = {"pristine": study.original, "level": study.sigma, "group": study.scene}
    found = na.evaluate(study.poor, study.DMOS, study["DMOS std"], logistic=4, pair_gap=10, **known)
    assert poor == {"metric": "poor", **found.figures(), "f_test_good": -1, "f_test_poor": 0}
    assert (good["f_test_poor"], good["d_test"]) == (1, 1)
    with Image.open(tmp_path / "plot.png") as picture:
        halves = np.hsplit(np.asarray(picture.convert("RGB"), int), 2)
    assert all((half[..., 2] - half[..., 0] > 80).sum() > 100 for half in halves)  # blue points


def test_a_european_spreadsheet_gives_the_same_report(cli, study, table, tmp_path):
    text = study.rename(columns=str.upper).to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "saved.csv").write_text(f"Blur study;;\n;;\n{text};;\n", "utf-16")
    plain, saved = (
        cli("evaluate", path, "-m", "good", "-m", "poor")
        for path in (table, tmp_path / "saved.csv")
    )
    assert "good is better than poor" in plain.stdout
    assert saved.stdout.lower() == plain.stdout.lower()


def test_levels_can_stand_in_for_ratings(cli, table):
    options = ["--subjective", "sigma", "--level", "sigma", "--group", "scene", "-m", "good"]
    found = pd.read_csv(io.StringIO(cli("evaluate", table, *options, "--format", "csv").stdout))
    assert found["l_test_krocc"].tolist() == [pytest.approx(1)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("DMOS,", "rating,", "--subjective"),
        ("sigma,", "mos,", "both DMOS and mos"),
        ("3.png,3,a,4,", "3.png,3,a,four,", "line 5: 'four' under sigma"),
    ],
)
def test_a_fault_is_one_line(cli, table, old, new, message):
    table.write_text(table.read_text().replace(old, new))
    result = cli("evaluate", table)
    assert result.exit_code == 1
    (line,) = result.stderr.splitlines()
    assert message in line
    assert table.name in line


def test_no_file_is_lost(cli, table, tmp_path):
    before = table.read_bytes()
    (tmp_path / "plot.png").write_text("mine")
    assert "is an input" in cli("evaluate", table, "-o", table, "--overwrite").stderr
    assert "--overwrite" in cli("evaluate", table, "--plot", tmp_path / "plot.png").stderr
    assert ".png, .svg" in cli("evaluate", table, "--plot", tmp_path / "plot.doc").stderr
    assert (table.read_bytes(), (tmp_path / "plot.png").read_text()) == (before, "mine")
