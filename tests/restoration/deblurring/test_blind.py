import numpy as np
import pytest
from scipy import ndimage, signal
from skimage import data

import napari_acuity as na
from napari_acuity.core.parallel.progress import SILENT
from napari_acuity.imaging.psf import disc_psf, gaussian_psf
from napari_acuity.restoration.deblurring.blind.final_deconvolution import deconvolved
from napari_acuity.restoration.deblurring.blind.search import PsfEstimate, search_psf
from napari_acuity.restoration.deblurring.blind.spectral_zeros import cross_checked, made_safe
from napari_acuity.samples.camera_shake import camera_shake

SCENE = data.camera()[60:252, 140:332]


def likeness(first, second):
    return signal.correlate(first, second).max() / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize("seed", [1, 2])
def test_camera_shake_is_found_centred_and_the_right_way_round(seed):
    sample = camera_shake(SCENE, extent=11, seed=seed)
    psf = na.estimate_psf(sample.acquisition.data, 19)
    assert (psf.shape, psf.dtype) == ((19, 19), np.float32)
    assert psf.min() >= 0
    assert psf.sum() == pytest.approx(1)
    assert ndimage.center_of_mass(psf) == pytest.approx((9, 9), abs=0.1)
    assert likeness(psf, sample.psf) > max(0.9, likeness(psf[::-1, ::-1], sample.psf))


@pytest.mark.parametrize("radius", [2.3, 3.6])
def test_a_disc_is_found_exactly_even_in_texture(radius):
    blurred = ndimage.convolve(data.grass()[:160, :160], disc_psf(radius), float)
    psf = na.estimate_psf(blurred + np.random.default_rng(0).normal(0, 1, blurred.shape), 13)
    assert 1 / np.sqrt(np.pi * psf.max()) == pytest.approx(radius, abs=0.05)


def test_a_psf_whose_zeros_are_not_in_the_picture_is_replaced_only_with_caution():
    soft = ndimage.gaussian_filter(data.grass()[:160, :160].astype(np.float32), 1)
    ring = np.pad(np.pad(np.zeros((3, 3), np.float32), 1, constant_values=1 / 16), 4)
    everywhere = np.ones(soft.shape, bool)
    assert cross_checked(ring, soft, everywhere, cautious=False) is ring
    assert likeness(cross_checked(ring, soft, everywhere, cautious=True), gaussian_psf(1.1)) > 0.99


def test_a_disc_is_kept_only_where_its_rings_show():
    texture, disc = data.grass()[:160, :160].astype(np.float32), disc_psf(3)
    noise = np.random.default_rng(0).normal(0, 0.5, texture.shape).astype(np.float32)
    everywhere = np.ones(texture.shape, bool)
    assert made_safe(disc, ndimage.convolve(texture, disc) + noise, everywhere) is disc
    assert made_safe(disc, ndimage.gaussian_filter(texture, 1) + noise, everywhere).min() > 0


def test_a_psf_that_is_cut_off_is_reported():
    shaken = camera_shake(SCENE, extent=19, seed=1).acquisition.data
    with pytest.warns(na.AcuityWarning, match="touches the border of its 13 x 13.*larger size"):
        na.estimate_psf(shaken, 13)


def test_the_size_grows_with_the_blur():
    sample = camera_shake(data.camera()[30:330, 100:400], extent=41, gain=0.02, grain=0.6, seed=1)
    psf = na.estimate_psf(sample.acquisition.data)
    assert len(psf) > 41
    assert likeness(psf, sample.psf) > 0.85


def test_clipped_lights_and_gamma_do_not_hide_the_blur():
    rng = np.random.default_rng(0)
    light = 0.6 * (SCENE / 255) ** 2.2
    light[(*rng.integers(10, 182, (2, 8)),)] = 60
    psf = camera_shake(SCENE, extent=13, seed=2).psf
    recorded = 255 * np.minimum(ndimage.convolve(light, psf), 1) ** (1 / 2.2)
    image = np.uint8(np.clip(recorded + rng.normal(0.5, 1, light.shape), 0, 255))
    result = na.deblur(image, psf_size=21)
    assert likeness(result.psf, psf) > 0.85
    truth = 255 * np.minimum(light, 1) ** (1 / 2.2)
    assert np.abs(result.image - truth).mean() < 0.8 * np.abs(image - truth).mean()


