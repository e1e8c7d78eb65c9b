import numpy as np
import pytest

from napari_acuity.maps.blur.edge_spread import (
    BLURRED_EDGE,
    SHARP_EDGE,
    classify_edges,
    edge_spread,
)

Y, X = np.indices((48, 48)) - 24


def ramp(position, steps, contrast=200):
    """An edge that rises in `steps` steps, steepest in the middle."""
    fraction = np.clip((position + steps // 2) / steps, 0, 1)
    return np.float32(20 + contrast * (1 - np.cos(np.pi * fraction)) / 2)


@pytest.mark.parametrize(
    ("position", "steps", "width"),
    [(X, 4, 4), (-X, 6, 6), (Y, 6, 6), (-Y, 2, 2), (X + Y, 8, 4 * 2**0.5), (X - Y, 8, 4 * 2**0.5)],
)
def test_the_spread_is_measured_along_the_gradient(position, steps, width):
    found = edge_spread(ramp(position, steps), np.full(X.shape, 8, np.float32))
    assert found[24, 24] == pytest.approx(width)
    assert not found[abs(position) > 1].any()


@pytest.mark.parametrize(
    ("steps", "contrast", "expected"),
    [(2, 200, SHARP_EDGE), (4, 200, BLURRED_EDGE), (4, 48, SHARP_EDGE), (6, 48, BLURRED_EDGE)],
)
def test_a_faint_edge_may_be_wider_before_it_looks_blurred(steps, contrast, expected):
    classes = classify_edges(ramp(X, steps, contrast), np.zeros(X.shape, np.float32))
    assert classes[24, 24] == expected
