"""One continuous surface through a depth map that is noisy, and wrong in places."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, resize

# Each round weighs a depth by 1 / its distance from the last surface, which tends to the local
# median. The last rounds square that, so a stray layer that a minority picks has no pull at all.
_POWERS = (1, 1, 1, 1, 2, 2, 2)
_FINEST = 0.3  # σ in pixels; a narrower window holds one pixel
_CLOSE = 0.5  # planes; nearer depths all weigh alike
_LEAST_TRUST = 1e-3  # so that depth which was only filled in counts where there is no other
_CELLS_A_SIGMA = 4  # of the grid on which the surface is computed
_RIDGE = 1e-3  # of σ², which keeps the slope finite where the weights lie along one line


def smooth_surface(depth: Array, confidence: Array | None, sigma: float) -> Array:
    """Fit a tilted plane about each pixel, robustly, in a Gaussian window of `sigma` pixels.

    Unlike a blur, this keeps a slope as it is up to the image's border.
    """
    if sigma < _FINEST:
        return depth
    sigma = min(sigma, max(depth.shape))
    step = max(1, int(sigma / _CELLS_A_SIGMA))
    shape = tuple(-(-length // step) for length in depth.shape)
    values = resize(np.asarray(depth, np.float32), shape).astype(float)
    trust = np.ones(shape) if confidence is None else resize(confidence, shape) ** 2 + _LEAST_TRUST
    surface = _local_planes(values, trust.astype(float), sigma / step)
    for power in _POWERS:
        weights = trust / np.hypot(values - surface, _CLOSE) ** power
        surface = _local_planes(values, weights, sigma / step)
    bounded = np.clip(surface, depth.min(), depth.max()).astype(np.float32)
    return resize(bounded, depth.shape)


def _local_planes(values: Array, weights: Array, sigma: float) -> Array:
    """Return at each pixel the height of the plane that weighted least squares fits around it."""
    total = gaussian(weights, sigma)

    def mean(of: Array) -> Array:
        weighted: Array = gaussian(weights * of, sigma) / total
        return weighted

    y, x = np.indices(values.shape, float)
    mean_y, mean_x, level = mean(y), mean(x), mean(values)
    yy = mean(y * y) - mean_y**2 + _RIDGE * sigma**2
    xx = mean(x * x) - mean_x**2 + _RIDGE * sigma**2
    yx = mean(y * x) - mean_y * mean_x
    along_y, along_x = mean(y * values) - mean_y * level, mean(x * values) - mean_x * level
    rise = (xx * along_y - yx * along_x) * (y - mean_y) + (yy * along_x - yx * along_y) * (
        x - mean_x
    )
    surface: Array = level + rise / (yy * xx - yx**2)
    return surface
