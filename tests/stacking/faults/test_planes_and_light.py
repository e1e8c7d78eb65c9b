"""Planes that do not belong in a stack, and light that changes between planes."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.samples import focus_stacks
from napari_acuity.samples.simulation import recorded

SIDE, PLANES = 160, 8
STILL = focus_stacks.focus_stack(size=SIDE, planes=PLANES).acquisition.data
SHAKEN = np.array([np.roll(p, (3 * (z % 2), z % 3), (0, 1)) for z, p in enumerate(STILL)])
OTHER = data.astronaut()[::3, ::3][:SIDE, :SIDE]


def in_shadow(plane):
    return np.concatenate([plane[:, :70], plane[:, 70:] // 8], 1)


@pytest.mark.parametrize("stack", [STILL, SHAKEN], ids=["still", "shaken"])
@pytest.mark.parametrize(
    ("number", "spoil"), [(0, np.zeros_like), (4, in_shadow), (6, lambda _: OTHER)]
)
def test_a_bad_plane_is_left_out_and_named(stack, number, spoil):
    spoilt = stack.copy()
    spoilt[number] = spoil(stack[number])
    with pytest.warns(na.AcuityWarning, match=f"Left out.*: plane {number} "):
        fused = na.focus_stack(spoilt)
    others = [z for z in range(PLANES) if z != number]
    assert np.flatnonzero(fused.used).tolist() == others
    assert f"plane {number} " in str(fused.verdict)
    assert (fused.gains == 1).all()
    if stack is STILL:
        np.testing.assert_array_equal(fused.image, na.focus_stack(stack[others]).image)


def test_listing_the_planes_keeps_a_bad_one_but_its_light_does_not_spread():
    spoilt = STILL.copy()
    spoilt[3] = 0
    fused = na.focus_stack(spoilt, planes=range(PLANES))
    assert fused.used.all()
    assert (fused.gains == 1).all()


def test_a_time_series_names_the_time_point_of_a_bad_plane():
    series = np.stack([STILL, STILL])
    series[1, 2] = 0
    with pytest.warns(na.AcuityWarning, match="At T=1: Left out.*plane 2 "):
        fused = na.focus_stack(series, axes="TZYXS")
    assert np.argwhere(~fused.used).tolist() == [[1, 2]]


@pytest.mark.parametrize("same_specimen", [False, True])
def test_two_stacks_in_one_are_noticed(same_specimen):
    second = focus_stacks.through_focus(OTHER.astype(np.float32), np.full((SIDE, SIDE), 2), 5)
    if same_specimen:
        second = focus_stacks.focus_stack(size=SIDE, planes=PLANES, noise=0).acquisition.data
    both = np.concatenate([STILL, recorded(second, 2, np.random.default_rng(1))])
    with pytest.warns(na.AcuityWarning) as said:
        na.focus_stack(both)
    assert f"two stacks: the second starts at plane {PLANES} " in str(said[0].message)


def test_channels_that_are_given_as_depths_are_noticed():
    rng = np.random.default_rng(0)
    spots = ndimage.gaussian_filter(1.0 * (rng.random((3, SIDE, SIDE)) < 0.001), (0, 4, 4))
    with pytest.warns(na.AcuityWarning) as said:
        na.focus_stack(rng.poisson(100 + 1e5 * spots).astype(np.uint16))
    assert "look like channels" in str(said[0].message)


@pytest.fixture(scope="module")
def grains():
    """Grains at both ends of a stack, on an even background. Also returns where it is empty."""
    scene = np.full((256, 384, 3), (200, 180, 140), np.float32)
    for row in range(40, 256, 88):
        for column in range(44, 384, 98):
            scene[row : row + 10, column : column + 10] *= data.grass()[:10, :10, None] / 255
    depth = np.tile(5 * (np.arange(384) // 98 % 2), (256, 1))
    empty = ndimage.distance_transform_edt(scene[..., 0] == 200) > 22
    return focus_stacks.through_focus(scene, depth, 6), empty


LIGHTS = {
    "flicker": np.outer([1.05, 0.98, 1.02, 1, 1.03, 0.95], np.ones(3)),
    "colour drift": np.linspace((0.97, 1, 1.06), (1.03, 1, 0.94), 6),
    "fading lamp": np.linspace((1.15,) * 3, (0.8,) * 3, 6),
}


@pytest.mark.parametrize("light", LIGHTS.values(), ids=LIGHTS)
def test_changing_light_leaves_no_blotches(grains, light):
    planes, empty = grains
    stack = recorded(planes * light[:, None, None], 1.5, np.random.default_rng(0))

    def blotches(fused):
        return np.ptp(ndimage.gaussian_filter(fused.image * 1.0, (3, 3, 0))[empty], axis=0).max()

    fused = na.focus_stack(stack)
    assert blotches(fused) < 1.5
    assert np.ptp(fused.colour_gains * light, axis=0).max() < 0.004
    np.testing.assert_allclose(fused.gains, fused.colour_gains.mean(1))
    assert (fused.transforms == np.eye(3)).all()
    assert "levelled" in str(fused.verdict)
    for settings in ({"level_light": False}, {"align": False}):
        plain = na.focus_stack(stack, **settings)
        assert blotches(plain) > 4
        assert (plain.colour_gains == 1).all()


def test_steady_light_and_optical_sections_keep_their_values():
    sections = STILL[..., 1] * np.exp(-(((np.arange(PLANES) - 3) / 3.0) ** 2))[:, None, None]
    for stack in (STILL, sections):
        fused = na.focus_stack(stack)
        np.testing.assert_array_equal(fused.image, na.focus_stack(stack, level_light=False).image)
        assert not fused.verdict.corrections


@pytest.mark.parametrize("gamma", [1, 2.2])
@pytest.mark.parametrize("flicker", [0, 0.03])
def test_defocus_is_not_taken_for_a_change_of_light(gamma, flicker):
    light = (data.grass()[:192, :192].astype(np.float32) / 255) ** 2.2
    planes = focus_stacks.through_focus(light, np.full(light.shape, 4), 6, 3) ** (1 / gamma)
    lamp = 1 + flicker * np.array([1, -1, 0, 1, 0, -1])
    stack = recorded(240 * planes * lamp[:, None, None], 1, np.random.default_rng(0))
    assert np.ptp(na.focus_stack(stack).gains * lamp) <= flicker / 3


def test_a_patch_from_an_unevenly_lit_plane_does_not_show(grains):
    planes = grains[0].copy()
    planes[2] *= np.linspace(1.06, 0.9, 256, dtype=np.float32)[:, None, None]
    stack = recorded(planes, 1.5, np.random.default_rng(0))
    fused = na.focus_stack(stack, planes=range(len(stack)))
    labels, core = np.zeros_like(fused.labels), np.s_[238:252, 80:120]
    labels[230:, 70:130] = 3
    assert np.mean(fused.image[core] - 1.0 * stack[2][core]) > 10
    assert abs(np.mean(na.retouch(stack, fused, labels)[core] - 1.0 * fused.image[core])) < 1.5
