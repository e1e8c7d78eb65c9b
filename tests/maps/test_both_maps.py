"""What `blur_map` and `defocus_map` promise alike."""

import warnings

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import ndimage
from skimage import data

import napari_acuity as na
from napari_acuity.core.parallel.threads import THREADS_VARIABLE

pytestmark = pytest.mark.parametrize(
    ("function", "part", "largest"), [(na.blur_map, "blur", 1), (na.defocus_map, "radius", 8)]
)

PLANES = np.stack([ndimage.gaussian_filter(data.grass()[:64, :72], sigma) for sigma in (0, 2)])


@given(
    image=arrays.arrays(
        st.sampled_from(["?", "u1", "i1", ">u2", "i8", "u8", "f2", "f4", ">f8"]),
        st.tuples(st.sampled_from([1, 2, 16, 23]), st.sampled_from([1, 5, 17, 50])).flatmap(
            lambda shape: st.sampled_from([shape, (*shape, 3), (*shape, 4)])
        ),
    )
)
def test_any_array_gives_a_valid_map_or_a_clear_error(function, part, largest, image):
    image = image[::-1]
    image.flags.writeable = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", na.AcuityWarning)
        try:
            found = getattr(function(image), part)
        except na.InputError:
            assert image.dtype.kind == "f" or (part == "radius" and min(image.shape[:2]) < 16)
            return
    assert (found.shape, found.dtype) == (image.shape[:2], np.float32)
    assert 0 <= found.min() <= found.max() <= largest


def test_a_series_is_mapped_plane_by_plane_lazily_or_not(function, part, largest):
    series = na.Acquisition(PLANES, "TYX", {"T": 2, "Y": 0.1, "X": 0.1})
    found = getattr(function(series), part)
    assert (found.axes, found.spacing) == ("TYX", series.spacing)
    np.testing.assert_array_equal(found.data, [getattr(function(p), part) for p in PLANES])
    np.testing.assert_array_equal(getattr(function(PLANES, lazy=True), part).compute(), found.data)
    assert found.data[1].mean() - found.data[0].mean() > largest / 8


def test_a_colour_cameras_grain_is_not_taken_for_focus(function, part, largest):
    sharp = data.grass()[:160, :160] / 2 + 60
    sensor_noise = np.random.default_rng(0).normal(0, 7, sharp.shape)

    def mean_level(scene):
        photograph = cv2.cvtColor(np.uint8(scene + sensor_noise), cv2.COLOR_BayerRG2RGB)
        return getattr(function(photograph), part).mean() / largest

    assert mean_level(sharp) < 0.3
    assert mean_level(ndimage.gaussian_filter(sharp, 4)) > 0.6


def test_the_recorded_call_gives_the_same_map(function, part, largest):
    image = na.Acquisition(PLANES[0], "YX")
    found = getattr(function(image, threshold=0.5, data_range=(0, 200)), part)
    np.testing.assert_array_equal(eval(found.call, {"na": na, "data": image}).data, found.data)


def test_a_range_makes_twelve_bits_like_eight(function, part, largest):
    deep = function(16 * PLANES.astype(np.uint16), data_range=(0, 16 * 255))
    np.testing.assert_allclose(getattr(deep, part), getattr(function(PLANES), part), atol=0.01)


def test_threads_change_nothing(function, part, largest, monkeypatch):
    image = data.coffee()[100:200]
    found = []
    for threads in "13":
        monkeypatch.setenv(THREADS_VARIABLE, threads)
        found.append(getattr(function(image), part))
    np.testing.assert_array_equal(*found)


def test_progress_can_cancel(function, part, largest):
    with pytest.raises(na.CancelledError):
        function(PLANES, progress=lambda fraction, _: fraction < 0.3)
