import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import napari_acuity as na
from napari_acuity.metrics.evaluation.consistency import d_test, l_test, p_test


def five_parameters(x, b1, b2, b3, b4, b5):
    return b1 * (0.5 - 1 / (1 + np.exp(b2 * (x - b3)))) + b4 * x + b5


def four_parameters(x, b1, b2, b3, b4):
    return (b1 - b2) / (1 + np.exp((x - b3) / abs(b4))) + b2


CURVES = {5: (five_parameters, (-50, 1.5, 4, -2, 60)), 4: (four_parameters, (90, 10, 4, 0.8))}


@pytest.fixture
def study():
    """Sharpness, and a DMOS that falls with it."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 80)
    return x, five_parameters(x, *CURVES[5][1]) + rng.normal(0, 4, 80)


@pytest.mark.parametrize("logistic", CURVES)
def test_the_fit_finds_the_papers_curve(logistic):
    curve, truth = CURVES[logistic]
    x, between = np.linspace(0, 10, 25), np.linspace(0, 10, 77)
    fit = na.evaluate(x, curve(x, *truth), logistic=logistic).fit
    np.testing.assert_allclose(fit(between), curve(between, *truth), atol=1e-3)
    assert (fit.slope == 0) == (logistic == 4)


@pytest.mark.parametrize(("logistic", "seed"), list(itertools.product(CURVES, range(3))))
def test_the_fit_is_as_close_as_one_that_starts_from_the_truth(logistic, seed):
    curve, truth = CURVES[logistic]
    rng = np.random.default_rng(seed)
    x = rng.lognormal(1, 0.8, 60)
    y = curve(x, *truth) + rng.normal(0, 5, 60)
    informed = np.sqrt(np.mean((curve(x, *optimize.curve_fit(curve, x, y, truth)[0]) - y) ** 2))
    assert na.evaluate(x, y, logistic=logistic).rmse <= informed * (1 + 1e-6)


def test_the_figures_follow_the_papers_equations(study):
    x, y = study
    std = np.linspace(1, 3, 80)
    found = na.evaluate(x, y, std)
    fitted = found.fit(x)
    rank_gaps = stats.rankdata(-x) - stats.rankdata(y)
    agreement = [np.sign((x[j] - x[i]) * (y[i] - y[j])) for i in range(80) for j in range(i)]
    outside = np.abs(fitted - y) > 2 * std
    to_bar = np.minimum(np.abs(fitted - y - 2 * std), np.abs(fitted - y + 2 * std))
    pairs = [(i, j) for i in range(80) for j in range(80) if y[i] - y[j] > 0.4 * np.ptp(y)]
    assert 0 < outside.mean() < 1
    assert found.figures() == pytest.approx(
        {
            "count": 80,
            "direction": -1,
            "plcc": stats.pearsonr(fitted, y).statistic,
            "srocc": 1 - 6 * np.sum(rank_gaps**2) / (80 * (80**2 - 1)),
            "krocc": np.mean(agreement),
            "rmse": np.sqrt(np.mean((fitted - y) ** 2)),
            "mae": np.mean(np.abs(fitted - y)),
            "outlier_ratio": outside.mean(),
            "outlier_distance": to_bar[outside].sum(),
            "p_test": np.mean([x[i] < x[j] for i, j in pairs]),
        }
    )


@pytest.mark.parametrize("metric_scale", [1e-9, -1e12])
@pytest.mark.parametrize("rating_sign", [1, -1])
def test_scale_and_direction_do_not_matter(study, metric_scale, rating_sign):
    x, y = study
    known = {"pristine": y < 20, "level": y // 10, "group": np.arange(80) % 4}
    plain = na.evaluate(x, y, **known).figures()
    turned = na.evaluate(metric_scale * (x + 100), rating_sign * y, **known).figures()
    assert turned.pop("direction") == plain.pop("direction") * np.sign(metric_scale) * rating_sign
    assert turned == pytest.approx(plain, rel=1e-4)
    assert min(plain["d_test"], plain["l_test_srocc"]) > 0.85


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 9)), max_size=20))
def test_the_d_and_p_tests_match_counting_one_by_one(rows):
    x, y = np.array([*rows, (3, 0), (2, 9)], float).T
    pristine = y > 6
    rates = [(np.mean(x[pristine] > t) + np.mean(x[~pristine] <= t)) / 2 for t in range(-1, 6)]
    assert d_test(x, pristine) == pytest.approx(max(rates))
    pairs = [x[i] > x[j] for i in range(len(x)) for j in range(len(x)) if y[i] - y[j] > 3]
    assert p_test(x, y, 3) == pytest.approx(np.mean(pairs))


def test_the_l_test_averages_over_groups():
    in_order, one_swap, constant, alone = [1, 2, 3], [12, 11, 13], [5, 5, 5], [9]
    scores = np.array([*in_order, *one_swap, *constant, *alone])
    found = l_test(scores, np.array([0, 1, 2] * 3 + [0]), np.array([*"aaabbbcccd"]))
    assert found == pytest.approx(((1 + 0.5 + 0) / 3, (1 + 1 / 3 + 0) / 3))


def test_the_f_test_tells_a_better_metric_from_an_equal_one(study):
    x, y = study
    rng = np.random.default_rng(1)
    good, alike, poor = (na.evaluate(x + rng.normal(0, s, 80), y) for s in (0.1, 0.1, 2))
    verdicts = [a.f_test(b).verdict for a, b in ((good, poor), (poor, good), (good, alike))]
    assert verdicts == [1, -1, 0]
    own, others = (np.abs(e.fit(e.predicted) - y).var() for e in (good, poor))
    test = good.f_test(poor)
    assert test.ratio == pytest.approx(own / others)
    assert test.p_value == pytest.approx(stats.f.cdf(own / others, 79, 79), abs=0)
    for other in (na.evaluate(x, y[::-1]), na.evaluate(x[:20], y[:20])):
        with pytest.raises(na.InputError, match="same images"):
            good.f_test(other)


def test_images_without_a_score_are_left_out_and_the_input_is_kept(study):
    x, y = study
    gappy = np.r_[np.inf, np.nan, x[2:]]
    gappy.flags.writeable = False
    with pytest.warns(na.AcuityWarning, match="2 of 80"):
        found = na.evaluate(gappy, y)
    assert found.figures() == na.evaluate(x[2:], y[2:]).figures()
    assert found.f_test(na.evaluate(x, y)).verdict == 0


def test_the_plot_shows_every_image_the_outliers_and_the_fit(study):
    x, y = study
    found = na.evaluate(x, y, np.full(80, 3))
    axes = found.plot()
    inside, outside = (points.get_offsets() for points in axes.collections)
    assert len(outside) == round(80 * found.outlier_ratio) > 0
    np.testing.assert_array_equal(np.sort(np.r_[inside[:, 0], outside[:, 0]]), np.sort(x))
    np.testing.assert_allclose(axes.lines[0].get_ydata(), found.fit(axes.lines[0].get_xdata()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"predicted": [1] * 8}, "all the same"),
        ({"predicted": [1, 2, 3]}, "one value per image"),
        ({"predicted": list("abcdefgh")}, "real numbers"),
        ({"predicted": np.arange(8) * 1e200}, "scale them down"),
        ({"predicted": [1, 2, 3], "subjective": [1, 2, 3]}, "at least 6"),
        ({"std": [-1] * 8}, "negative"),
        ({"std": [np.nan] + [1] * 7}, "no std"),
        ({"pristine": [True] * 8}, "not all"),
        ({"pristine": range(8)}, "true and false"),
        ({"group": range(8)}, "give level"),
        ({"group": range(8), "level": range(8)}, "several levels"),
        ({"logistic": 3}, "choose one of 5, 4"),
        ({"pair_gap": -1}, "0 or more"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(na.InputError, match=message):
        na.evaluate(**{"predicted": range(8), "subjective": range(8)} | changes)


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.floats(-1e30, 1e30), st.integers(0, 5)), min_size=4, max_size=12),
    st.sampled_from([">f8", "f4", bool]),
)
def test_no_fit_is_worse_than_a_straight_line(rows, dtype):
    x, y = np.array([*rows, (0, 0), (1, 1)]).T
    x = x.astype(dtype)
    assert abs(np.corrcoef(x.astype(float), y)[0, 1]) - 1e-6 <= na.evaluate(x, y).plcc <= 1
