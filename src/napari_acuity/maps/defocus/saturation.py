"""Where a map of radii has reached the largest radius tried, so that the true one is unknown."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, resize
from napari_acuity.imaging.noise_measurement import measure_noise

_NEAR_LIMIT = (0.94, 0.98)  # of the largest radius
_BIN = 4  # px; detail is judged this coarsely, so that very blurred objects count too
_DETAIL_SIGMA = 4.0  # bins
_NOISE_MARGIN = 5.0  # standard deviations
_ROUNDING = 1e-5  # of a plane on 0..1


def saturation(radius: Array, max_radius: float) -> Array:
    """Return 0 where a radius was measured, rising to 1 where it is at `max_radius`."""
    low, high = (fraction * max_radius for fraction in _NEAR_LIMIT)
    return np.asarray(np.clip((radius - low) / (high - low), 0, 1), np.float32)


def saturated_detail(grey: Array, radius: Array, max_radius: float) -> float:
    """Return the fraction of a plane's detail that lies where the map is saturated.

    An empty area may have any radius, so it does not count.
    """
    shape = (max(1, grey.shape[0] // _BIN), max(1, grey.shape[1] // _BIN))
    small = resize(grey, shape)
    noise = measure_noise(grey)
    variance = noise.variance(small) * noise.grain / _BIN**2 + _ROUNDING**2
    power = np.square(small - gaussian(small, _DETAIL_SIGMA))
    detail = np.maximum(power - _NOISE_MARGIN**2 * variance, 0)
    beyond = detail * saturation(resize(radius, shape), max_radius)
    return float(beyond.sum() / detail.sum()) if detail.any() else 0.0
