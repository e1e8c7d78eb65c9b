import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import napari_acuity as na
from napari_acuity.samples import focus_stacks
from napari_acuity.stacking.surface.smoothing import smooth_surface

RNG = np.random.default_rng(0)
STACK, DEPTH = RNG.random((7, 5, 6)), RNG.uniform(0, 6, (5, 6))


@given(st.floats(-8, 8), st.sampled_from([0, 0.4, 1, 2.7, 20]), st.sampled_from(["mean", "max"]))
def test_a_slab_matches_dense_interpolation(offset, thickness, slab):
    top, bottom = (np.clip(DEPTH + offset + side * thickness / 2, 0, 6) for side in (-1, 1))
    places = np.broadcast_arrays(np.linspace(top, bottom, 2001), *np.indices(DEPTH.shape))
    expected = getattr(np, slab)(ndimage.map_coordinates(STACK, places, order=1, mode="nearest"), 0)
    found = na.project(STACK, DEPTH, offset=offset, thickness=thickness, slab=slab)
    np.testing.assert_allclose(found, expected, atol=2e-3)


@given(st.sampled_from(["?", "u1", ">u2", "i8", "f2", "f8"]), st.sampled_from(["mean", "max"]))
def test_whole_depths_pick_planes_exactly(dtype, slab):
    stack = (RNG.random((7, 5, 6, 3)) * 2).astype(int).astype(dtype)
    depth = DEPTH.round().astype(np.uint8)
    found = na.project(stack, depth, slab=slab)
    assert found.dtype == np.dtype(dtype).newbyteorder("=")
    np.testing.assert_array_equal(found, stack[depth, *np.indices(depth.shape)])


@pytest.mark.parametrize("lazy", [False, True])
def test_one_channel_guides_another(lazy):
    section = focus_stacks.focus_stack(size=96)
    number = np.arange(12, dtype=np.float32)[:, None, None] * np.ones((96, 96), np.float32)
    channels = np.stack([number, section.acquisition.data[..., 1]], 1)
    stack = na.Acquisition(channels, "ZCYX", {"X": 0.3, "Z": 1}, ("plane", "stain"))
    for depth in (None, na.focus_stack(stack), na.focus_stack(stack).depth):
        found = na.project(stack, depth, reference_channel="stain", offset=0.5, lazy=lazy)
        assert (found.axes, found.spacing, found.channels) == ("CYX", {"X": 0.3}, stack.channels)
        assert np.median(np.abs(np.asarray(found)[0] - 0.5 - section.depth)) < 0.12


def test_each_time_point_takes_its_own_depth():
    series = np.stack([np.stack([STACK, 2 * STACK])] * 2)
    found = na.project(series, np.stack([np.full((5, 6), 1), np.full((5, 6), 4)]), axes="TCZYX")
    np.testing.assert_allclose(found[:, 1], 2 * STACK[[1, 4]])


def test_a_whole_result_brings_its_transforms_and_its_crop():
    still = focus_stacks.focus_stack(size=160, planes=5).acquisition.data
    other = np.broadcast_to(np.arange(160.0), (5, 160, 160))

    def shaken(stack):
        return np.array([np.roll(p, by, 1) for p, by in zip(stack, (4, -3, 0, 5, -2), strict=True)])

    fused = na.focus_stack(shaken(still), crop=True)
    found = na.project(shaken(other), fused)
    assert found.shape == fused.depth.shape != (160, 160)
    assert np.abs(found - other[0][fused.region])[:, 3:-3].max() < 0.4


def test_smoothing_keeps_a_slope_to_the_border_and_ignores_a_stray_layer():
    y, x = np.indices((120, 150))
    truth = 3 + 0.02 * y + 0.04 * x
    stray = np.kron(RNG.random((30, 30)) < 0.2, np.ones((4, 5)))
    depth = (truth + RNG.normal(0, 0.2, truth.shape) + 6 * stray).astype(np.float32)
    error = np.abs(smooth_surface(depth, None, 12) - truth)
    assert np.median(error) < 0.2
    assert np.median(np.abs(ndimage.gaussian_filter(depth, 12) - truth)) > 1
    assert np.abs(smooth_surface(truth.astype(np.float32), None, 12) - truth).max() < 0.07


@given(st.tuples(st.integers(1, 9), st.integers(5, 9)), st.floats(0, 1e6))
def test_any_smoothness_stays_within_the_depths(shape, smoothness):
    number = np.arange(5.0)[:, None, None] * np.ones(shape)
    found = na.project(number, np.random.default_rng(1).uniform(1, 3, shape), smoothness=smoothness)
    assert 1 <= found.min() <= found.max() <= 3


@pytest.mark.parametrize(
    ("depth", "settings", "cause"),
    [
        (DEPTH[1:], {}, "do not fit"),
        (DEPTH[0], {}, "a plane index for each pixel"),
        (DEPTH, {"thickness": -1}, "0 or more"),
        (DEPTH, {"offset": np.nan}, "give a number"),
        (DEPTH, {"slab": "sum"}, "'mean', 'max'"),
    ],
)
def test_bad_input_is_refused(depth, settings, cause):
    with pytest.raises(na.InputError, match=cause):
        na.project(STACK, depth, **settings)
