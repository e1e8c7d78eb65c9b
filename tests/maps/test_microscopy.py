"""The maps on microscope images: empty fields, and oversampling."""

import dataclasses

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.samples.nuclei import nuclei


def sharp_fractions(image, labels, scale=None, threshold=None):
    on_nuclei = labels > 0
    sharp = np.asarray(na.blur_map(image, scale=scale).regions) == 1
    in_focus = np.asarray(na.defocus_map(image, psf="gaussian", threshold=threshold).in_focus)
    return np.array([sharp[on_nuclei].mean(), in_focus[on_nuclei].mean()])


def test_an_empty_field_is_not_in_focus():
    image = nuclei(count=0, size=128).acquisition.data
    with pytest.warns(na.AcuityWarning, match="Nothing was found in the image"):
        assert not na.blur_map(image).regions.any()
    with pytest.warns(na.AcuityWarning, match="Nothing was found in the image"):
        assert not na.defocus_map(image, threshold=64).in_focus.any()


def test_oversampled_nuclei_in_focus_are_sharp_and_blurred_ones_are_not():
    sharp, blurred = (nuclei(blur, count=15, size=160, photons=2000) for blur in (1.5, 5))
    assert sharp_fractions(sharp.acquisition.data, sharp.labels).min() > 0.7
    assert sharp_fractions(sharp.acquisition.data, sharp.labels, 1, 2).max() < 0.3
    with pytest.warns(na.AcuityWarning, match="larger max_radius"):
        assert sharp_fractions(blurred.acquisition.data, blurred.labels).max() < 0.05


def test_the_optics_allow_a_larger_scale_and_the_call_records_it():
    sample = nuclei(3, count=10, size=192, photons=2000)
    optics = na.Optics(numerical_aperture=0.7, wavelength=0.5)
    image = dataclasses.replace(sample.acquisition, spacing={"Y": 0.05, "X": 0.05}, optics=optics)
    assert sharp_fractions(image, sample.labels).min() > 0.7
    assert "scale=5." in na.blur_map(image).blur.call


@pytest.mark.parametrize("convert", [np.uint8, lambda p: p / 255, lambda p: np.uint16(257 * p)])
def test_a_soft_photograph_keeps_the_scale_of_one(convert):
    photo = convert(ndimage.gaussian_filter(data.camera()[:128, 200:328] * 1.0, 1.4))
    np.testing.assert_array_equal(na.blur_map(photo).blur, na.blur_map(photo, scale=1).blur)
