"""The perceptually weighted noise, and the just-noticeable difference beneath it."""

import numpy as np
import pytest

import napari_acuity as na
from napari_acuity.metrics.definitions.jnd import ViewingConditions, jnd


def visibility(metric, background, side=128, **settings):
    clean = np.full((side, side), background / 255)
    noisy = clean + np.random.default_rng(0).normal(0, 6 / 255, clean.shape)
    return na.score(noisy, metric, reference=clean if metric == "fr-pwn" else None, **settings)


def test_the_threshold_at_the_eyes_best_frequency_is_webers_fraction():
    # 400 cd/m² is past every knee of the model, and 16 x 6.78 px a degree is its best frequency.
    resolution = 16 * 6.78 / (100 * np.tan(np.radians(1)))
    viewing = ViewingConditions(100, resolution, 0, 800)
    assert viewing.mid_grey_threshold == pytest.approx(128 / 94.7)


def test_the_threshold_follows_the_ground_and_stays_above_zero():
    black, dark, mid = (jnd(np.full((8, 8), g, np.float32))[4, 4] for g in (0, 32, 128))
    assert mid == pytest.approx(ViewingConditions().mid_grey_threshold)
    assert dark / mid == pytest.approx(0.25**0.649)
    assert 0 < black < dark


@pytest.mark.parametrize("metric", ["nr-pwn", "fr-pwn"])
def test_the_same_noise_is_less_visible_on_a_bright_background(metric):
    ratio = visibility(metric, 200) / visibility(metric, 50)
    assert ratio == pytest.approx((50 / 200) ** (0.649 * 0.25), rel=0.005)


def test_without_a_reference_it_predicts_the_score_with_one_at_any_size():
    assert visibility("nr-pwn", 100, 256) == pytest.approx(visibility("fr-pwn", 100), rel=0.01)


@pytest.mark.parametrize("metric", ["nr-pwn", "fr-pwn"])
def test_the_viewing_conditions_scale_the_score(metric):
    far = ViewingConditions(distance=150)
    expected = (ViewingConditions().mid_grey_threshold / far.mid_grey_threshold) ** 0.25
    assert visibility(metric, 90, viewing=far) / visibility(metric, 90) == pytest.approx(expected)


def test_a_reference_in_another_dtype_is_on_its_own_scale():
    image = np.random.default_rng(0).integers(0, 256, (32, 32), np.uint8)
    assert na.score(image / 255, "fr-pwn", reference=image) == 0


@pytest.mark.parametrize("bad", [{"distance": 0}, {"resolution": np.nan}, {"black_luminance": 200}])
def test_impossible_viewing_conditions_are_refused(bad):
    with pytest.raises(na.InputError, match="give"):
        ViewingConditions(**bad)
