"""BISHARP: the finest diagonal detail of the local contrast (Gvozden, Grgic and Grgic 2018)."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.metrics.pooling import (
    Mask,
    UndefinedScoreError,
    at_centres,
    on_image_grid,
    require_size,
)

_EXPONENT = 3.75  # α of eq. 2
_PERCENTILE = 0.25  # per cent from the bottom, eq. 6
_LOW_PASS = (0.02807382, -0.060944743, -0.073386624, 0.41472545, 0.7973934)  # half of "qmf9"
_HIGH_PASS = np.array(_LOW_PASS + _LOW_PASS[-2::-1]) * (-1) ** np.arange(9)
_CELL = (2, 2)  # the pixels of one wavelet coefficient
_MAP_WINDOW = 7  # coefficients
_MAP_DEPTH = 12  # decades below the strongest contrast, at which the map is floored


def bisharp(grey: Array, mask: Mask = None) -> float:
    """Return the score of Algorithm 1."""
    detail, log_unit = _diagonal_detail(grey)
    values = detail.ravel() if mask is None else detail[at_centres(mask, _CELL)]
    shifted = _low_percentile(values) - float(values.min()) if values.size else 0.0  # eq. 5
    if shifted <= 0:
        raise UndefinedScoreError("it has no diagonal detail")
    return float(np.log10(shifted)) + log_unit


def bisharp_map(grey: Array, mask: Mask = None) -> Array:
    """Return the log of the strongest coefficient near each pixel, which the score follows."""
    detail, log_unit = _diagonal_detail(grey)
    strength = np.abs(detail) if mask is None else np.abs(detail) * at_centres(mask, _CELL)
    strongest = cv2.dilate(strength, np.ones((_MAP_WINDOW, _MAP_WINDOW), np.uint8))
    local = np.log10(np.maximum(strongest, 10.0**-_MAP_DEPTH)) + log_unit
    return on_image_grid(local, _CELL, grey.shape)


def _diagonal_detail(grey: Array) -> tuple[Array, float]:
    """Return the contrast map's diagonal wavelet band, and the log of the unit that it is in.

    The unit is the plane's own range, because a power of 3.75 can overflow float32.
    """
    require_size(grey, len(_HIGH_PASS))
    low, high = cv2.minMaxLoc(grey)[:2]
    if high - low < np.finfo(np.float32).tiny:
        raise UndefinedScoreError("it is constant")
    contrast = _local_contrast(cv2.copyMakeBorder(grey, 1, 1, 1, 1, cv2.BORDER_REFLECT), high - low)
    band = cv2.sepFilter2D(contrast, -1, _HIGH_PASS, _HIGH_PASS, borderType=cv2.BORDER_REFLECT_101)
    return np.ascontiguousarray(band[1::2, 1::2]), _EXPONENT * float(np.log10(high - low))


@kernel
def _local_contrast(padded: Array, unit: float) -> Array:
    """Raise the standard deviation of each 3 x 3 window to the power of 3.75 (eqs. 2 and 3)."""
    contrast = np.empty((padded.shape[0] - 2, padded.shape[1] - 2), np.float32)
    scale, ninth, floor = np.float32(1 / unit), np.float32(1 / 9), np.float32(1e-16)
    for y in range(contrast.shape[0]):
        for x in range(contrast.shape[1]):
            total = squares = np.float32(0)
            for down in range(3):
                for across in range(3):
                    step = (padded[y + down, x + across] - padded[y + 1, x + 1]) * scale
                    total += step
                    squares += step * step
            variance = max((squares - total * total * ninth) * ninth, floor)
            contrast[y, x] = variance * variance / np.sqrt(np.sqrt(np.sqrt(variance)))
    return contrast


def _low_percentile(values: Array) -> float:
    """Return MATLAB's ``prctile``, but no less than the second value: the first is shifted to 0."""
    rank = min(max(values.size * _PERCENTILE / 100 - 0.5, 1), values.size - 1)
    above = int(np.ceil(rank))
    lowest = np.sort(np.partition(values, above)[: above + 1])
    return float(np.interp(rank, np.arange(above + 1), lowest))
