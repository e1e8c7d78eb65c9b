"""Where a plane has enough detail for blur to be seen at all (T. Zhu 2016, section 4.4)."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.filters import box_mean
from napari_acuity.imaging.noise import noise_residual
from napari_acuity.metrics.jnd import NEIGHBOURHOOD, ViewingConditions, jnd_on

NOISE_WINDOW = 33  # px; noise is measured locally because photon noise follows brightness

# The variance of 64 samples of noise stays under this multiple of the true one, bar 1 in 10,000.
_NOISE_ALLOWANCE = 1.8


def local_noise(grey: Array) -> Array:
    """Estimate the noise's standard deviation about each pixel (Immerkær 1996)."""
    return math.sqrt(math.pi / 2) * box_mean(np.abs(noise_residual(grey)), NOISE_WINDOW)


def significant(grey: Array, noise: Array, viewing: ViewingConditions) -> Array:
    """Mark where the local deviation, less the noise's, exceeds the JND (eq. 4.18)."""
    precise = grey.astype(np.float64)  # a variance is a small difference of large sums
    mean = box_mean(precise, NEIGHBOURHOOD)
    variance = box_mean(precise * precise, NEIGHBOURHOOD) - mean * mean
    threshold = jnd_on(mean.astype(np.float32), viewing)
    visible: Array = variance > threshold * threshold + _NOISE_ALLOWANCE * noise * noise
    return visible
