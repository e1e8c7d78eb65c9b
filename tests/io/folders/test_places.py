"""The user's own pattern for file names."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import napari_acuity as na
from napari_acuity.io.reading import list_series


def fill(folder, names, shape=(16, 16)):
    for value, name in enumerate(names.split()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        na.write(folder / name, np.full(shape, value, np.uint8))


def values(image):
    return np.asarray(image)[..., 0, 0].tolist()


def suggested(caught):
    return next(m[1] for w in caught if (m := re.search('pattern "(.*?)"', str(w.message))))


@pytest.mark.parametrize(
    ("names", "pattern", "axes", "expected"),
    [
        ("a_1_1.png a_1_2.png a_2_1.png a_2_2.png", "a_{C}_{T}.png", "TC", [[0, 2], [1, 3]]),
        ("h-1.5.png h-10.png h+2.png h0.png", "h{z}", "Z", [1, 0, 3, 2]),
        ("red/1.png red/2.png blue/1.png blue/2.png", "{C}/{Z}.PNG", "ZC", [[2, 0], [3, 1]]),
        ("x9(2).png y8(1).png", "*({Z:d}).png", "Z", [1, 0]),
        ("B03_s1_w1.png B03_s2_w1.png", "{well}_s{T}_w1.png", "T", [0, 1]),
    ],
)
def test_a_pattern_places_each_file(tmp_path, names, pattern, axes, expected):
    fill(tmp_path, names)
    image = na.read(tmp_path, pattern=pattern)
    assert (image.axes, values(image)) == (axes + "YX", expected)
    assert values(eval(image.call)) == expected


def test_a_pattern_gives_series_wells_and_fields_and_joins_stacks(tmp_path):
    fill(tmp_path, "b3-1-GFP.tif b3-1-RFP.tif a12-2-GFP.tif a12-2-RFP.tif", (5, 16, 16))
    pattern = "{well}-{field}-{C}.tif"
    assert [one.name for one in list_series(tmp_path, pattern)] == ["A12_s2", "B03_s1"]
    image = na.read(tmp_path, series=0, pattern=pattern)
    assert (image.axes, image.channels) == ("CZYX", ("GFP", "RFP"))
    assert (image.well, image.field, values(image)) == ("A12", 2, [[2] * 5, [3] * 5])


def test_a_guess_is_reported_with_the_pattern_that_confirms_it(tmp_path):
    fill(tmp_path, "cut1_1.png cut1_2.png cut2_1.png cut2_2.png")
    with pytest.warns(na.AcuityWarning, match="guessed") as caught:
        guessed = na.read(tmp_path, series=1)
    assert suggested(caught) == "cut{series}_{Z}.png"
    assert values(na.read(tmp_path, 1, pattern=suggested(caught))) == values(guessed) == [2, 3]
    with pytest.warns(na.AcuityWarning, match="guessed"):
        na.run_batch(lambda stack: np.max(stack, 0), tmp_path, tmp_path / "out")


def test_names_of_dyes_stay_series_and_the_warning_shows_how_to_join_them(tmp_path):
    fill(tmp_path, "x_Cy5_z01.tif x_Cy5_z02.tif x_DAPI_z01.tif x_DAPI_z02.tif")
    with pytest.warns(na.AcuityWarning, match="2 series") as caught:
        assert values(na.read(tmp_path)) == [0, 1]
    assert suggested(caught) == "x_{C}_z{Z}.tif"
    joined = na.read(tmp_path, pattern=suggested(caught))
    assert (joined.channels, values(joined)) == (("Cy5", "DAPI"), [[0, 2], [1, 3]])


def test_what_a_pattern_cannot_place_is_reported(tmp_path):
    fill(tmp_path, "a1.png a2.png b1.png")
    with pytest.warns(na.AcuityWarning, match=r"left out: b1\.png"):
        assert values(na.read(tmp_path, pattern="a{Z}.png")) == [0, 1]
    for pattern, message in [
        ("c{Z}.png", r"No file matches .* a1\.png"),
        ("{C}/{Z}.png", "No file in"),
        ("*{Z}.png", "would be the same plane"),
        ("{C}{Z}.png", "no file for plane 2, channel b"),
        ("a{depth}.png", "{depth} in the pattern"),
        ("a{Z.png", "{ in the pattern"),
        ("*.png", "does not say"),
        (3, "give text"),
    ]:
        with pytest.raises(na.AcuityError, match=message):
            na.read(tmp_path, pattern=pattern)


def test_a_batch_follows_its_pattern_and_notices_a_new_one(tmp_path):
    fill(tmp_path / "in", "day/u1_1.png day/u1_2.png day/u2_1.png day/u2_2.png")
    for pattern, expected in [("u{C}_{Z}.png", [1, 3]), ("u{Z}_{C}.png", [2, 3])]:
        top = lambda image: np.max(image, 0)  # noqa: E731
        summary = na.run_batch(top, tmp_path / "in", tmp_path / "out", pattern=pattern)
        assert summary[["item", "status"]].values.tolist() == [["day", "done"]]
        assert values(na.read(tmp_path / "out/day.tif")) == expected


def test_subcommands_take_a_pattern(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fill(tmp_path / "in", "u/1.png u/2.png v/1.png v/2.png")
    option = ["in", "--pattern", "{C}/{Z}.png"]
    (series,) = json.loads(cli("info", *option, "--json").stdout)["series"]
    assert (series["axes"], series["channels"]) == ("ZCYX", ["u", "v"])
    for output, file in [("one.tif", "one.tif"), ("many", "many/in.tif")]:
        assert cli("stack", *option, "--no-align", "-o", output).exit_code == 0
        assert na.read(file).channels == ("u", "v")
    for output, file in [("one.csv", "one.csv"), ("many", "many/in.csv")]:
        assert cli("score", *option, "-m", "variance", "-o", output).exit_code == 0
        assert len(pd.read_csv(file)[["Z", "C"]].drop_duplicates()) == 4
    assert "is an input" in cli("stack", *option, "-o", "in/u/1.png", "--overwrite").stderr
