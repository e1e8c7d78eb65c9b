"""The three metrics that rest on Marziliano's widths."""

import numpy as np
import pytest

import napari_acuity as na


def ramps(*widths, contrast=120):
    """A block of 64 x 64 for each width, with a vertical ramp of that many pixels in it."""
    x = np.arange(64)
    steps = [contrast * np.clip((x - 30) / width, 0, 1) for width in widths]
    row = np.concatenate([contrast - step if n % 2 else step for n, step in enumerate(steps)])
    return np.tile(50 + row, (64, 1)).round().astype(np.uint8)


def test_edge_width_is_the_mean_length_of_the_ramps():
    assert na.score(ramps(4), "edge-width") == 4
    assert na.score(ramps(3, 6), "edge-width") == 4.5


@pytest.mark.parametrize(
    ("widths", "contrast", "fraction"),
    [((3, 4, 2, 6), 120, 0.5), ((4, 5), 120, 0), ((4, 5), 40, 1), ((5, 8), 40, 0.5)],
)
def test_cpbd_is_the_fraction_within_the_just_noticeable_width(widths, contrast, fraction):
    assert na.score(ramps(*widths, contrast=contrast), "cpbd") == fraction


@pytest.mark.parametrize(("contrast", "noticeable"), [(60, 5), (120, 3)])
def test_jnb_is_the_blocks_over_a_minkowski_sum(contrast, noticeable):
    distortion = 62 * ((4 / noticeable) ** 3.6 + (6 / noticeable) ** 3.6)  # 62 inner rows
    expected = 2 / distortion ** (1 / 3.6)
    assert na.score(ramps(4, 6, contrast=contrast), "jnb") == pytest.approx(expected)


@pytest.mark.parametrize("metric", ["edge-width", "jnb", "cpbd"])
def test_level_edges_are_not_seen(metric):
    with pytest.warns(na.AcuityWarning, match="no vertical edges"):
        assert np.isnan(na.score(ramps(4).T, metric))


def test_the_map_holds_each_edges_width_and_nan_far_from_any():
    local = na.sharpness_map(ramps(3, 6), "edge-width")
    np.testing.assert_allclose(local[32, [32, 96, 64]], [3, 6, np.nan])
