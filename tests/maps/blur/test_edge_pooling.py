import numpy as np
import pytest

from napari_acuity.maps.blur.edge_pooling import pool_edges
from napari_acuity.maps.blur.edge_spread import SHARP_EDGE


def plain_pooling(edges, window):
    blur = np.ones(edges.shape)
    for y, x in np.ndindex(edges.shape):
        block = edges[tuple(slice(max(n - window // 2, 0), n + window // 2 + 1) for n in (y, x))]
        sharp = np.argwhere(block == SHARP_EDGE)
        fraction = 1 - len(sharp) / max(np.count_nonzero(block), window / 2)
        middle = (np.array(block.shape) - 1) / 2
        if fraction >= 0.6 or np.linalg.norm(sharp.mean(0) - middle) <= window / 4:
            blur[y, x] = fraction
    return blur


@pytest.mark.parametrize("window", [8, 13, 24])
def test_integral_images_give_the_plain_count(window):
    edges = np.random.default_rng(window).choice(np.uint8([0, 1, 2]), (37, 45), p=[0.7, 0.1, 0.2])
    edges[:, 25:] %= 2
    edges[:12] = 0
    np.testing.assert_allclose(pool_edges(edges, window), plain_pooling(edges, window), atol=1e-6)


def test_a_sharp_region_does_not_spread_by_half_a_window():
    edges = np.zeros((80, 200), np.uint8)
    edges[:, :100] = SHARP_EDGE
    blur = pool_edges(edges, 64)
    assert (blur[:, :100] == 0).all()
    assert (blur[:, 102:] == 1).all()
