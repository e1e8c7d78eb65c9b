import numpy as np
import pytest

from napari_acuity.imaging.matting import refine_matte


def matting_laplacian(guide, epsilon):
    """Equation 2.20 of X. Zhu (2013), window by window, with mirrored borders."""
    colours = np.atleast_3d(guide).reshape(guide.shape[0] * guide.shape[1], -1).astype(float)
    numbers = np.pad(np.arange(len(colours)).reshape(guide.shape[:2]), 1, "symmetric")
    laplacian = np.zeros((len(colours),) * 2)
    for window in np.lib.stride_tricks.sliding_window_view(numbers, (3, 3)).reshape(-1, 9):
        centred = colours[window] - colours[window].mean(0)
        covariance = centred.T @ centred / 9 + epsilon / 9 * np.eye(colours.shape[1])
        affinity = (1 + centred @ np.linalg.inv(covariance) @ centred.T) / 9
        np.add.at(laplacian, (window[:, None], window), np.eye(9) - affinity)
    return laplacian


@pytest.mark.parametrize("shape", [(12, 14), (12, 14, 3)])
def test_matches_a_direct_solve(shape):
    rng = np.random.default_rng(0)
    guide, rough = rng.random(shape, np.float32), np.float32(rng.random(shape[:2]) > 0.5)
    system = matting_laplacian(guide, 1e-4) + 0.5 * np.eye(rough.size)
    expected = np.linalg.solve(system, 0.5 * rough.ravel()).reshape(rough.shape)
    np.testing.assert_allclose(refine_matte(rough, guide, 0.5), expected, atol=3e-3)


def test_a_rough_border_moves_to_the_outline():
    guide, rough = np.zeros((2, 20, 40), np.float32)
    guide[:, 20:], rough[:, 23:] = 1, 1
    np.testing.assert_array_equal(refine_matte(rough, guide, 0.05) > 0.5, guide > 0)
