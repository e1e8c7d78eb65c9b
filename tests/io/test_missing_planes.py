import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_acuity as na
from napari_acuity.core.errors import collect_warnings
from napari_acuity.io.missing_planes import usable_sizes


@given(st.integers(6, 23))
def test_a_series_that_broke_off_keeps_exactly_its_complete_time_points(taken):
    with collect_warnings() as messages:
        sizes = usable_sizes("a.tif", "TZC", np.arange(24).reshape(4, 3, 2) < taken)
    assert (sizes, len(messages)) == ({"T": taken // 6, "Z": 3, "C": 2}, 1)


def test_a_channel_taken_at_every_second_time_loses_no_time_point():
    acquired = np.array([[1, 1], [1, 0], [1, 1], [1, 0]], bool)
    with pytest.warns(na.AcuityWarning, match="2 planes were never acquired"):
        assert usable_sizes("a.tif", "TC", acquired) == {"T": 4, "C": 2}


def test_a_channel_taken_in_one_plane_loses_no_plane():
    acquired = np.array([[1, 1], [1, 0], [1, 0]], bool)
    with pytest.warns(na.AcuityWarning, match="2 planes were never acquired"):
        assert usable_sizes("a.tif", "ZC", acquired) == {"Z": 3, "C": 2}


def test_a_folder_that_broke_off(tmp_path):
    for t, z in list(np.ndindex(3, 4))[:-2]:
        na.write(tmp_path / f"cell_t{t}_z{z}.png", np.full((4, 5), 10 * t + z, np.uint8))
    with pytest.warns(
        na.AcuityWarning, match="last time point, with cell_t2_z1.png, is incomplete"
    ):
        assert np.asarray(na.read(tmp_path))[..., 0, 0].tolist() == [[0, 1, 2, 3], [10, 11, 12, 13]]
