import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

from napari_acuity.imaging.registration import estimate_motion
from napari_acuity.imaging.warping import corner_shift, source_window, translation, warp

PHOTO = data.camera()[100:356, 150:406].astype(np.float32)


def misfit(matrix, model):
    """Register the photograph with a moved, blurred, brighter and noisy copy."""
    moved = ndimage.gaussian_filter(ndimage.affine_transform(PHOTO, matrix, mode="reflect"), 1.5)
    moved = 1.2 * moved + np.random.default_rng(0).normal(5, 3, PHOTO.shape).astype(np.float32)
    return corner_shift(
        estimate_motion(PHOTO, moved, model).matrix @ np.linalg.inv(matrix), PHOTO.shape
    )


@settings(max_examples=10)
@given(st.floats(-40, 40), st.floats(-40, 40))
def test_finds_a_shift(down, across):
    assert misfit(translation(down, across), "translation") < 0.05


@pytest.mark.parametrize(
    ("model", "linear"),
    [("similarity", [[1.02, 0.01], [-0.01, 1.02]]), ("affine", [[1.02, 0.01], [0, 0.99]])],
)
def test_finds_zoom_rotation_and_shear(model, linear):
    matrix = translation(3, -6)
    matrix[:2, :2] = linear
    assert misfit(matrix, model) < 0.08


def test_a_periodic_pattern_is_matched_nearby():
    pattern = np.tile(PHOTO[:64, :64], (4, 4))
    found = estimate_motion(pattern, ndimage.gaussian_filter(pattern, 2), "similarity")
    assert corner_shift(found.matrix, pattern.shape) < 0.1


def test_unrelated_and_flat_planes_do_not_correlate():
    noise = np.random.default_rng(0).standard_normal((2, 128, 128), np.float32)
    assert estimate_motion(*noise).correlation < 0.3
    assert estimate_motion(noise[0], 0 * noise[0]).correlation == 0


def test_a_source_window_holds_all_that_a_warp_reads():
    matrix = np.array([[1.1, 0.1, -9], [-0.1, 1.1, 4], [0, 0, 1]])
    window = np.s_[60:100, 80:150]
    needed = source_window(matrix, window, PHOTO.shape)
    masked = np.zeros_like(PHOTO)
    masked[needed] = PHOTO[needed]
    np.testing.assert_array_equal(warp(masked, matrix)[window], warp(PHOTO, matrix)[window])
    assert masked[needed].size < 2 * 40 * 70
