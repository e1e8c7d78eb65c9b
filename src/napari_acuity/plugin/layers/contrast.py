"""Contrast limits that fit a result."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.imaging.intensity import Range

_SAMPLES = 1_000_000
_PERCENTILES = (0.1, 99.99)  # of black and white; a few hot pixels must not darken the image
_MOST_CLIPPED = 0.05  # the fraction of the pixels that may lie beyond a limit
_MOST_OVERSHOOT = 0.25  # how far white may lie above the upper limit, as a fraction of the window
_LEAST_USED = 0.25  # the fraction of the window that the values must reach


def fitted_contrast(data: Any, plane_ndim: int, limits: Range) -> tuple[Range, Range]:
    """Return contrast limits for a result, and a range for their slider that holds all values.

    The input's `limits` are kept where they suit, so that before and after look alike. They often
    do not, since napari takes them from one plane, which may be far out of focus. Of lazy data,
    only the first plane is read.
    """
    if not isinstance(data, np.ndarray):
        data = to_numpy(data[(0,) * (data.ndim - plane_ndim)])
    values = data.flat[:: math.ceil(data.size / _SAMPLES) | 1].astype(float)
    values = values[np.isfinite(values)]
    low, high = limits
    if not values.size or values.min() == values.max():
        return (low, high), (low, high)
    black, white = np.percentile(values, _PERCENTILES).tolist()
    reach = (white - low) / (high - low)
    too_dark = reach < _LEAST_USED and data.dtype != np.uint8
    if np.mean(values > high) > _MOST_CLIPPED or reach > 1 + _MOST_OVERSHOOT or too_dark:
        high = white
    if np.mean(values < low) > _MOST_CLIPPED or low >= high:
        low = black
    if low >= high:
        low, high = float(values.min()), float(values.max())
    extremes = [float(value) for value in (np.nanmin(data), np.nanmax(data)) if np.isfinite(value)]
    return (low, high), (min(low, limits[0], *extremes), max(high, limits[1], *extremes))
