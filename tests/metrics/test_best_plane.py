import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from skimage import data

import napari_acuity as na
from napari_acuity.metrics.best_plane import BestPlane, best_plane


@pytest.mark.parametrize("focus", [3.0, 3.2, 3.5, 3.85])
def test_a_simulated_focus_is_found_to_a_tenth_of_a_plane(focus):
    scene = data.gravel()[:96, :96] / 255
    stack = np.stack([gaussian_filter(scene, np.hypot(0.8, z - focus)) for z in range(8)])
    best = best_plane(na.scores(stack, "gradient")["gradient"])
    assert best.position == pytest.approx(focus, abs=0.1)
    assert not best.at_end


def test_noise_on_a_broad_peak_is_averaged():
    curves = 1 / (1 + ((np.arange(31) - 14.3) / 6) ** 2)
    curves = curves + np.random.default_rng(0).normal(0, 0.01, (50, 31))
    assert np.std([best_plane(curve).position for curve in curves]) < 0.12


def test_a_width_is_best_where_it_is_least():
    best = best_plane(2 + (np.arange(9) - 5.25) ** 2, higher_is_better=False)
    assert (best.index, best.position) == (5, pytest.approx(5.25))


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([5, 4, 1], BestPlane(0, 0, True)),
        ([1, 4, 5], BestPlane(2, 2, True)),
        ([1, 5, 5], BestPlane(1, 1.5, True)),
        ([1, 5, 5, 5, 5, 2], BestPlane(2, 2.5, False)),
        ([np.nan, 5, 4, np.inf], BestPlane(1, 1, False)),
        ([-3, -1, -3], BestPlane(1, pytest.approx(1), False)),
        ([0, 8, 9.9, 9.8, 9.7, 9, 10, 9, 0], BestPlane(6, pytest.approx(6), False)),
        ([2, 2, 2], None),
        ([np.nan, np.nan], None),
        ([1], None),
        ([], None),
    ],
)
def test_ends_flat_tops_and_gaps(scores, expected):
    assert best_plane(scores) == expected


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, unique=True))
def test_the_peak_is_within_a_plane_of_the_best_score(scores):
    best = best_plane(scores)
    assert best.index == np.argmax(scores)
    assert abs(best.position - best.index) <= 1


def test_a_table_is_refused():
    with pytest.raises(na.InputError, match="one number a plane"):
        best_plane(np.ones((3, 2)))
