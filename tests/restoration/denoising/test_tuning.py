from functools import partial
from itertools import cycle

import numpy as np
import pytest
from scipy import ndimage
from skimage import data, filters
from skimage.metrics import peak_signal_noise_ratio

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.restoration.crops import richest_windows
from napari_acuity.restoration.denoising.denoisers import DENOISERS
from napari_acuity.restoration.denoising.subject import Subject
from napari_acuity.samples.noisy import noisy

psnr = partial(peak_signal_noise_ratio, data_range=255)
TRUTH = data.camera()[80:208, 180:308]
NOISY = noisy(TRUTH).acquisition.data
SIGMAS = [0.2, 0.5, 0.7, 1, 2, 4]


CAMERAS = {
    "white": {"noise": 18},
    "photons": {"noise": 2, "gain": 3},
    "grain": {"noise": 12, "grain": 0.55},
}


@pytest.mark.parametrize(
    ("name", "camera"),
    [*zip(DENOISERS, cycle(CAMERAS)), ("deconvolution", "photons"), ("deconvolution", "grain")],
)
def test_each_named_filter_is_tuned_close_to_its_best(name, camera):
    image, settings = noisy(TRUTH, **CAMERAS[camera]).acquisition.data, {}
    if name == "deconvolution":
        quiet = {"noise": 4} if camera == "white" else {"noise": 3, "grain": 0.55}
        quiet = {"noise": 1, "gain": 0.2} if camera == "photons" else quiet
        image = noisy(ndimage.convolve(TRUTH, disc_psf(2.5)), **quiet).acquisition.data
        settings = {"psf": ("disc", 2.5)}
    tuned = na.tune(image, name, **settings)
    subject = Subject.of(image, disc_psf(2.5) if settings else None)
    best = max(psnr(TRUTH, subject.filtered(name, v, np.uint8)) for v in tuned.values)
    assert psnr(TRUTH, tuned.image) > max(best - 0.5, psnr(TRUTH, image) + 1)
    assert not tuned.at_end


@pytest.mark.parametrize("metric", ["q", "qpro"])
def test_q_tunes_close_to_the_best_under_white_noise(metric):
    tuned, subject = na.tune(NOISY, "total-variation", metric=metric), Subject.of(NOISY, None)
    best = max(psnr(TRUTH, subject.filtered("total-variation", v, "u1")) for v in tuned.values)
    assert psnr(TRUTH, tuned.image) > best - 1.5


@pytest.mark.parametrize("camera", CAMERAS)
def test_the_scores_are_the_fraction_of_the_error_that_is_removed(camera):
    truth = 30 + 0.7 * ndimage.gaussian_filter(data.camera()[:256, 128:384] / 1.0, 0.7)
    image = noisy(truth, **CAMERAS[camera]).acquisition.data / 1.0
    errors = [np.mean((ndimage.gaussian_filter(image, s) - truth) ** 2) for s in (0, 0.5, 1, 2)]
    scores = na.tune(image, ndimage.gaussian_filter, [0, 0.5, 1, 2, 8]).scores[:4]
    np.testing.assert_allclose(scores, 1 - np.divide(errors, errors[0]), atol=0.15)


def test_a_value_that_does_harm_is_reported():
    with pytest.warns(na.AcuityWarning, match="more detail than noise. Try smaller values"):
        result = na.tune(NOISY, "gaussian", [8]).image
    assert psnr(TRUTH, result) < psnr(TRUTH, NOISY)


def test_a_filter_that_sharpens_is_still_judged_by_q():
    def sharpen(plane, amount):
        return plane + amount * (
            ndimage.gaussian_filter(plane, 1) - ndimage.gaussian_filter(plane, 2)
        )

    image = noisy(ndimage.gaussian_filter(TRUTH, 1.5), noise=1).acquisition.data / 1.0
    with pytest.warns(na.AcuityWarning, match="judged by the metric Q"):
        tuned = na.tune(image, lambda plane, name: sharpen(plane, len(name)), ["", "a", "aa"])
    assert tuned.value == "aa"


@pytest.mark.parametrize("name", [name for name in DENOISERS if name != "deconvolution"])
def test_each_named_filter_denoises_colour(name):
    sample = noisy(data.astronaut()[40:136, 170:266])
    tuned = na.tune(sample.acquisition, name)
    assert psnr(sample.truth, tuned.image.data) > psnr(sample.truth, sample.acquisition.data) + 2.5


