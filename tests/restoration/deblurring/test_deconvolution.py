from functools import partial

import dask.array
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data, restoration
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf, gaussian_psf
from napari_acuity.restoration.deblurring import hyper_laplacian
from napari_acuity.restoration.deblurring.periodic import differences, divergence
from napari_acuity.samples.camera_shake import camera_shake
from napari_acuity.samples.noisy import noisy

psnr = partial(peak_signal_noise_ratio, data_range=1)
SCENE = data.camera()[60:280, 140:360] / 255
INNER = np.s_[20:-20, 20:-20]
SHAKE = camera_shake(SCENE, extent=11).psf


def photograph(scene, psf, noise=0.004):
    """Blur, then crop, so that the border holds light from outside the picture."""
    blurred = ndimage.convolve(scene, psf)[INNER]
    return blurred + np.random.default_rng(0).normal(0, noise, blurred.shape)


BLURRED = photograph(SCENE, SHAKE)
SMALL = BLURRED[:48, :64]


@pytest.mark.parametrize("noise", [0.002, 0.03])
@pytest.mark.parametrize("psf", [SHAKE, disc_psf(3)], ids=["shake", "disc"])
def test_it_beats_richardson_lucy_at_low_and_high_noise(psf, noise):
    blurred, truth = photograph(SCENE, psf, noise), SCENE[INNER]
    peer = restoration.richardson_lucy(blurred.clip(0, 1), psf, num_iter=30)
    ours = psnr(truth[INNER], na.deconvolve(blurred, psf)[INNER])
    assert ours > psnr(truth[INNER], peer[INNER]) + 1
    assert ours > psnr(truth[INNER], blurred[INNER]) + 2


def test_the_border_does_not_ring():
    ramp = np.add.outer(np.linspace(0, 0.5, 140), np.linspace(0, 0.5, 140))
    assert np.abs(na.deconvolve(photograph(ramp, SHAKE, 0), SHAKE) - ramp[INNER]).max() < 0.025
    rim = np.pad(np.zeros((168, 168), bool), 6, constant_values=True)
    truth = SCENE[INNER][rim]
    assert psnr(truth, na.deconvolve(BLURRED, SHAKE)[rim]) > psnr(truth, BLURRED[rim]) + 2


def test_a_clipped_highlight_does_not_ring_across_the_picture():
    lit = 0.6 * SCENE
    plain = na.deconvolve(photograph(lit, SHAKE), SHAKE)
    lit[108:113, 108:113] = 40
    sharp = na.deconvolve(photograph(lit, SHAKE).clip(0, 1), SHAKE)
    away = np.hypot(*(np.indices(sharp.shape) - 90)) > 24
    assert np.abs(sharp - plain)[away].max() < 0.08
    assert sharp.min() > -0.1


def test_photon_noise_is_not_amplified_where_it_is_bright():
    glow = 0.01 + np.exp(-((np.hypot(*(np.indices((160, 160)) - 80)) / 40) ** 4))
    counts = np.random.default_rng(0).poisson(200 * ndimage.gaussian_filter(glow, 1.5)) / 200
    error = (na.deconvolve(counts, ("gaussian", 1.5)) - glow)[60:100, 60:100]
    assert error.std() < (counts - glow)[60:100, 60:100].std() / 2


def test_heavy_noise_leaves_no_false_specks():
    light = np.tile(np.repeat([20.0, 30.0], 80), (160, 1))
    counts = np.random.default_rng(0).poisson(ndimage.gaussian_filter(light, 1.2)).astype(float)
    error = na.deconvolve(counts, ("gaussian", 1.2)) - light
    assert np.abs(error[4:-4, np.r_[4:72, 88:156]]).max() < 5  # half of the step


@pytest.mark.parametrize("grain", [0.6, 1.0])
@pytest.mark.parametrize(
    "scene", [SCENE, data.gravel()[:220, :220] / 255], ids=["photo", "texture"]
)
def test_grain_is_not_amplified(scene, grain):
    blurred = ndimage.convolve(255 * scene, disc_psf(3))[INNER]
    image = noisy(blurred, noise=4, grain=grain).acquisition.data / 255
    assert psnr(scene[INNER], na.deconvolve(image, ("disc", 3))) > psnr(scene[INNER], image) + 1.2


@pytest.mark.parametrize(
    ("true_radius", "settings", "words"),
    [
        (3, {"psf": ("disc", 4.5)}, "ringing.*narrower PSF"),
        (3, {"psf": ("disc", 3), "smoothing": 0.01}, "more noise than detail.*more smoothing"),
        (0, {"psf": ("disc", 3)}, "fine detail.*narrower PSF"),
    ],
)
def test_a_result_that_is_worse_than_its_input_is_reported(true_radius, settings, words):
    image = photograph(SCENE, disc_psf(true_radius), 0.008)
    with pytest.warns(na.AcuityWarning, match=words):
        result = na.deconvolve(image, **settings)
    assert psnr(SCENE[INNER], result) < psnr(SCENE[INNER], image)


