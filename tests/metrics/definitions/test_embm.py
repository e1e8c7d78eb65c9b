import numpy as np
import pytest
from scipy import ndimage
from scipy.special import ndtr

import napari_acuity as na
from napari_acuity.metrics.definitions.embm import salient_edges

INSIDE = np.s_[8:-8, 8:-8]


def edge(width, contrast, degrees=0, base=40):
    y, x = np.indices((64, 64)) - 31.3
    across = x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))
    return (base + contrast * ndtr(across / width)) / 255


@pytest.mark.parametrize("degrees", [0, 20, 45, 90, 135, 200])
@pytest.mark.parametrize(("width", "contrast"), [(0.8, 40), (1.5, 100), (3, 200)])
def test_the_width_and_the_contrast_of_an_edge_are_recovered(width, contrast, degrees):
    image = edge(width, contrast, degrees)
    for name, truth in (("width", width), ("contrast", contrast)):
        found = na.sharpness_map(image, "embm", edges=name)[INSIDE]
        assert np.isfinite(found).sum() >= 48
        assert np.nanmedian(found) == pytest.approx(truth, rel=0.06)


@pytest.mark.parametrize(
    ("width", "contrast", "expected"), [(0.65, 150, 1), (0.77, 150, 0), (0.77, 40, 1), (0.9, 40, 0)]
)
def test_faint_edges_may_be_wider_and_still_look_sharp(width, contrast, expected):
    assert na.score(edge(width, contrast), "embm") == expected


def test_an_edge_from_black_to_white_is_salient():
    assert na.score(edge(0.5, 255, base=0), "embm") == 1


def test_the_kernel_agrees_with_plain_interpolation():
    field = np.random.default_rng(0).normal(0, 200, (40, 40))
    grey = ndimage.gaussian_filter(field, 1.5).astype(np.float32)
    down, across = (
        ndimage.gaussian_filter(grey, 0.72, order=order, radius=3) for order in ((1, 0), (0, 1))
    )
    response = np.hypot(down, across)
    edges, _ = salient_edges(grey)
    step = np.array([down[edges.points], across[edges.points]])
    step /= np.abs(step).max(axis=0)
    ahead, behind = (
        ndimage.map_coordinates(response, np.array(edges.points) + sign * step, order=1)
        for sign in (1, -1)
    )
    variance = (step**2).sum(axis=0) / np.log(response[edges.points] ** 2 / (ahead * behind))
    assert len(edges) > 100
    np.testing.assert_allclose(edges.width, np.sqrt(variance - 0.72**2), rtol=1e-3)
