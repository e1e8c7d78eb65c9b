"""Canny's detector with thresholds chosen for each block (T. Zhu 2016, section 6.3.2)."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import tiles
from napari_acuity.imaging.filters import magnitude

_BLOCK = 64  # pixels
# A pixel is uniform, texture or edge by its gradient, in multiples of what noise alone gives.
_TEXTURE, _EDGE = 3, 8
_FEW = 0.002  # of a block's pixels
_MANY = 0.3
# The fraction of a block's pixels that pass its high threshold, for each class of block.
_PASSING = {"smooth": 0.0, "texture": 0.1, "hybrid": 0.3, "strong edge": 0.6}
_LOW_OVER_HIGH = 0.4
_HIGH = 100  # the high threshold in OpenCV's whole numbers


def distributed_canny(down: Array, across: Array, noise: float) -> Array:
    """Return the edge pixels, from the gradients and the σ that noise gives each of them.

    Each block's gradients are scaled by its threshold, so that hysteresis can follow an edge from
    one block into the next.
    """
    slope = magnitude(down, across)
    scaled = np.empty((2, *slope.shape), np.int16)
    for tile in tiles(slope.shape, _BLOCK):
        sampled = slope[tile.core][::2, ::2].ravel() / noise
        rank = int((1 - _PASSING[classify(sampled)]) * (len(sampled) - 1))
        threshold = noise * max(np.partition(sampled, rank)[rank], _TEXTURE)
        for whole, gradient in zip(scaled, (across, down), strict=True):
            whole[tile.core] = (gradient[tile.core] * (_HIGH / threshold)).clip(-(2**14), 2**14)
    return np.asarray(cv2.Canny(*scaled, _LOW_OVER_HIGH * _HIGH, _HIGH, L2gradient=True) > 0)


def classify(magnitudes: Array) -> str:
    """Name a block's class from its gradients, in multiples of the noise's."""
    edges = np.count_nonzero(magnitudes > _EDGE) / magnitudes.size
    if edges > _FEW:
        return "strong edge" if edges >= _MANY else "hybrid"
    return (
        "texture" if np.count_nonzero(magnitudes > _TEXTURE) > _FEW * magnitudes.size else "smooth"
    )
