import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage import data

import napari_acuity as na
from napari_acuity.core.source import Source
from napari_acuity.imaging.intensity import (
    denormalise,
    luminance,
    nominal_range,
    normalise,
    to_dtype,
    visible_range,
)
from napari_acuity.imaging.noise import noise_sigma


@given(arrays(st.sampled_from(["u1", "i1", "u2", "i2"]), (4, 5)))
def test_normalising_and_back_loses_nothing(plane):
    span = nominal_range(plane.dtype)
    np.testing.assert_array_equal(denormalise(normalise(plane, span), span, plane.dtype), plane)


@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "i8", "u8"])
def test_values_saturate_and_never_wrap(dtype):
    low, middle, high = to_dtype(np.float32([-1e30, 2.6, 1e30]), dtype)
    assert (low, middle) == (np.iinfo(dtype).min, 3)
    assert high == pytest.approx(np.iinfo(dtype).max, rel=1e-12)


def test_only_counts_have_their_range_guessed_and_over_all_planes():
    photo = data.camera()
    assert visible_range(Source.of(photo // 2)) == ((0, 255), False)
    assert visible_range(Source.of(photo / 300)) == ((0, 1), False)
    counts = np.stack([np.full((50, 50), 100), np.full((50, 50), 4000)]).astype(np.uint16)
    counts[0, 0, 0] = 65535
    assert visible_range(Source.of(counts)) == ((100, 4000), True)


@pytest.mark.parametrize("span", [(5, 5), (9, 1), (0, np.inf), 255, "wide"])
def test_a_bad_range_is_refused(span):
    with pytest.raises(na.InputError, match="black, white"):
        nominal_range("u1", span)


def test_luminance_ignores_alpha():
    assert luminance(np.uint8([[[100, 200, 50, 7]]])).item() == pytest.approx(153.0)


def test_noise_is_measured_past_edges_and_black_borders():
    squares = np.kron(np.indices((8, 8)).sum(0) % 2, np.full((40, 40), 200))
    noisy = (squares + np.random.default_rng(0).normal(0, 3, squares.shape)).astype(np.float32)
    assert noise_sigma(np.pad(noisy, 150)) == pytest.approx(3, rel=0.05)
