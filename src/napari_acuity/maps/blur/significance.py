"""Where a plane has enough detail for blur to be seen at all (T. Zhu 2016, section 4.4)."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import box_mean
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.noise import noise_residual
from napari_acuity.metrics.definitions.jnd import NEIGHBOURHOOD, ViewingConditions, jnd_on

_NOISE_WINDOW = 33  # px; noise is measured locally because photon noise follows brightness
_STRONGEST_GRAIN = 10.0  # grey levels; anything rougher is texture
_SAMPLED_BLOCKS = 12  # along each axis
_QUIET_PERCENTILE = 20  # of blocks, by their roughness
_GRAIN_RANGE = 1.3  # how much stronger grain gets than in the quiet blocks
_GRAIN_WEIGHT = 1.6  # grain makes steeper slopes than white noise of its deviation

# The variance of 64 samples of noise exceeds this multiple of the true one once in 10,000 times.
_NOISE_ALLOWANCE = 1.8


def grain_limit(picture: Array) -> float:
    """Return an upper limit for the grain on 0..255, from the smooth parts of a picture on 0..1."""
    tops, lefts = (
        range(0, length, max(_NOISE_WINDOW, length // _SAMPLED_BLOCKS))
        for length in picture.shape[:2]
    )
    blocks = (picture[y : y + _NOISE_WINDOW, x : x + _NOISE_WINDOW] for y in tops for x in lefts)
    levels = np.array([_roughness(luminance(block), 2).mean() for block in blocks])
    quiet = 255 * float(np.percentile(levels, _QUIET_PERCENTILE))
    return min(_GRAIN_RANGE * quiet, _STRONGEST_GRAIN)


def local_noise(grey: Array, most_grain: float) -> Array:
    """Estimate the noise around each pixel, as the deviation of white noise with the same effect.

    Demosaicing leaves a colour camera's noise weak between neighbours, and strong two pixels
    apart. Texture does the same, but unlike such grain it is even stronger four pixels apart.
    """
    at_one, at_two, at_four = (
        box_mean(_roughness(grey, spacing), _NOISE_WINDOW) for spacing in (1, 2, 4)
    )
    grain = np.minimum(at_two - np.maximum(at_four - at_two, 0), most_grain)
    noise: Array = at_one + _GRAIN_WEIGHT * np.maximum(grain - at_one, 0)
    return noise


def significant(grey: Array, noise: Array, viewing: ViewingConditions) -> Array:
    """Mark where the local deviation without the noise exceeds the JND (eq. 4.18)."""
    precise = grey.astype(np.float64)  # a variance is a small difference of large sums
    mean = box_mean(precise, NEIGHBOURHOOD)
    variance = box_mean(precise * precise, NEIGHBOURHOOD) - mean * mean
    threshold = jnd_on(mean.astype(np.float32), viewing)
    visible: Array = variance > threshold * threshold + _NOISE_ALLOWANCE * noise * noise
    return visible


def _roughness(grey: Array, spacing: int) -> Array:
    """Return what Immerkær (1996) averages to estimate noise, from pixels this far apart."""
    roughness: Array = math.sqrt(math.pi / 2) * np.abs(noise_residual(grey, spacing))
    return roughness
