import io

import numpy as np
import pandas as pd
import pytest

import napari_acuity as na
from napari_acuity.screening import checker

BLURS = {"B02": (1, 1), "B03": (1, 5), "C02": (None, 1), "C03": (3, 1)}
VERDICTS = {None: "empty", 1: "in focus", 3: "out of focus", 5: "out of focus"}
TRUTH = {(w, n): VERDICTS[blur] for w, some in BLURS.items() for n, blur in enumerate(some, 1)}


def write_plate(folder, field, name="{well}_site{number}.tif"):
    folder.mkdir()
    for seed, (well, number) in enumerate(TRUTH):
        path = folder / name.format(well=well, number=number)
        na.write(path, field(BLURS[well][number - 1], seed))
    return folder


@pytest.fixture
def plate(tmp_path, field):
    return write_plate(tmp_path / "plate", field)


def table_of(result):
    return pd.read_csv(io.StringIO(result.stdout))


def verdicts(table):
    return table.set_index(["well", "field"])["verdict"].to_dict()


@pytest.mark.parametrize(
    "name", ["{well}_site{number}.tif", "run_{well}_s{number}_w1.tif", "x_{well}f0{number}d0.tif"]
)
def test_each_field_of_a_plate_gets_its_verdict(cli, tmp_path, field, name):
    result = cli("check-focus", write_plate(tmp_path / "plate", field, name))
    assert verdicts(table_of(result)) == TRUTH
    assert result.exit_code == 0
    assert result.stderr == "Fields: 5 in focus, 2 out of focus, 1 empty.\n"


@pytest.mark.parametrize("as_planes", [False, True])
def test_row_c_is_not_taken_for_channels(cli, tmp_path, stack, as_planes):
    wells = {"B02": 2, "B03": 3, "C02": 4, "C03": 11}
    (tmp_path / "in").mkdir()
    for well, focus in wells.items():
        image = stack(focus)
        files = {f"{well}_z{z}.tif": plane for z, plane in enumerate(image.data)}
        for name, data in (files if as_planes else {f"{well}.tif": image}).items():
            na.write(tmp_path / "in" / name, data)
    cli("check-focus", tmp_path / "in", "-o", tmp_path / "out")
    fields = pd.read_csv(tmp_path / "out/fields.csv", index_col="well").sort_index()
    assert fields["verdict"].tolist() == ["in focus"] * 3 + ["out of focus"]
    np.testing.assert_allclose(fields["best_z"], [2, 3, 4, np.nan], atol=0.15)


def test_numbered_files_are_separate_fields_unless_a_pattern_joins_them(cli, tmp_path, field):
    for number, blur in enumerate((4, 1, 4)):
        na.write(tmp_path / f"image{number}.tif", field(blur))
    assert "1 in focus, 2 out of focus" in cli("check-focus", tmp_path).stderr
    joined = cli("check-focus", tmp_path, "--pattern", "image{Z}.tif")
    assert table_of(joined)["Z"].tolist() == [0, 1, 2]
    assert "in focus, blur" in joined.stderr


@pytest.mark.parametrize(
    ("options", "status"),
    [
        (["--fail-above", 0.3], 0),
        (["--fail-above", 0.25], 3),  # 2 of the 7 fields that are not empty
        (["--fail-above", 0, "--max-blur", 8], 0),
    ],
)
def test_the_exit_status_tells_of_too_many_blurred_fields(cli, plate, options, status):
    assert cli("check-focus", plate, *options).exit_code == status


def test_a_plate_without_specimen_does_not_pass(cli, plate):
    result = cli("check-focus", plate / "C02_site1.tif", "--fail-above", 1)
    assert (result.exit_code, "no field shows a specimen" in result.stderr) == (3, True)


def test_good_examples_set_the_limit(cli, plate, tmp_path):
    cli("check-focus", plate, "--good", plate / "C03_site1.tif", "-o", tmp_path / "t.csv")
    found = verdicts(pd.read_csv(tmp_path / "t.csv"))
    assert found == TRUTH | {("C03", 1): "in focus"}


def test_a_batch_resumes_and_keeps_an_edited_report(cli, plate, tmp_path, field):
    out = tmp_path / "out"
    (plate / "B04_site1.tif").write_text("not an image")
    first = cli("check-focus", plate, "-o", out)
    assert (first.exit_code, "8 done, 1 failed" in first.stderr) == (1, True)
    assert verdicts(pd.read_csv(out / "fields.csv")) == TRUTH | {("B04", 1): "not checked"}

    na.write(plate / "B04_site1.tif", field(1))
    second = cli("check-focus", plate, "-o", out)
    assert (second.exit_code, "1 done, 8 done before" in second.stderr) == (0, True)
    for name in ("fields.csv", "combined.csv"):
        assert verdicts(pd.read_csv(out / name)) == TRUTH | {("B04", 1): "in focus"}

    (out / "report.html").write_text("my notes")
    assert "was kept" in cli("check-focus", plate, "-o", out).stderr
    assert (out / "report.html").read_text() == "my notes"
    cli("check-focus", plate, "-o", out, "--overwrite", "--max-blur", 8)
    assert "8 in focus, 0 out of focus" in (out / "report.html").read_text("utf-8")


@pytest.mark.parametrize("is_batch", [False, True])
def test_only_the_planes_in_focus_are_kept(cli, tmp_path, stack, is_batch):
    image = stack(3.5)
    na.write(tmp_path / "cell.tif", image)
    outputs = ["kept", "-o", tmp_path / "out"] if is_batch else ["kept.tif"]
    cli("check-focus", tmp_path / "cell.tif", "--keep-planes", tmp_path / outputs[0], *outputs[1:])
    kept = na.read(tmp_path / ("kept/cell.tif" if is_batch else "kept.tif"))
    np.testing.assert_array_equal(kept.data, image.data[3:5])
    assert kept.spacing == image.spacing


@pytest.mark.parametrize("is_slide", [False, True])
def test_a_map_shows_the_blurred_tiles(cli, tmp_path, field, monkeypatch, is_slide):
    if is_slide:
        monkeypatch.setattr(checker, "LARGE_PLANE", 1000)
    tiles = [[np.tile(field(blur), (3, 3))[:256, :256] for blur in (1, 1, 4, 1)]]
    na.write(tmp_path / "slide.tif", np.block(tiles))
    result = cli("check-focus", tmp_path / "slide.tif", "--map", tmp_path / "map.tif")
    assert np.asarray(na.read(tmp_path / "map.tif")).tolist() == [[1, 1, 2, 1]]
    assert table_of(result)["tiles_out_of_focus"].tolist() == [0.25]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-blur", 0], "max_blur"),
        (["--max-blur", 2, "--good", "plate/B02_site1.tif"], "give one of them"),
        (["--good", "plate/C02_site1.tif", "-o", "out"], "No specimen was found in the good"),
        (["--good", "absent.tif"], "absent.tif"),
        (["--map", "map.tif"], "one file for one input"),
        (["--map", "map.tif", "-o", "out"], "give a folder"),
        (["-o", "table.txt"], "cannot hold a table"),
        (["-o", "out/{name}.csv"], "needs a folder"),
        (["--scheduler", ""], "give -o a folder"),
    ],
)
def test_a_mistake_is_named_once_before_the_work(cli, plate, monkeypatch, options, message):
    monkeypatch.chdir(plate.parent)
    result = cli("check-focus", plate, *options)
    assert (result.exit_code, result.stderr.count(message) > 0) == (1, True)
    assert len(result.stderr.splitlines()) == 1
    assert [path.name for path in plate.parent.iterdir()] == ["plate"]
