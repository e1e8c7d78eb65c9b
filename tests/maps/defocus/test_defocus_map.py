import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf, gaussian_psf
from napari_acuity.maps.defocus.lens import exponential_power_psf
from napari_acuity.samples.partly_blurred import partly_blurred
from napari_acuity.samples.varying_defocus import varying_defocus

GRASS = data.grass() / 255


def seen_through(psf, side=96, noise=1e-3):
    blurred = ndimage.convolve(GRASS[: side + 40, : side + 40], psf)[20:-20, 20:-20]
    return blurred + np.random.default_rng(0).normal(0, noise, blurred.shape)


def typical_radius(image, **settings):
    return np.median(na.defocus_map(image, **settings).radius)


@pytest.mark.parametrize("radius", [1.5, 3.25, 6.8])
def test_a_disc_is_measured_to_a_fraction_of_a_pixel(radius):
    assert typical_radius(seen_through(disc_psf(radius))) == pytest.approx(radius, abs=0.12)


@pytest.mark.parametrize(
    ("setting", "psf"), [("gaussian", gaussian_psf(2)), (-0.6, exponential_power_psf(4, -0.6))]
)
def test_other_families(setting, psf):
    assert typical_radius(seen_through(psf), psf=setting) == pytest.approx(4, rel=0.1)


def test_a_lens_with_a_central_obstruction_needs_its_own_psfs():
    def ring(outer):
        inner = disc_psf(0.6 * outer)
        return disc_psf(outer) - 0.36 * np.pad(inner, (len(disc_psf(outer)) - len(inner)) // 2)

    image, radius = seen_through(ring(4.5) / 0.64), 4.5 * np.hypot(1, 0.6)
    measured = [np.pad(ring(outer), 4) for outer in (3, 6)]
    assert typical_radius(image, psf=measured) == pytest.approx(radius, abs=0.15)
    assert typical_radius(image) != pytest.approx(radius, abs=0.3)


def test_a_wide_blur_is_found_with_a_larger_max_radius():
    image = seen_through(disc_psf(13), 160)
    assert typical_radius(image, max_radius=20) == pytest.approx(13, abs=0.4)


def test_a_blur_beyond_max_radius_is_reported():
    with pytest.warns(na.AcuityWarning, match="larger max_radius"):
        assert typical_radius(seen_through(gaussian_psf(5), 160), psf="gaussian") > 7.5


@pytest.mark.parametrize("camera", [{"gain": 1.0}, {"noise": 3, "grain": 0.7}], ids=str)
def test_photon_noise_and_grain_are_not_taken_for_sharp_texture(camera):
    scene = 255 * GRASS[:128, :256] * np.linspace(0.1, 1, 256)
    sample = varying_defocus(scene, radii=(4, 4), **camera)
    found = na.defocus_map(sample.acquisition.data)
    assert not found.in_focus.any()
    assert np.median(found.radius[:, 128:]) == pytest.approx(4, abs=0.3)


def test_the_noise_may_be_given_in_the_units_of_the_image():
    image = np.uint16(4000 * seen_through(disc_psf(4), noise=0.01))
    found = typical_radius(image, noise_sigma=40, data_range=(0, 4000))
    assert found == pytest.approx(4, abs=0.2)
    with pytest.warns(na.AcuityWarning, match="larger max_radius"):
        assert typical_radius(image, noise_sigma=2000, data_range=(0, 4000)) > 6


def test_a_ramp_of_defocus_and_its_segmentation():
    sample = varying_defocus(data.grass()[:200, :260])
    found = na.defocus_map(sample.acquisition, threshold=3)
    assert np.mean((found.radius.data - sample.radius)[20:-20, 20:-20] ** 2) < 0.022
    assert np.mean(found.in_focus.data == (sample.radius <= 3)) > 0.97
    assert np.mean((found.least_threshold.data <= 2) == (sample.radius <= 2)) > 0.95
    np.testing.assert_allclose(found.radius_um.data, 0.5 * found.radius.data)


def test_a_subject_is_cut_from_its_background():
    sample = partly_blurred()
    found = na.defocus_map(sample.acquisition.data[:300, :400])
    assert np.mean(found.in_focus != sample.blurred[:300, :400]) > 0.85
    assert found.radius_um is None


@pytest.mark.parametrize("noise", [0, 0.004, 0.08])
def test_an_empty_image_is_not_in_focus(noise):
    image = np.random.default_rng(1).normal(0.5, noise, (96, 96))
    with pytest.warns(na.AcuityWarning, match="Nothing was found"):
        assert not na.defocus_map(image).in_focus.any()


@pytest.mark.parametrize(
    ("shape", "settings", "cause"),
    [
        ((15, 80), {}, "at least 16 x 16"),
        ((40, 40), {"max_radius": 32}, "smaller max_radius"),
        ((40, 40), {"max_radius": 0}, "max_radius"),
        ((40, 40), {"threshold": -1}, "threshold"),
        ((40, 40), {"noise_sigma": np.nan}, "noise_sigma"),
    ],
)
def test_bad_input_is_refused(shape, settings, cause):
    with pytest.raises(na.InputError, match=cause):
        na.defocus_map(np.zeros(shape), **settings)
