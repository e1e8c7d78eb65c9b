"""The unsharp mask whose strength follows local blur (X. Zhu 2013, section 1.2.1)."""

from __future__ import annotations

import math

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, square
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.psf import gaussian_psf
from napari_acuity.maps.blur.blur_map import FLAT
from napari_acuity.restoration.deblurring.blind.psf_shape import in_square

_FINE, _COARSE = 0.7, 2.5  # px: the band that is amplified; finer detail is noise
_CORING = 2.0  # detail below this many deviations of the noise is not amplified
_UNTOUCHED_BELOW = 0.4  # of the blur map


def unsharp_reach(scale: float) -> int:
    """Return how many pixels the mask reaches to each side."""
    return math.ceil(_COARSE * scale)


def sharpen(plane: Array, blur: Array, regions: Array, amount: float, scale: float) -> Array:
    """Add detail to a float32 plane in proportion to its blur map (eq. 1.7).

    Only the luminance changes, and only within its local range: no colour fringes and no halos.
    """
    grey = luminance(plane)
    smooth, model = gaussian(grey, _COARSE * scale), measure_noise(grey)
    detail = gaussian(grey, _FINE * scale) - smooth
    wide = gaussian_psf(_COARSE * scale)
    band = in_square(gaussian_psf(_FINE * scale), len(wide)) - wide
    noise = _CORING * np.sqrt(model.passed_by(band) * model.variance(smooth))
    detail = np.sign(detail) * np.maximum(np.abs(detail) - noise, 0)

    visible = gaussian((regions != FLAT).astype(np.float32), _COARSE * scale)
    strength = amount * visible * np.maximum(blur - _UNTOUCHED_BELOW, 0) / (1 - _UNTOUCHED_BELOW)

    window = square(unsharp_reach(scale))
    sharp = np.clip(grey + strength * detail, cv2.erode(grey, window), cv2.dilate(grey, window))
    restored: Array = plane + (sharp - grey).reshape(grey.shape + (1,) * (plane.ndim - 2))
    return restored
