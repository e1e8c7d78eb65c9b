from functools import partial

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, restoration
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.restoration.denoising import block_groups
from napari_acuity.samples.noisy import noisy

psnr = partial(peak_signal_noise_ratio, data_range=255)
TRUTH = data.camera()[80:208, 180:308].astype(float)


def best_of(function, image, truth, values):
    return max(psnr(truth, function(image, value)) for value in values)


@pytest.mark.parametrize(
    "camera",
    [{"noise": 18}, {"noise": 2, "gain": 4}, {"noise": 12, "grain": 0.55}],
    ids=["white", "photons", "grain"],
)
def test_it_beats_total_variation_at_the_weight_that_the_truth_picks(camera):
    image = noisy(TRUTH, **camera).acquisition.data.astype(float)
    peer = best_of(restoration.denoise_tv_chambolle, image, TRUTH, np.geomspace(3, 40, 8))
    assert psnr(TRUTH, na.denoise(image).image) > peer + 0.3


@pytest.mark.parametrize("dark", [0.3, 3])
def test_brightness_is_kept_at_low_photon_counts(dark):
    light = np.full((160, 160), float(dark))
    light[:, 80:] *= 6
    counts = np.random.default_rng(0).poisson(light)
    clean = na.denoise(100 + 7 * counts, dtype="float32").image
    for half in (np.s_[:, :70], np.s_[:, 90:]):
        assert (clean[half].mean() - 100) / 7 == pytest.approx(counts[half].mean(), rel=0.02)
        assert clean[half].std() / 7 < counts[half].std() / 3


def test_a_hot_pixel_does_not_change_the_strength():
    image = 100 + noisy(TRUTH, noise=8).acquisition.data.astype(np.uint16)
    plain = psnr(TRUTH[16:], na.denoise(image).image[16:] - 100.0)
    image[2, 2] = 65535
    assert psnr(TRUTH[16:], na.denoise(image).image[16:] - 100.0) > plain - 0.3


def test_noise_that_the_colours_share_is_removed_and_alpha_is_kept():
    rng, truth = np.random.default_rng(0), 30 + 0.75 * data.astronaut()[40:136, 170:266]
    colours = truth + rng.normal(0, 10, (96, 96, 1)) + rng.normal(0, 3, truth.shape)
    image = np.dstack([colours.round().clip(0, 255), rng.integers(0, 256, (96, 96))]).astype("u1")
    clean = na.denoise(image).image
    np.testing.assert_array_equal(clean[..., 3], image[..., 3])
    assert psnr(truth, clean[..., :3] / 1.0) > psnr(truth, colours) + 4


def test_an_image_without_noise_is_left_alone_with_a_warning():
    image = np.pad(np.full((30, 30), 200, np.uint8), 20)
    with pytest.warns(na.AcuityWarning, match="No noise to remove"):
        np.testing.assert_array_equal(na.denoise(image).image, image)


def test_an_empty_field_is_flattened_without_a_warning():
    image = np.random.default_rng(0).normal(100, 5, (96, 96))
    assert na.denoise(image).image.std() < 0.6


def test_tiles_leave_no_seams_whatever_the_threads(monkeypatch):
    image = noisy(TRUTH).acquisition.data.astype(float)
    whole = na.tune(image, "collaborative", [1]).image
    monkeypatch.setattr(block_groups, "_TILE", 50)
    tiled = []
    for threads in "13":
        monkeypatch.setenv("NAPARI_ACUITY_THREADS", threads)
        tiled.append(na.tune(image, "collaborative", [1]).image)
    np.testing.assert_array_equal(*tiled)
    assert psnr(TRUTH, tiled[0]) == pytest.approx(psnr(TRUTH, whole), abs=0.1)


def test_the_group_transform_is_orthonormal():
    group = np.random.default_rng(0).normal(size=(16, 64)).astype(np.float32)
    transformed = group.copy()
    block_groups._haar(transformed, False)
    np.testing.assert_allclose(transformed[0], group.sum(0) / 4, atol=1e-5)
    assert np.square(transformed).sum() == pytest.approx(np.square(group).sum(), rel=1e-5)
    block_groups._haar(transformed, True)
    np.testing.assert_allclose(transformed, group, atol=1e-5)


def test_the_call_that_is_recorded_repeats_the_result():
    image = na.Acquisition(noisy(ndimage.zoom(TRUTH, 0.5)).acquisition.data, "YX", {"X": 0.2})
    tuned = na.denoise(image, lazy=True)
    assert tuned.image.spacing == image.spacing
    assert f"'collaborative', [{tuned.value}]" in tuned.image.call
    again = na.tune(image, "collaborative", [tuned.value]).image
    np.testing.assert_array_equal(again.data, tuned.image.data.compute())
