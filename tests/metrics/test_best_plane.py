import dataclasses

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
    if best := best_plane(scores):
        assert best.index == np.argmax(scores)
        assert abs(best.position - best.index) <= 1
        assert 0 <= best.confidence <= 1
    else:
        assert scores not in (sorted(scores), sorted(scores, reverse=True))


@pytest.mark.parametrize(("length", "level"), [(8, 100), (20, 100), (20, 0), (300, 0)])
def test_noise_has_no_peak(length, level):
    curves = np.random.default_rng(1).normal(level, 1, (200, length))
    assert np.mean([best_plane(curve) is None for curve in curves]) >= 0.95


def test_a_stack_of_empty_planes_has_no_peak():
    stack = np.random.default_rng(0).poisson(50, (15, 64, 64)).astype(np.uint8)
    assert best_plane(na.scores(stack, "gradient")["gradient"]) is None


@pytest.mark.parametrize(
    ("peaks", "width", "height"), [([9], 0.3, 25), ([9], 4, 10), ([5, 15], 2, 30)]
)
def test_narrow_faint_and_double_peaks_are_kept(peaks, width, height):
    clean = sum(height / (1 + ((np.arange(21) - peak) / width) ** 2) for peak in peaks)
    for curve in 1000 + clean + np.random.default_rng(2).normal(0, 1, (20, 21)):
        best = best_plane(curve)
        assert best.confidence > 0.98
        assert min(abs(best.position - peak) for peak in peaks) < 2


def test_confidence_grows_with_the_planes_and_stays_out_of_comparisons():
    short, long = (best_plane(-np.abs(np.arange(n) - 1.0)) for n in (3, 12))
    assert short.confidence < 0.5 < 0.99 < long.confidence
    assert long == BestPlane(long.index, long.position, long.at_end)
    assert dataclasses.astuple(long) == (1, long.position, False)


def test_a_table_is_refused():
    with pytest.raises(na.InputError, match="one number per plane"):
        best_plane(np.ones((3, 2)))
