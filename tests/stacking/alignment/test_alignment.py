import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.imaging.warping import corner_shift, translation
from napari_acuity.samples import focus_stacks

PLANES, MIDDLE, SHAPE = 9, 4, (200, 200)
TRUTH = ndimage.gaussian_filter(data.camera()[100:356, 150:406].astype(np.float32), 0.8)
SHARP = focus_stacks.through_focus(TRUTH, np.tile(np.linspace(1, 7, 256), (256, 1)), PLANES, 0.8)


def similarity(zoom, angle, down, across):
    cos, sin = zoom * np.cos(angle), zoom * np.sin(angle)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return translation(100 + down, 100 + across) @ turn @ translation(-100, -100)


def recorded(transforms, gains=(1,) * PLANES):
    """The planes that `transforms` bring back onto the middle of the scene."""
    planes = [
        gain * ndimage.affine_transform(plane, translation(28, 28) @ matrix, output_shape=SHAPE)
        for plane, matrix, gain in zip(SHARP, transforms, gains, strict=True)
    ]
    noise = np.random.default_rng(0).normal(0, 1, (PLANES, *SHAPE))
    return np.maximum(planes + noise, 0).astype(np.float32)


def shaken():
    rng = np.random.default_rng(1)
    transforms = np.array(
        [
            similarity(1 + 0.01 * (z - MIDDLE), rng.normal(0, 0.004), *rng.normal(0, 2, 2))
            for z in range(PLANES)
        ]
    )
    transforms[MIDDLE] = np.eye(3)
    return transforms


def misfit(found, true):
    return np.array(
        [corner_shift(a @ np.linalg.inv(b), SHAPE) for a, b in zip(found, true, strict=True)]
    )


@pytest.mark.parametrize("method", ["blend", "matting"])
def test_shift_rotation_breathing_and_flicker_are_undone(method):
    gains = np.array([1.05, 0.95, 1.03, 0.92, 1, 1.06, 0.97, 1.02, 0.99])
    fused = na.focus_stack(recorded(shaken(), gains), method=method)
    assert misfit(fused.transforms, shaken()).max() < 0.15
    np.testing.assert_allclose(fused.gains * gains, 1, atol=0.006)
    assert np.abs(fused.image - TRUTH[28:228, 28:228]).mean() < 1.3  # the borders too


def test_slow_breathing_alone_counts_as_motion():
    transforms = [similarity(1 + 0.002 * (z - MIDDLE), 0, 0, 0) for z in range(PLANES)]
    assert misfit(na.focus_stack(recorded(transforms)).transforms, transforms).max() < 0.15


def test_auto_levels_a_still_stack_that_flickers_but_does_not_move_it():
    stack = recorded([np.eye(3)] * PLANES, [1, 1.05] * 4 + [1])
    auto = na.focus_stack(stack)
    assert (auto.transforms == np.eye(3)).all()
    assert auto.gains[1] == pytest.approx(1 / 1.05, abs=0.003)
    np.testing.assert_array_equal(
        na.focus_stack(stack, level_light=False).image, na.focus_stack(stack, align=False).image
    )


def test_optical_sections_are_neither_moved_nor_levelled():
    slant = [translation(0.5 * (z - MIDDLE), 0) for z in range(PLANES)]
    stack = recorded(slant, 0.2 + np.exp(-(((np.arange(PLANES) - 4) / 2.5) ** 2)))
    assert (na.focus_stack(stack).transforms == np.eye(3)).all()
    assert (na.focus_stack(stack, align=True).gains == 1).all()


def test_the_growing_sections_of_a_sphere_are_not_focus_breathing():
    y, x = np.indices((96, 96)) - 47.5
    radii = np.sqrt(30**2 - np.linspace(-26, 8, PLANES) ** 2)
    discs = [ndimage.gaussian_filter(900.0 * (np.hypot(y, x) < radius), 2) for radius in radii]
    stack = np.random.default_rng(0).poisson(np.add(discs, 50)).astype(np.uint16)
    assert (na.focus_stack(stack).transforms == np.eye(3)).all()


@pytest.mark.parametrize("lost", [0, 2, 8])
def test_a_plane_without_detail_takes_its_neighbours_motion(lost):
    transforms = np.array([translation(2 * (z - MIDDLE), MIDDLE - z) for z in range(PLANES)])
    stack = recorded(transforms)
    stack[lost] = np.random.default_rng(2).normal(stack.mean(), 1, SHAPE)
    with pytest.warns(na.AcuityWarning, match=f"plane {lost} "):
        found = na.focus_stack(stack).transforms
    expected = transforms.copy()
    expected[lost] = transforms[np.clip(lost, 1, 7)]
    assert misfit(found, expected).max() < 0.15


def test_a_hot_pixel_leaves_no_trail():
    stack = recorded(shaken())
    stack[:, 20, 170] = 5000
    assert na.focus_stack(stack).image.max() < 300


def test_large_planes_are_aligned_to_a_fraction_of_a_pixel():
    picture = ndimage.zoom(data.camera().astype(np.float32), 3, order=1)
    true = [translation(-7.3, 4.6), np.eye(3)]
    stack = np.array([ndimage.affine_transform(picture, m, order=1, mode="nearest") for m in true])
    assert (
        corner_shift(na.focus_stack(stack).transforms[0] @ np.linalg.inv(true[0]), picture.shape)
        < 0.1
    )
