import numpy as np
import pytest
from scipy import ndimage

from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.maps.defocus import gabor
from napari_acuity.maps.defocus.likelihood import Likelihood, best_candidates


def noise(sigma, side=256):
    return np.random.default_rng(0).normal(0.5, sigma, (side, side)).astype(np.float32)


def mean_power(plane):
    inner = gabor.windows_of(plane)[3:-3, 3:-3]
    return np.mean([gabor.measured_power(row) for row in inner], (0, 1)) / gabor.COUNTS


def test_white_noise_has_the_expected_spectrum():
    np.testing.assert_allclose(mean_power(noise(0.1)), 0.01 * gabor.noise_spectrum(), rtol=0.25)


def test_a_blur_scales_the_spectrum_as_expected():
    psf = disc_psf(2.5)
    sharp, blurred = gabor.blur_spectra([disc_psf(0), psf], (2.0,), 1)[0]  # white noise's slope
    measured = mean_power(ndimage.convolve(noise(0.1), psf)) / mean_power(noise(0.1))
    np.testing.assert_allclose(measured, blurred / sharp, rtol=0.2)


def test_noise_is_estimated_beside_a_clipped_area():
    plane = noise(0.02)
    plane[:, :100] = 1
    white, grain = gabor.white_and_grain(measure_noise(plane))
    assert gabor.noise_floor(gabor.windows_of(plane)) == pytest.approx(0.02, rel=0.15)
    assert white == pytest.approx(0.02, rel=0.15)
    assert grain.max() < 0.01 * white**2


def test_the_walk_over_contrasts_finds_the_least_of_all():
    likelihood = Likelihood.of(disc_psf, 8.0, 1.0, 0.002, [1e-3 * gabor.noise_spectrum()])
    plane = ndimage.convolve(noise(0.2, 48), disc_psf(3)) + noise(0.002, 48).T
    power = gabor.measured_power(gabor.windows_of(plane)[3])
    every = np.einsum("wdk,mdrck->wmdrc", power, likelihood.precisions) + likelihood.offsets
    on_grid = (every.min(4).sum(2) + likelihood.model_costs[:, None]).min(1)
    gained_between_contrasts = on_grid - likelihood.costs(power)
    assert gained_between_contrasts.min() > -0.1
    assert gained_between_contrasts.max() < 8


def test_candidates_are_the_lowest_minima_between_the_labels():
    labels = np.arange(81)
    dips = [(labels - at) ** 2 + depth for at, depth in [(10.3, 5), (30.8, 1), (50, 9), (70.4, 3)]]
    found, costs = best_candidates(np.min(dips, 0)[None])
    np.testing.assert_allclose(found, [[30.8, 70.4, 10.3]])
    np.testing.assert_allclose(costs, [[1, 3, 5]])
