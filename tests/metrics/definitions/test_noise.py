import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_acuity as na


@pytest.mark.parametrize("estimator", ["gcv", "fast"])
@pytest.mark.parametrize("sigma", [2, 8, 25])
def test_added_noise_is_measured(estimator, sigma):
    clean = ndimage.gaussian_filter(data.camera()[:256, :256] * 1.0, 1.5)
    noisy = clean + np.random.default_rng(0).normal(0, sigma, clean.shape)
    found = na.score(noisy, "noise", data_range=(0, 255), estimator=estimator)
    assert found == pytest.approx(sigma, rel=0.05)


def test_gcv_agrees_with_explicit_smoothing_matrices():
    y, x = np.indices((10, 12))
    image = 20 * np.sin(y / 2) * np.cos(x / 3) + np.random.default_rng(1).normal(0, 3, y.shape)
    identity = np.eye(image.size)
    laplacian = np.array([ndimage.laplace(row.reshape(image.shape)).ravel() for row in identity])
    fits = []
    for weight in np.logspace(-3, 5, 33):
        removal = identity - np.linalg.inv(identity + weight * laplacian @ laplacian)
        fits.append((np.sum((removal @ image.ravel()) ** 2), np.trace(removal)))
    residual, freedom = min(fits, key=lambda fit: fit[0] / fit[1] ** 2)
    assert na.score(image / 255, "noise") == pytest.approx(np.sqrt(residual / freedom), rel=1e-4)


@pytest.mark.parametrize("estimator", ["gcv", "fast"])
def test_the_map_follows_noise_that_varies(estimator):
    image = 0.5 + np.random.default_rng(0).normal(0, np.repeat([2, 10], 64) / 255, (64, 128))
    local = na.sharpness_map(image, "noise", estimator=estimator)
    np.testing.assert_allclose([local[:, :32].mean(), local[:, 96:].mean()], [2, 10], rtol=0.08)
