import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.samples.varying_defocus import varying_defocus

BACKGROUND = 100  # photons


def beads():
    centres = np.zeros((160, 160))
    centres[tuple(np.random.default_rng(0).integers(20, 140, (2, 9)))] = 1
    return BACKGROUND + 2e5 * ndimage.convolve(centres, disc_psf(4))


def photons(light):
    return np.random.default_rng(1).poisson(light).astype(np.float32)


def test_a_blur_beyond_max_radius_is_left_unchanged_and_reported():
    image = photons(ndimage.gaussian_filter(beads(), 10))
    with pytest.warns(na.AcuityWarning, match="larger max_radius"):
        result = na.deblur(image, method="defocus")
    np.testing.assert_allclose(result.image, image, rtol=1e-5)


def test_bright_objects_get_no_rim_that_is_darker_than_the_background():
    image = photons(ndimage.convolve(beads(), disc_psf(5)))
    sharp = na.deblur(image, method="defocus", data_range=(0, image.max())).image
    assert sharp.min() >= image.min() - 0.01
    assert (sharp - beads()).std() < 0.7 * (image - beads()).std()


@pytest.mark.parametrize("camera", [{"gain": 1.0}, {"noise": 3, "grain": 0.7}], ids=str)
def test_it_gains_under_photon_noise_and_grain(camera):
    sample = varying_defocus(data.camera()[60:220, 150:330], radii=(2, 4), **camera)
    image, truth = sample.acquisition.data, sample.truth.astype(float)
    assert (na.deblur(image, method="defocus").image - truth).std() < 0.9 * (image - truth).std()


def test_too_little_smoothing_is_reported():
    sample = varying_defocus(data.camera()[60:220, 150:330], radii=(3, 3), noise=3)
    with pytest.warns(na.AcuityWarning, match="more smoothing"):
        na.deblur(sample.acquisition.data, method="defocus", smoothing=0.01)
