from dataclasses import astuple

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.psf import disc_psf, gaussian_psf
from napari_acuity.restoration import checking
from napari_acuity.restoration.checking import check_sharpening, psf_reach, without_ringing

RNG = np.random.default_rng(0)
PHOTO = data.camera()[60:220, 160:320].astype(np.float32)
SPOTS = np.full((160, 160), 10, np.float32)
SPOTS[tuple(RNG.integers(10, 150, (2, 20)))] = 3000
SCENES = {"photo": PHOTO, "bright spots": ndimage.gaussian_filter(SPOTS, 0.7)}
SCENES["dark spots"] = 1000 - SCENES["bright spots"]
NOISE = RNG.normal(0, 2, PHOTO.shape).astype(np.float32)


def blurred(scene):
    return ndimage.gaussian_filter(scene, 2) + NOISE


@pytest.mark.parametrize("name", SCENES)
def test_the_true_scene_has_no_fault(name):
    check = check_sharpening(blurred(SCENES[name]), SCENES[name], psf_reach(gaussian_psf(2)))
    assert check.fault is None
    assert check.noise < 0.5 * check.detail


@pytest.mark.parametrize("name", SCENES)
def test_halos_are_found_and_can_be_cut_off(name):
    scene, before = SCENES[name], blurred(SCENES[name])
    haloed = scene + 3 * (ndimage.gaussian_filter(scene, 1) - ndimage.gaussian_filter(scene, 4))
    assert check_sharpening(before, haloed, 5).fault == "ringing"
    limited = without_ringing(before, haloed, 5)
    assert check_sharpening(before, limited, 5).fault is None
    assert np.square(limited - scene).mean() < np.square(haloed - scene).mean()


@pytest.mark.parametrize("name", SCENES)
def test_a_check_in_tiles_equals_one_of_the_whole_plane(name, monkeypatch):
    before = blurred(SCENES[name])
    haloed = before + 6 * (before - ndimage.gaussian_filter(before, 3))
    whole = check_sharpening(before, haloed, 5)
    monkeypatch.setattr(checking, "_TILE", 50)
    tiled = check_sharpening(before, haloed, 5)
    np.testing.assert_allclose(astuple(tiled)[:3], astuple(whole)[:3], rtol=1e-4)


def test_amplified_noise_is_found_and_named():
    before = blurred(PHOTO)
    check = check_sharpening(before, before + 3 * NOISE, 5)
    assert check.fault == "noise"
    with pytest.warns(na.AcuityWarning, match="more noise than detail to plane 3. Do this."):
        check.warn("plane 3", noise="Do this.", ringing="Do that.")


@pytest.mark.parametrize("image", [PHOTO, np.zeros((5, 3, 3), np.float32)])
def test_an_unchanged_image_has_no_fault(image):
    check = check_sharpening(image, image, 3)
    assert (check.detail, check.noise, check.ringing, check.fault) == (0, 0, 0, None)


def test_the_reach_of_a_disc_is_about_its_radius_wherever_it_lies():
    assert psf_reach(disc_psf(8)) == psf_reach(np.pad(disc_psf(8), (0, 9))) == 9
