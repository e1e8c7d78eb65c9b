"""The variance and the mean squared gradient (X. Zhu 2013, section 2.1)."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import box_mean, gradient_energy, gradients
from napari_acuity.metrics.pooling import Mask, as_bytes, require_size

_WINDOW = 11  # px, the side of the patches in section 2.1.2


def variance(grey: Array, mask: Mask = None) -> float:
    """Return the variance of the intensities."""
    require_size(grey, 2)
    # Subtracting one pixel makes a constant exactly zero, and keeps precision under an offset.
    centred = grey - grey.flat[0 if mask is None else mask.argmax()]
    return float(cv2.meanStdDev(centred, mask=as_bytes(mask))[1].item() ** 2)


def variance_map(grey: Array, mask: Mask = None) -> Array:
    """Return the variance in a window around each pixel."""
    centred = grey - grey.mean(dtype=np.float64)
    local: Array = box_mean(centred * centred, _WINDOW) - box_mean(centred, _WINDOW) ** 2
    return np.maximum(local, 0)


def gradient(grey: Array, mask: Mask = None) -> float:
    """Return the mean squared gradient (eq. 2.8)."""
    require_size(grey, 2)
    total = sum(cv2.norm(part, cv2.NORM_L2SQR, as_bytes(mask)) for part in gradients(grey))
    return float(total / (grey.size if mask is None else np.count_nonzero(mask)))


def gradient_map(grey: Array, mask: Mask = None) -> Array:
    """Return the mean squared gradient in a window around each pixel."""
    return gradient_energy(grey, _WINDOW)
