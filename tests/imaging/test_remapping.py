import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from napari_acuity.imaging import remapping
from napari_acuity.imaging.remapping import remap

BORDERS = {
    cv2.BORDER_REPLICATE: "nearest",
    cv2.BORDER_REFLECT: "reflect",
    cv2.BORDER_CONSTANT: "grid-constant",
}


def in_eighths(positions):
    """Positions that every version of OpenCV holds exactly."""
    return np.float32(np.rint(8 * positions) / 8)


@pytest.mark.parametrize("shape", [(3, 70_000), (33_000, 4)])
@pytest.mark.parametrize("border", BORDERS)
def test_a_plane_too_large_for_opencv_is_resampled_as_scipy_does(shape, border):
    rng = np.random.default_rng(0)
    plane = rng.random(shape, np.float32)
    positions = in_eighths(np.indices(shape) + rng.normal(0, 3, (2, *shape)))
    expected = ndimage.map_coordinates(plane, positions, order=1, mode=BORDERS[border])
    np.testing.assert_allclose(remap(plane, *positions, border=border), expected, atol=1e-5)


@settings(max_examples=30)
@given(
    st.integers(0, 99),
    st.sampled_from([cv2.INTER_LINEAR, cv2.INTER_CUBIC, cv2.INTER_LANCZOS4]),
    st.sampled_from(list(BORDERS)),
    st.sampled_from([(40, 50), (9, 60, 3), (12, 12)]),
    st.sampled_from([(1, 1), (2, 45), (30, 7)]),
)
def test_splitting_changes_nothing_wherever_the_positions_point(seed, method, border, shape, size):
    rng = np.random.default_rng(seed)
    plane = rng.random(shape, np.float32)
    rows, columns = in_eighths(rng.uniform(-70, 130, (2, *size)))
    expected = cv2.remap(plane, columns, rows, method, borderMode=border)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remapping, "_LONGEST_SIDE", 20)
        np.testing.assert_allclose(remap(plane, rows, columns, method, border), expected, atol=1e-4)