@pytest.mark.parametrize("metric", ["q", "qpro"])
def test_scores_are_on_the_scale_of_score(metric):
    stripes = np.tile(np.uint8(128 + 100 * np.sin(np.arange(64) / 2)), (48, 1))
    tuned = na.tune(stripes, lambda plane, _: plane, ["only"], metric=metric)
    assert tuned.scores[0] == pytest.approx(na.score(stripes, metric), rel=1e-4)


def test_thin_lines_do_not_pass_for_a_reason_to_keep_the_noise():
    truth = data.coffee()[..., 1]
    image = noisy(truth).acquisition.data
    tuned = na.tune(image, ndimage.gaussian_filter, SIGMAS, metric="q")
    assert psnr(truth, tuned.image) > psnr(truth, image) + 4


def test_a_filter_that_rescales_integers_is_brought_back():
    ours = na.tune(NOISY, filters.gaussian, SIGMAS)
    plain = na.tune(NOISY, lambda plane, s: filters.gaussian(plane, s, preserve_range=True), SIGMAS)
    assert ours.image.dtype == np.uint8
    np.testing.assert_array_equal(ours.image, plain.image)


def test_a_filter_that_works_in_place_leaves_the_input_alone():
    image = NOISY.copy()
    na.tune(image, lambda plane, s: ndimage.gaussian_filter(plane, s, output=plane), SIGMAS)
    np.testing.assert_array_equal(image, NOISY)


def test_a_best_value_at_the_end_is_reported():
    with pytest.warns(na.AcuityWarning, match="0.4, is at the end of the range"):
        assert na.tune(NOISY, "gaussian", [0.3, 0.4, 0.2]).at_end


@pytest.mark.parametrize("metric", [None, "q"])
def test_a_large_image_is_tuned_on_its_informative_crops(metric):
    truth = np.full((900, 1100), 128, np.uint8)
    truth[700:828, 900:1028] = TRUTH
    truth[:400, :400] = data.camera()[:400, 100:500]
    seen = []

    def smooth(plane, sigma):
        seen.append(plane)
        return ndimage.gaussian_filter(plane, sigma)

    tuned = na.tune(noisy(truth).acquisition.data, smooth, [0.2, 0.6, 4], metric=metric)
    assert tuned.value == 0.6
    assert [max(plane.shape) > 300 for plane in seen] == [False] * (len(seen) - 1) + [True]
    assert seen[0].std() > 50


def test_structure_that_noise_hides_is_found_in_binned_pixels():
    waves = 128 + 40 * np.sin(np.add.outer(np.arange(256), np.arange(256) / 2) / 14)
    image = noisy(waves, noise=20).acquisition.data
    tuned = na.tune(image, "gaussian", [0.3, 1, 3, 30], metric="q")
    assert psnr(waves, tuned.image.astype(float)) > psnr(waves, image.astype(float)) + 10


def test_one_setting_follows_the_noise_of_each_plane():
    stack = np.stack([noisy(TRUTH, noise=sigma).acquisition.data for sigma in (6, 25)])
    tuned = na.tune(na.Acquisition(stack, "CYX", channels=("a", "b")), "bilateral", lazy=True)
    assert tuned.image.channels == ("a", "b")
    for before, after in zip(stack, tuned.image.data.compute(), strict=True):
        assert psnr(TRUTH, after) > psnr(TRUTH, before) + 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((NOISY, "median"), "not known"),
        ((NOISY, "deconvolution"), "needs a PSF"),
        ((NOISY, "gaussian", []), "no values"),
        ((NOISY, "gaussian", [-1]), "give a number"),
        ((NOISY, ndimage.gaussian_filter), "no values"),
        ((NOISY, lambda plane, _: plane[1:], [1]), "of shape"),
        ((NOISY, lambda plane, _: plane * np.nan, [1]), "NaN"),
    ],
)
def test_what_cannot_be_tuned_is_refused(arguments, words):
    with pytest.raises(na.InputError, match=words):
        na.tune(*arguments)


def test_q_refuses_an_image_without_structure():
    with pytest.raises(na.InputError, match="no structure"):
        na.tune(np.zeros((32, 32)), "gaussian", metric="q")


def test_the_richest_windows_come_best_first_and_do_not_overlap():
    worth = np.zeros((64, 96))
    worth[8:24, 70:86], worth[40:56, 4:20] = 2, 1
    assert richest_windows(worth, 16, 2) == [np.s_[8:24, 70:86], np.s_[40:56, 4:20]]
    assert richest_windows(worth, 200, 3) == [np.s_[0:64, 0:96]]
