import warnings

import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.core.parallel.progress import SILENT
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.restoration.turbulence import residual_blur
from napari_acuity.restoration.turbulence.frame_statistics import blur_against
from napari_acuity.restoration.turbulence.interactive import rank_frames
from napari_acuity.samples.turbulence import turbulence

PHOTO = data.camera()[80:176, 180:308].astype(np.float32)


def error(image, truth):
    return np.sqrt(np.mean((np.asarray(image, float) - truth)[9:-9, 9:-9] ** 2))


def planet(column, radius=12, shape=(96, 160)):
    y, x = np.indices(shape) - np.array([shape[0] / 2, column])[:, None, None]
    return np.clip(radius - np.hypot(y, x), 0, 1) * (140 + 40 * np.sin(y / 2) + 20 * np.sin(x / 2))


@pytest.mark.parametrize(
    ("noise", "brightness", "backwards"),
    [(3, 1, False), (3, 1, True), (0, 1, False), (6, 0.2, False)],
)
def test_a_planet_that_is_out_of_view_for_most_of_the_video_is_restored(
    noise, brightness, backwards
):
    columns = np.linspace(60, 400, 31)[:: -1 if backwards else 1]
    sky = np.linspace(20, 24, 160) + np.zeros((96, 1))
    sky[20, 30] = 250  # a hot pixel
    frames = np.stack([sky + brightness * ndimage.gaussian_filter(planet(c), 1) for c in columns])
    frames += np.random.default_rng(0).normal(0, noise, frames.shape)
    with pytest.warns(na.AcuityWarning, match=r"Left out frames \d+-\d+ \(blank\)"):
        result = na.deturbulate(frames)
    used = result.ranking.used.to_numpy()
    assert used[columns < 145].all()
    assert not used[columns > 175].any()
    truth = brightness * ndimage.gaussian_filter(planet(columns[used].mean()), 1)
    disc = truth > 10 * brightness
    assert np.linalg.norm((result.fused - 22 - truth)[disc]) < 0.15 * np.linalg.norm(truth[disc])


def test_a_bright_visitor_does_not_make_a_dim_scene_blank():
    frames = PHOTO / 5 + np.random.default_rng(0).normal(0, 1, (15, *PHOTO.shape))
    for number in range(4):
        frames[number, 70:78, 20 * number : 20 * number + 8] = 255
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)  # the first frames are unlike the others
        assert rank_frames(frames).used[4:].all()


@pytest.mark.parametrize("noise", [{"gain": 3}, {"gain": 1.5, "grain": 0.7}])
def test_sharpening_gains_under_photon_noise_and_grain(noise):
    truth = planet(48, radius=32, shape=(96, 96)) + 6
    result = na.deturbulate(turbulence(truth, count=20, noise=1, **noise).acquisition.data)
    assert error(result.image, truth) < error(result.fused, truth)


@pytest.mark.parametrize(("sigma", "noise"), [(0.6, 0), (1.0, 0), (0.8, 15), (0, 15)])
def test_blur_is_measured_against_a_noisy_frame(sigma, noise):
    frame = PHOTO + np.random.default_rng(1).normal(0, noise, PHOTO.shape).astype(np.float32)
    fused = ndimage.gaussian_filter(PHOTO, sigma)
    found = blur_against(frame, fused, NoiseModel(noise))
    assert found == pytest.approx(sigma, abs=0.1 if sigma else 0.39)


def test_the_sharpest_frame_is_kept_and_shows_the_blur_that_thin_lines_hide():
    page = data.page()[10:106, 100:228].astype(np.float32)
    frames = [ndimage.gaussian_filter(page, 0.3 if n == 4 else 0.9) for n in range(12)]
    frames += np.random.default_rng(0).normal(0, 4, np.shape(frames))
    result = na.deturbulate(frames)
    assert residual_blur.blur_left(result.fused.astype(np.float32)) == 0
    assert result.psf_sigma == pytest.approx(np.sqrt(0.9**2 - 0.3**2), abs=0.1)
    assert error(result.image, page) < 0.8 * error(result.fused, page)


def test_a_psf_that_is_too_wide_is_warned_of_if_given_and_narrowed_if_measured(monkeypatch):
    fused = residual_blur.Fused(ndimage.gaussian_filter(PHOTO, 1), NoiseModel(0.5), 0.0)
    with pytest.warns(na.AcuityWarning, match="ringing.*Set psf_sigma below 2.6"):
        rings, kept = residual_blur.remove_blur(fused, 2.6, "the image", SILENT)
    monkeypatch.setattr(residual_blur, "blur_left", lambda _: 2.6)
    image, narrowed = residual_blur.remove_blur(fused, None, "the image", SILENT)
    assert narrowed < kept == 2.6
    assert error(image, PHOTO) < 0.6 * error(rings, PHOTO)


def test_a_noisy_result_is_made_again_with_more_smoothing(monkeypatch):
    noise = np.random.default_rng(0).normal(0, 4, PHOTO.shape).astype(np.float32)
    fused = residual_blur.Fused(ndimage.gaussian_filter(PHOTO, 0.8) + noise, NoiseModel(4), 0.0)
    monkeypatch.setattr(residual_blur, "_STRENGTH", 0.1)
    image, _ = residual_blur.remove_blur(fused, 0.8, "the image", SILENT)
    monkeypatch.setattr(residual_blur, "_ATTEMPTS", 1)
    with pytest.warns(na.AcuityWarning, match="more noise than detail.*more frames"):
        first, _ = residual_blur.remove_blur(fused, 0.8, "the image", SILENT)
    assert error(image, PHOTO) < 0.9 * error(first, PHOTO)


def test_the_colour_blocks_of_video_do_not_become_stripes():
    y, x = np.indices((64, 64))
    scene = np.where((y > 20 + x / 5)[..., None], [220, 170, 20], [90, 100, 150]).astype(np.float32)
    luma_chroma = cv2.cvtColor(ndimage.gaussian_filter(scene, (1.2, 1.2, 0)), cv2.COLOR_RGB2YCrCb)
    blocks = luma_chroma.reshape(32, 2, 32, 2, 3)[..., 1:]
    blocks[:] = blocks.mean((1, 3), keepdims=True)
    video = cv2.cvtColor(luma_chroma, cv2.COLOR_YCrCb2RGB)
    fused = residual_blur.Fused(video, NoiseModel(0.2), 0.0)
    image, _ = residual_blur.remove_blur(fused, 0.8, "the image", SILENT)
    assert error(image, scene) < error(video, scene)
