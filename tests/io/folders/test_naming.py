import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_acuity as na
from napari_acuity.io.folders.naming import arrange, group, guess_made
from napari_acuity.io.folders.numbers import natural_key


def layout(*names):
    grids = map(arrange, group(sorted(names, key=natural_key)))
    return [(grid.axes, grid.shape) for grid in grids]


def every(template, *counts):
    places = itertools.product(*(range(1, count + 1) for count in counts))
    return [template.format(*place) for place in places]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (every("well_t{:02}_z{}_c{}", 2, 11, 3), [("TZC", (2, 11, 3))]),
        (every("Exp7_C{}Z{}", 2, 3), [("ZC", (3, 2))]),
        (every("Series003_z{}_ch0{}", 3, 2), [("ZC", (3, 2))]),
        (every("img_channel00{}_position000_time00{}_z00{}", 2, 3, 4), [("TZC", (3, 4, 2))]),
        (every("cell_{}_c{}", 3, 2), [("?C", (3, 2))]),
        (every("t{}", 3), [("T", (3,))]),
        (every("DSC{}", 3), [("?", (3,))]),
        (every("P100{}", 3), [("?", (3,))]),
        (every("shot{}", 3), [("?", (3,))]),
        (["near", "mid", "far"], [("?", (3,))]),
        (["a_120359", "a_120402", "a_120407"], [("?", (3,))]),
        (["12-03-59", "12-04-02", "12-04-07"], [("?", (3,))]),
        (["z1_120359", "z2_120402", "z3_120407"], [("Z", (3,))]),
        (["z0.5", "z0.25", "z1.0"], [("Z", (3,))]),
        (every("a_s{}_z{}", 2, 3), [("Z", (3,))] * 2),
        (every("pos{}_{}", 2, 3), [("?", (3,))] * 2),
        (every("A0{}_z{}", 2, 3) + every("B0{}_z{}", 1, 4), [("Z", (3,))] * 2 + [("Z", (4,))]),
        (every("stack{}_{}", 2, 3), [("?", (3,))] * 2),
        (every("stack{}.{}", 2, 3), [("?", (3,))] * 2),
        (every("1.5x_ch{}.00{}", 2, 3), [("?C", (3, 2))]),
        (every("t1.{}", 3), [("?", (3,))]),
    ],
)
def test_names_give_axes_and_series(names, expected):
    assert layout(*names) == expected


def test_heights_sort_as_decimals():
    assert sorted(["0.5um", "0.25um", "1um"], key=natural_key) == ["0.25um", "0.5um", "1um"]


@pytest.mark.parametrize(
    "names",
    [
        "z-10 z-9 z-1 z0 z1",
        "z-0.5 z+0.0 z+0.5",
        "a_-30um a_-20um a_-10um",
        "img_0.25 img_0.5 img_0.75 img_1",
        "img_0.0 img_0.5 img_1.0 img_1.5",
        "img_0.8 img_0.9 img_1.0 img_1.1",
        "focus-1.25 focus-0.5 focus0.5",
        "z-1 z-2 z-3",
        "v2.1_8 v2.1_9 v2.1_10",
        "1.8 1.9 1.10 1.11",
        "DSC_9998 DSC_9999 DSC_0001 DSC_0002",
        "IMG_9999 IMG_0000 IMG_0001",
        "0000 3000 6000 9000",
    ],
)
@pytest.mark.filterwarnings("ignore:The numbering has a gap")
def test_signs_decimals_and_counters_that_roll_over_sort_by_value(names):
    files = [f"{name}.tif" for name in names.split()]
    (members,) = group(sorted(files))
    assert list(arrange(members).names) == files


def test_a_gap_after_a_counter_rolled_over_is_named():
    with pytest.warns(na.AcuityWarning, match=r"there is no DSC_0002\.$"):
        layout("DSC_9998", "DSC_9999", "DSC_0001", "DSC_0003")


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        (every("cell_{}_c{}", 3, 2), "cell_{Z}_c{C}"),
        (every("A0{}_z{}", 2, 3) + every("B0{}_z{}", 2, 3), None),
        (every("fly{}_{}", 2, 3) + every("bee{}_{}", 2, 3), "{series}_{Z}"),
        (every("pos{}_t{}_z{}", 2, 2, 3), None),
        (every("DSC{}", 3), None),
        (["12-03-58", "12-03-59", "12-04-58", "12-04-07"], None),
        (["z1_120359", "z2_120402", "z3_120407"], None),
    ],
)
def test_only_a_real_guess_is_reported(names, pattern):
    assert f'"{pattern}"' in guess_made(names) if pattern else not guess_made(names)


def test_a_gap_is_named_but_an_even_stride_is_none():
    assert layout("z00", "z05", "z10") == [("Z", (3,))]
    with pytest.warns(na.AcuityWarning, match="there is no z10"):
        assert layout("z00", "z05", "z15") == [("Z", (3,))]


def test_a_hole_in_a_grid_is_an_error():
    names = [name for name in every("t{}_z{:02}.tif", 2, 3) if name != "t2_z02.tif"]
    with pytest.raises(na.FileError, match=r"t2_z02\.tif is missing"):
        layout(*names)


@pytest.mark.filterwarnings("ignore::napari_acuity.AcuityWarning")
@given(
    st.lists(st.text("ztcs_-.0123²٣", min_size=1, max_size=6), min_size=1, max_size=8, unique=True)
)
def test_no_name_is_lost_without_an_error(names):
    try:
        grids = [arrange(members) for members in group(names)]
    except na.FileError:
        return
    assert sorted(name for grid in grids for name in grid.names) == sorted(names)
