import numpy as np
import pytest
from scipy.special import ndtr

import napari_acuity as na
from napari_acuity.metrics.definitions import content

Y, X = np.indices((64, 64))


def noise(shape, sigma=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, shape).astype(np.float32)


def edges(blur, sigma):
    """A row of vertical edges, each in the middle of a patch."""
    profile = ndtr((np.abs((np.arange(256) - 3.5) % 64 - 32) - 16) / blur)
    return (60 + 130 * np.tile(profile, (256, 1)) + noise((256, 256), sigma)) / 255


def singular_values(patch, centre=None):
    down, across = np.gradient(patch.astype(float))
    if centre is not None:
        angle = np.arctan2(Y[:8, :8] - centre[0], X[:8, :8] - centre[1])
        across, down = (
            across * np.cos(angle) + down * np.sin(angle),
            down * np.cos(angle) - across * np.sin(angle),
        )
    return np.linalg.svd(np.c_[across.ravel(), down.ravel()], compute_uv=False)


@pytest.mark.parametrize("curved", [False, True])
def test_the_kernel_agrees_with_a_plain_svd(curved):
    grey = noise((19, 26), 20)
    strength, coherence = content.strength_and_coherence(grey, curved=curved)
    assert strength.shape == (2, 3)
    for row, column in np.ndindex(2, 3):
        patch = grey[8 * row : 8 * row + 8, 8 * column : 8 * column + 8]
        centres = [None, *np.ndindex(8, 8)] if curved else [None]
        larger, smaller = max((singular_values(patch, c) for c in centres), key=lambda s: s[0])
        assert strength[row, column] == pytest.approx(larger, rel=1e-5)
        assert coherence[row, column] == pytest.approx(
            (larger - smaller) / (larger + smaller), 1e-4
        )


@pytest.mark.parametrize("curved", [False, True])
def test_pure_noise_passes_for_structure_at_about_the_false_alarm_rate(curved):
    rate = content.structured_patches(noise((2400, 2400), seed=7), curved=curved).mean()
    assert 0.6 * content.FALSE_ALARM_RATE < rate < 1.8 * content.FALSE_ALARM_RATE


def test_a_ramp_has_its_closed_form():
    ramp = (3 * X).astype(np.uint8)  # one singular value, the slope times the patch's side
    assert na.score(ramp, "q") == pytest.approx(24)
    assert na.score(ramp, "h", noise_sigma=2) == pytest.approx(24 / 4)


@pytest.mark.parametrize("metric", ["h", "q", "qpro"])
def test_an_edge_scores_less_with_blur_and_with_noise(metric):
    blurred = [na.score(edges(blur, 4), metric) for blur in (0.5, 1, 2, 4)]
    noisy = [na.score(edges(1, sigma), metric) for sigma in (2, 5, 10, 20)]
    assert np.all(np.diff(blurred) < 0)
    assert np.all(np.diff(noisy) < 0)


def test_h_estimates_the_noise_that_it_is_not_given():
    assert na.score(edges(1, 5), "h") == pytest.approx(
        na.score(edges(1, 5), "h", noise_sigma=5), 0.05
    )


def test_qpro_sees_round_spots_that_q_misses():
    spots = (200 * np.exp(-((Y % 8 - 4) ** 2 + (X % 8 - 4) ** 2) / 4)).astype(np.float32)
    assert content.q(spots) == 0
    strongest = singular_values(spots[:8, :8], (4, 4))[0]
    assert 0.8 * strongest < content.qpro(spots) <= strongest


def test_only_the_given_patches_count():
    ramp = (3 * X).astype(np.float32)
    half = content.structured_patches(np.where(Y < 32, ramp, 0))
    assert content.q(2 * ramp, structure=half) == pytest.approx(24)


def test_h_asks_for_the_noise_where_there_is_none():
    disc = np.where(np.hypot(Y - 32, X - 32) < 20, 200, 50).astype(np.uint8)
    with pytest.warns(na.AcuityWarning, match="give noise_sigma"):
        assert np.isnan(na.score(disc, "h"))