@pytest.mark.parametrize("shape", [(4, 4), (2, 5), (5, 5)])
def test_a_psf_of_any_size_and_sum_gathers_a_point_where_it_was(shape):
    psf = 7 * np.random.default_rng(1).uniform(0.3, 1, shape)
    point = np.zeros((40, 40))
    point[17, 22] = 1
    sharp = na.deconvolve(ndimage.convolve(point, psf / psf.sum()), psf)
    assert np.unravel_index(sharp.argmax(), sharp.shape) == (17, 22)
    assert sharp.sum() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("name", "make"), [("disc", disc_psf), ("gaussian", gaussian_psf)])
def test_a_named_shape_is_that_psf(name, make):
    image = photograph(SCENE, make(2))[:48, :64]
    np.testing.assert_array_equal(na.deconvolve(image, (name, 2)), na.deconvolve(image, make(2)))


@pytest.mark.parametrize(
    ("psf", "words"),
    [
        (np.zeros((3, 3)), "empty"),
        (np.zeros((0, 0)), "empty"),
        (None, "not an image"),
        (np.array([[1, -0.1]]), "negative"),
        (np.array([[1, np.nan]]), "NaN"),
        (np.ones((49, 3)), "larger than the image"),
        (np.ones((5, 7, 7)), "does not suit"),
        (("disc", -1), "give a number"),
        (("disc", 1e9), "give a number"),
        (("star", 2), "not known"),
    ],
)
def test_a_bad_psf_is_refused(psf, words):
    with pytest.raises(na.InputError, match=words):
        na.deconvolve(SMALL, psf)


@given(gain=st.floats(1e-6, 1e6), offset=st.floats(-100, 100))
def test_the_intensity_scale_does_not_matter(gain, offset):
    scaled = na.deconvolve((SMALL + offset) * gain, SHAKE) / gain - offset
    np.testing.assert_allclose(scaled, na.deconvolve(SMALL, SHAKE), atol=2e-3)


def test_a_float_result_keeps_peaks_that_would_clip():
    bead = np.zeros((41, 41))
    bead[19:22, 19:22] = 600
    image = ndimage.gaussian_filter(bead, 2).round().astype(np.uint8)
    assert na.deconvolve(image, ("gaussian", 2)).max() == 255
    assert na.deconvolve(image, ("gaussian", 2), dtype="float32").max() > 300


def test_a_coloured_edge_gets_no_fringe_and_alpha_is_kept():
    left, right = np.array([200, 40, 90]), np.array([60, 180, 110])
    mix = ndimage.convolve(np.tile(np.arange(60) >= 30, (40, 1)).astype(float), disc_psf(3))
    alpha = np.random.default_rng(0).integers(0, 256, mix.shape)
    image = np.dstack([left + mix[..., None] * (right - left), alpha]).round().astype(np.uint8)
    sharp = na.deconvolve(image, ("disc", 3))
    np.testing.assert_array_equal(sharp[..., 3], alpha)
    along = (right - left) / np.linalg.norm(right - left)
    assert np.linalg.norm(np.cross(sharp[..., :3] - left, along), axis=2).max() < 4
    assert sharp[20, 31, 1] > 170


def test_each_channel_may_have_its_own_psf():
    psfs = np.stack([np.pad(disc_psf(2), 1), disc_psf(3)])
    image = na.Acquisition(np.tile(SMALL, (3, 2, 1, 1)), "ZCYX", {"X": 0.2}, ("a", "b"))
    sharp = na.deconvolve(image, na.Acquisition(psfs, "CYX"), lazy=True)
    assert isinstance(sharp.data, dask.array.Array)
    assert (sharp.spacing, sharp.channels) == (image.spacing, image.channels)
    for channel, psf in enumerate(psfs):
        np.testing.assert_array_equal(sharp.data[2, channel], na.deconvolve(SMALL, psf))


def test_tiles_leave_no_seams_whatever_the_threads(monkeypatch):
    image = photograph(SCENE, disc_psf(3))
    whole = na.deconvolve(image, ("disc", 3), smoothing=4)
    monkeypatch.setattr(hyper_laplacian, "_TILE", 100)
    tiled = []
    for threads in "13":
        monkeypatch.setenv("NAPARI_ACUITY_THREADS", threads)
        tiled.append(na.deconvolve(image, ("disc", 3), smoothing=4))
    np.testing.assert_array_equal(*tiled)
    assert 0 < np.abs(tiled[0] - whole)[8:-8, 8:-8].max() < 0.02


def test_divergence_is_the_transpose_of_differences():
    rng = np.random.default_rng(0)
    values, field = rng.random((3, 7, 9)), rng.random((2, 3, 7, 9))
    assert (differences(values) * field).sum() == pytest.approx((values * divergence(field)).sum())
