import re

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.screening.plates.fields import Field
from napari_acuity.screening.plates.heat_maps import heat_maps
from napari_acuity.screening.plates.layout import plates_of


def opener():
    return na.Acquisition(np.zeros((2, 4, 4)), "ZYX", {"Z": 2})


def row(blur, **position):
    verdict = "empty" if blur is None else "in focus" if blur <= 2 else "out of focus"
    return {**position, "verdict": verdict, "blur": blur, "max_blur": 2}


def note_for(focus_at, seed=0):
    rng, fields = np.random.default_rng(seed), []
    for r, c in np.ndindex(6, 9):
        focus, well = focus_at(r, c) + rng.normal(0, 0.15), f"{'ABCDEF'[r]}{c + 1:02}"
        rows = [row(np.hypot(1, z - focus), Z=z) for z in range(11)]
        fields.append(Field(well, opener, well, 1, rows))
    return heat_maps(*plates_of(fields))[1].note


def test_the_tilt_is_measured_in_spite_of_a_well_focused_on_dust():
    note = note_for(lambda r, c: 9 if (r, c) == (5, 0) else 3 + 0.25 * c - 0.1 * r)
    across, down, scatter = map(float, re.findall(r"([-+]?[\d.]+) µm", note))
    assert (across, down) == pytest.approx((4, -1), abs=0.36)  # three standard errors
    assert scatter == pytest.approx(0.3, abs=0.1)
    assert "from column 1 to 9" in note
    assert "from row A to F" in note


def test_level_plates_are_rarely_called_tilted():
    assert sum("No tilt" in note_for(lambda r, c: 5, seed) for seed in range(10)) >= 9


@pytest.mark.parametrize(
    ("rows", "verdict", "index"),
    [
        ([row(5, Z=0), row(1, Z=1), row(None, Z=2)], "in focus", {"Z": 1}),
        ([row(1, C=0), row(3, C=1), row(None, C=2)], "out of focus", {"C": 1}),
        (
            [row(1, T=0, Z=0), row(4, T=0, Z=1), row(4, T=1, Z=0), row(3, T=1, Z=1)],
            "out of focus",
            {"T": 1, "Z": 1},
        ),
        ([row(1, label=1), row(1.5, label=2), row(9, label=3)], "in focus", {}),
        ([row(None, Z=0), row(None, Z=1)], "empty", {"Z": 0}),
    ],
)
def test_the_sharpest_plane_of_the_worst_channel_decides(rows, verdict, index):
    field = Field("", opener, rows=rows)
    assert (field.verdict, field.index) == (verdict, index)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["one/B03_s1", "one/C04_s1", "two/B03_s1", "two/C04_s1"], {"one": 2, "two": 2}),
        (["one_B03", "one_C04", "two_B03", "two_C04"], {"one": 2, "two": 2}),
        (["one/B/3/0", "one/C/4/0", "two/B/3/0", "two/C/4/0"], {"one": 2, "two": 2}),
        (["r02c03f01", "r03c04f01", "r02c03f02", "r03c04f02"], {"": 4}),
        (["day/1_B03", "day/2_C04", "day/3_B03", "day/4_C04"], {"day": 4}),
    ],
)
def test_fields_are_sorted_into_their_plates(names, expected):
    fields = [Field(n, opener, w) for n, w in zip(names, ["B03", "C04"] * 2, strict=True)]
    assert {plate.name: len(plate.spots) for plate in plates_of(fields)} == expected


@pytest.mark.parametrize(
    ("well", "shape"), [("H12", (8, 12)), ("A13", (16, 24)), ("AF48", (32, 48))]
)
def test_the_fields_of_a_well_lie_in_it_side_by_side(well, shape):
    (plate,) = plates_of([Field(f"{well}_{n}", opener, well, n) for n in range(5)])
    assert plate.shape == shape
    assert len({(spot.left, spot.top) for spot in plate.spots}) == 5
    for spot in plate.spots:
        r, c = spot.place
        assert f"{plate.row_names[r]}{plate.column_names[c]}" == well
        assert (int(spot.top + spot.height), int(spot.left + spot.width)) == (r, c)
