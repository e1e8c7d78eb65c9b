"""What a camera does to the light after it was blurred: clipping, and the gamma curve."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import square
from napari_acuity.restoration.deblurring.statistics import Signal

_NEARLY_CLIPPED = 0.9  # of the range; cameras compress highlights before they clip them
_HIGHLIGHT_MARGIN = 3  # px
_MOST_HIGHLIGHTS = 0.2  # of the plane; more is white paper or sky, whose edges are useful

# The sRGB curve. It is a straight line near black, so negative values pass through it too.
_EXPONENT, _OFFSET, _SLOPE, _KNEE = 2.4, 0.055, 12.92, 0.04045


def highlights(plane: Array) -> Array:
    """Mark the clipped highlights, whose outlines are sharp under any blur."""
    signal = Signal.of(plane, noise=0)
    level = signal.floor + _NEARLY_CLIPPED * (signal.ceiling - signal.floor)
    bright = (np.atleast_3d(plane) >= level).any(2).astype(np.uint8)
    near: Array = cv2.dilate(bright, square(_HIGHLIGHT_MARGIN)) > 0
    return near if signal.is_clipped and near.mean() < _MOST_HIGHLIGHTS else np.zeros_like(near)


def may_have_gamma(dtype: np.dtype, shape: tuple[int, ...]) -> bool:
    """Tell whether a plane may be a photograph. Grey data with more than 8 bits is linear."""
    return dtype == np.uint8 or len(shape) == 3


def to_linear(encoded: Array) -> Array:
    """Turn float32 sRGB values on 0..1 into values that are proportional to the light."""
    curved = ((np.maximum(encoded, _KNEE) + _OFFSET) / (1 + _OFFSET)) ** _EXPONENT
    return np.where(encoded > _KNEE, curved, encoded / _SLOPE)


def from_linear(linear: Array) -> Array:
    """Undo `to_linear`."""
    curved = (1 + _OFFSET) * np.maximum(linear, _KNEE / _SLOPE) ** (1 / _EXPONENT) - _OFFSET
    return np.where(linear > _KNEE / _SLOPE, curved, linear * _SLOPE)
