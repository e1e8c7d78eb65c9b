"""A quick estimate of white noise, from the finest detail of a plane.

It misses grain and photon noise. `noise_measurement.measure_noise` finds both.
"""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array, median, sampling_step
from napari_acuity.imaging.filters import correlate

# The second difference along both axes (Immerkær 1996). It cancels ramps and straight edges
# along the axes. It is scaled here so that white noise keeps its standard deviation.
_SECOND_DIFFERENCES = np.outer([1, -2, 1], [1, -2, 1]).astype(np.float32) / 6
MEDIAN_OF_HALF_NORMAL = 0.6745
_SAMPLED_VALUES = 2**15


def noise_residual(grey: Array, spacing: int = 1) -> Array:
    """Return what remains of a float32 plane when its smooth structure is removed.

    The differences are those of pixels `spacing` apart.
    """
    weights = np.zeros((2 * spacing + 1, 2 * spacing + 1), np.float32)
    weights[::spacing, ::spacing] = _SECOND_DIFFERENCES
    return correlate(grey, weights)


def noise_sigma(grey: Array) -> float:
    """Estimate the standard deviation of white noise, undisturbed by edges.

    Areas that are exactly flat, such as black borders and clipped highlights, hold no noise and
    do not count.
    """
    if min(grey.shape) < 3:
        return 0.0
    step = sampling_step(grey.size, _SAMPLED_VALUES)
    windows = np.lib.stride_tricks.sliding_window_view(grey, (3, 3))[::step, ::step]
    values = windows.transpose(2, 3, 0, 1).reshape(9, -1).astype(np.result_type(grey, np.float32))
    residual = (_SECOND_DIFFERENCES.reshape(9, 1) * values).sum(0)[np.ptp(values, axis=0) > 0]
    return median(np.abs(residual)) / MEDIAN_OF_HALF_NORMAL if residual.size else 0.0
