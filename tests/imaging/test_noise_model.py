import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage
from skimage import data

from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.imaging.psf import disc_psf, gaussian_psf
from napari_acuity.samples.noisy import noisy

SCENE = 40 + 0.6 * data.camera()  # far enough from black and white that noise is not clipped
RAMP = np.tile(np.linspace(30, 220, 400), (400, 1))


def recorded(scene, **camera):
    return noisy(scene, **camera).acquisition.data


@pytest.mark.parametrize("sigma", [2, 10])
def test_white_noise_has_no_gain_and_no_grain(sigma):
    noise = measure_noise(recorded(SCENE, noise=sigma))
    assert noise.sigma == pytest.approx(sigma, rel=0.06)
    assert (noise.gain, noise.grain) == (0, 1)


@pytest.mark.parametrize(("gain", "peak"), [(0.5, 2000), (2, 100), (30, 8)])
def test_photon_noise_is_found_at_every_brightness(gain, peak):
    rng, photons = np.random.default_rng(0), data.camera() / 255 * peak
    photons = ndimage.gaussian_filter(photons, 1)
    noise = measure_noise(gain * rng.poisson(photons) + rng.normal(100, 3, photons.shape))
    assert noise.gain == pytest.approx(gain, rel=0.12)
    for count in (0.2 * peak, 0.8 * peak):
        assert noise.variance(100 + gain * count) == pytest.approx(9 + gain**2 * count, rel=0.12)


@pytest.mark.parametrize("grain", [0.5, 0.7])
def test_grain_is_measured_in_full_and_its_effect_on_a_filter_is_predicted(grain):
    image = recorded(SCENE, noise=6, grain=grain)
    noise, kernel = measure_noise(image), gaussian_psf(1.5)
    assert noise.sigma == pytest.approx(6, rel=0.12)
    left = ndimage.convolve(image - SCENE, kernel).std()
    assert noise.sigma * noise.passed_by(kernel) ** 0.5 == pytest.approx(left, rel=0.2)


def test_blurred_texture_is_not_taken_for_grain():
    noise = measure_noise(recorded(ndimage.convolve(data.gravel() / 1.0, disc_psf(3)), noise=2))
    assert noise.coarse_sigma == pytest.approx(2, rel=0.1)


def test_flat_borders_and_clipped_highlights_do_not_count():
    image = np.pad(recorded(RAMP + 90, noise=5), 150)
    assert measure_noise(image).sigma == pytest.approx(5, rel=0.06)


def test_the_model_follows_the_intensity_scale():
    image = recorded(SCENE, noise=2, gain=0.5).astype(np.float64)
    scaled, measured = measure_noise(image).scaled(1e6, -5), measure_noise(1e6 * image - 5)
    for name in ("read_noise", "gain", "offset", "sigma"):
        assert getattr(scaled, name) == pytest.approx(getattr(measured, name), rel=1e-3)


def test_stabilised_photon_noise_has_a_sigma_of_one():
    counts = np.random.default_rng(0).poisson([[4], [30], [900]], (3, 20000))
    stable = NoiseModel(0, gain=5, offset=100).stabilise(100.0 + 5 * counts)
    np.testing.assert_allclose(stable.std(1), 1, atol=0.03)


@given(st.floats(0.01, 50), st.floats(0, 50), st.floats(-1000, 1000))
@settings(derandomize=True, max_examples=50)
def test_stabilising_can_be_undone(read_noise, gain, value):
    model = NoiseModel(read_noise, gain, offset=10)
    assert model.unstabilise(model.stabilise(np.array(value))) == pytest.approx(value, abs=1e-6)


def test_sampled_noise_has_the_models_variance_and_grain():
    model = measure_noise(recorded(RAMP, noise=2, gain=0.3, grain=0.6))
    drawn = model.sample(RAMP, np.random.default_rng(1))
    assert np.mean(drawn**2 / model.variance(RAMP)) == pytest.approx(1, abs=0.03)
    assert np.corrcoef(drawn[1:].ravel(), drawn[:-1].ravel())[0, 1] > 0.35


@given(arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=48)))
@settings(derandomize=True, max_examples=60, deadline=None)
def test_any_plane_gives_a_finite_model(plane):
    noise = measure_noise(plane)
    assert 0 <= noise.read_noise <= noise.sigma < 400
    assert np.isfinite(noise.spectrum).all()
    assert min(noise.spectrum) > 0


def test_the_model_is_light_to_import():
    code = "import sys, napari_acuity.imaging.noise_measurement; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, text=True
    )
    assert not {"scipy", "numba"} & set(loaded.stdout.split())