@pytest.mark.filterwarnings("ignore:The PSF of the image is uncertain")
@pytest.mark.parametrize(("gain", "grain"), [(0.3, 0), (0.05, 0.8)])
def test_photon_noise_and_grain_are_not_taken_for_sharp_detail(gain, grain):
    sample = camera_shake(SCENE, extent=11, noise=2, gain=gain, grain=grain, seed=1)
    image = sample.acquisition.data
    result = na.deblur(image, psf_size=19)
    assert likeness(result.psf, sample.psf) > 0.85
    assert np.std(result.image - SCENE.astype(float)) < 0.75 * np.std(image - SCENE.astype(float))


@pytest.mark.parametrize("gamma", [1, 2.2])
def test_a_gamma_curve_is_recognised(gamma):
    scene = data.coffee()[:200, 150:350, 1] / 255
    psf = camera_shake(scene, seed=2).psf
    image = ndimage.convolve(scene**gamma, psf) ** (1 / gamma)
    image += np.random.default_rng(0).normal(0, 0.004, image.shape)
    assert search_psf(np.float32(image), [23], True).in_linear_light == (gamma > 1)


def test_small_white_print_is_not_smoothed_away():
    scene = np.float32(SCENE[:96, :96] / 400)
    scene[40:56, 20:76] = np.tile([1.3, 1.3, 0.2, 0.2], 14)
    psf, strokes = gaussian_psf(0.8), np.s_[44:52, 28:68]
    image = np.minimum(ndimage.convolve(scene, psf), 1)
    sharp, _ = deconvolved(image, PsfEstimate(psf), 1.0, SILENT)
    assert sharp[strokes].std() > 0.95 * image[strokes].std()


def test_a_partly_blurred_image_has_a_psf_only_in_its_blurred_region():
    image = data.astronaut()[30:190, 130:370, 1].copy()
    image[:, 120:] = ndimage.convolve(image, disc_psf(3))[:, 120:]
    with pytest.warns(na.AcuityWarning, match="A part of it looks blurred.*region"):
        assert na.estimate_psf(image, 13)[6, 6] == 1
    assert likeness(na.estimate_psf(image, 13, region=np.s_[:, 120:]), disc_psf(3)) > 0.9


def test_an_even_size_is_centred_as_deconvolve_expects():
    psf = na.estimate_psf(ndimage.gaussian_filter(SCENE[:96, :96], 1.5), 14)
    assert psf.shape == (14, 14)
    assert ndimage.center_of_mass(psf) == pytest.approx((7, 7), abs=0.1)


def test_each_plane_is_estimated_from_the_region_alone():
    part = SCENE[:112, :112]
    down, across = (ndimage.uniform_filter1d(part, 7, axis) for axis in (0, 1))
    stack = np.stack([np.hstack([down, across]), np.hstack([across, down])])
    psfs = na.estimate_psf(stack, 11, region=np.s_[:, :112])
    assert psfs[0, :, 4:7].sum() > 0.8
    assert psfs[1, 4:7, :].sum() > 0.8
    assert psfs[0, 4:7, :].sum() < 0.6


@pytest.mark.parametrize("image", [SCENE, data.gravel()[:128, :128], np.full((40, 40), 7)])
def test_a_sharp_or_flat_image_has_a_point_for_its_psf(image):
    assert na.estimate_psf(image, 11)[5, 5] == 1


@pytest.mark.parametrize("size", [0, 2, 65, 7.5, "9"])
def test_a_size_that_cannot_be_learnt_is_refused(size):
    with pytest.raises(na.InputError, match="from 3 to 64"):
        na.estimate_psf(SCENE, size)
