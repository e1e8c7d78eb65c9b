"""Gradient statistics times wavelet detail (Chen and Bovik 2011)."""

from __future__ import annotations

import json
import math
from functools import cache
from importlib.resources import files

import cv2
import numpy as np
import pywt

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gradients, magnitude
from napari_acuity.metrics.definitions.energy import variance
from napari_acuity.metrics.pooling import (
    Block,
    Mask,
    UndefinedScoreError,
    as_bytes,
    at_centres,
    block_means,
    fitting_block,
    known,
    on_image_grid,
    require_size,
)

CLASSIFIER_FILE = "blur_classifier.json"  # written by scripts/train_blur_classifier.py

# Gradients are counted as if the image had this standard deviation, or the classifier would take
# a faint image for a blurred one. Steep gradients are rare, so the bins widen.
_STANDARD_CONTRAST = 50
_BIN_STARTS = (0, 1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128)
_RAREST = 1e-5  # the fraction below which a bin counts as empty
_WAVELET = "sym4"
_SMALLEST = 16  # px, two lengths of the wavelet
_BAND_BLOCK = 32  # coefficients, which cover the fovea's 64 px
_ACTIVE_LUMINANCE = 20
_POOLED_FRACTION = 0.1
_CLASSIFIER_EXPONENT = 0.61  # r0 of eq. 6; the exponent of the detail is 1 - r0


def multiscale_gradient(grey: Array, mask: Mask = None) -> float:
    """Return the blur quality score of eq. 6."""
    detail, block = _block_detail(grey, mask)
    is_active = block_means(grey, block, mask) > _ACTIVE_LUMINANCE
    active = detail[is_active & ~np.isnan(detail)]
    ranked = np.sort(active if active.size else known(detail))  # a dark frame has none active
    pooled = ranked[-math.ceil(_POOLED_FRACTION * ranked.size) :].mean()
    return float(_combined(gradient_features(grey, mask), pooled))


def multiscale_gradient_map(grey: Array, mask: Mask = None) -> Array:
    """Return the score with each block's own detail, and the whole image's classification."""
    detail, block = _block_detail(grey, mask)
    return on_image_grid(_combined(gradient_features(grey, mask), detail), block, grey.shape)


def gradient_features(grey: Array, mask: Mask = None) -> Array:
    """Return the log of the histogram of gradient magnitudes, which the classifier judges."""
    contrast = variance(grey, mask) ** 0.5
    if contrast == 0:
        raise UndefinedScoreError("it is constant")
    down, across = (np.diff(grey, axis=axis, append=grey.take([-1], axis)) for axis in (0, 1))
    levels = cv2.convertScaleAbs(magnitude(down, across), alpha=_STANDARD_CONTRAST / contrast)
    counts = cv2.calcHist([levels], [0], as_bytes(mask), [256], [0, 256]).ravel().astype(float)
    features: Array = np.log(np.add.reduceat(counts, _BIN_STARTS) / counts.sum() + _RAREST)
    return features


def _combined(features: Array, detail: Array) -> Array:
    weights, bias = _classifier()
    quality = 100 / (1 + np.exp(-(features @ weights + bias)))  # eq. 1 is 100 P(sharp)
    combined: Array = quality**_CLASSIFIER_EXPONENT * detail ** (1 - _CLASSIFIER_EXPONENT)
    return combined


def _block_detail(grey: Array, mask: Mask) -> tuple[Array, Block]:
    """Return each block's detail score at the first level (eq. 3), and its size in pixels."""
    require_size(grey, _SMALLEST)
    detail = _detail_map(grey)
    block = fitting_block(detail.shape, _BAND_BLOCK)
    counted = None if mask is None else at_centres(mask, (2, 2))
    slope = magnitude(*gradients(detail))
    return block_means(slope, block, counted), (2 * block[0], 2 * block[1])


def _detail_map(grey: Array) -> Array:
    """Add the magnitudes of the horizontal and the vertical band of a wavelet transform."""
    wavelet = pywt.Wavelet(_WAVELET)
    low, high = np.array([wavelet.rec_lo, wavelet.rec_hi], np.float32)
    horizontal, vertical = (
        cv2.sepFilter2D(grey, -1, across, down, borderType=cv2.BORDER_REFLECT)[1::2, 1::2]
        for across, down in ((low, high), (high, low))
    )
    detail: Array = np.abs(horizontal) + np.abs(vertical)
    return detail


@cache
def _classifier() -> tuple[Array, float]:
    """Load the weights and the bias that turn features into the log odds of being sharp."""
    stored = json.loads(
        files("napari_acuity.metrics.definitions").joinpath(CLASSIFIER_FILE).read_text()
    )
    return np.array(stored["weights"]), stored["bias"]
