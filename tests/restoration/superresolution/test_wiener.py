import numpy as np
import pytest

from napari_acuity.imaging.warping import translation
from napari_acuity.restoration.superresolution import wiener
from napari_acuity.restoration.superresolution.canny import classify, distributed_canny
from napari_acuity.restoration.superresolution.correlation import STEPS, Correlation, Covariances
from napari_acuity.restoration.superresolution.observation import Camera, Scene
from napari_acuity.restoration.superresolution.samples import Samples, gather

SHIFTS = np.array([[0, 0], [6, 9], [-8, 4], [30, -13]]) / STEPS
SLANTED = Correlation(0.5, 0.85, 0.6)
FACTOR, RATIO = 2, 2**-4


def plain_wiener(frames, pixel, radius):
    """Eq. 6.2 to 6.9 written out, with a Lagrange multiplier for weights that sum to 1."""
    positions = np.moveaxis(np.indices(frames.shape[1:]), 0, -1) + SHIFTS[:, None, None] - pixel
    near = np.linalg.norm(positions, axis=-1) <= radius + 1e-9
    fine = np.array([[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])

    def correlation(a, b):
        return SLANTED.at(*np.moveaxis(a[:, None, :, None] - b[None, :, None], -1, 0)).mean((2, 3))

    lags = np.moveaxis(np.mgrid[-71:72, -71:72], 0, -1).reshape(-1, 1, 2) / STEPS
    blurred = correlation(lags * FACTOR + fine, fine[None])[:, 0]
    variance = blurred.max() - np.average(blurred, weights=np.prod(3 - np.abs(lags[:, 0]), 1))
    areas, count = positions[near][:, None] * FACTOR + fine, near.sum()
    system = np.ones((count + 1, count + 1)) - np.diag(np.arange(count + 1) == count)
    system[:-1, :-1] = correlation(areas, areas) + RATIO * variance * np.eye(count)
    weights = np.linalg.solve(system, np.vstack([correlation(areas, fine[:, None]), np.ones(4)]))
    return (frames[near] @ weights[:-1]).reshape(FACTOR, FACTOR)


@pytest.mark.parametrize("periodic", [True, False])
def test_both_kernels_agree_with_the_equations(periodic):
    frames = np.random.default_rng(0).random((4, 10, 11), np.float32)
    matrices = np.stack([translation(*shift) for shift in SHIFTS])
    samples = gather(frames, matrices, np.ones_like(frames), Scene(frames[0], np.eye(3)))
    if not periodic:
        repeats = (*samples.values.shape[1:3], 1)
        offsets, weights = (
            np.tile(samples.offsets, (*repeats, 1)),
            np.tile(samples.weights, repeats),
        )
        samples = Samples(samples.values, offsets, weights.astype(np.float32))
    models, image = np.full((10, 11), -1), np.zeros((20, 22), np.float32)
    models[5, 4] = 0
    tables = Covariances.of((SLANTED,), Camera(FACTOR, 0.0))
    wiener.wiener_filter(samples, tables, models, np.full(models.shape, RATIO), image)
    radius = (wiener._PERIODIC_RADIUS if periodic else wiener._SCATTERED_RADIUS) / STEPS
    np.testing.assert_allclose(image[10:12, 8:10], plain_wiener(frames, (5, 4), radius), atol=1e-3)
    assert np.count_nonzero(image) == FACTOR**2


def test_distributed_canny_finds_a_faint_edge_beside_a_strong_one_and_none_in_noise():
    down, across = np.random.default_rng(0).normal(0, 0.5, (2, 64, 192)).astype(np.float32)
    across[:, 10:60:4] += 300
    across[:, 100] += 6
    edges = distributed_canny(down, across, 1.0)
    assert edges[:, 10:60:4].mean() > 0.9
    assert edges[:, 100].mean() > 0.9
    assert not edges[:, 128:].any()


@pytest.mark.parametrize(
    ("value", "share", "name"),
    [(2, 1, "smooth"), (5, 0.5, "texture"), (20, 0.1, "hybrid"), (20, 0.5, "strong edge")],
)
def test_blocks_are_classed_by_their_gradients(value, share, name):
    assert classify(value * (np.arange(1000) < 1000 * share)) == name
