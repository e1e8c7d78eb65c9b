"""The colour mosaics of astronomical cameras, which save their frames as the sensor gives them."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array

PATTERNS = ("RGGB", "GRBG", "GBRG", "BGGR")


def demosaic(mosaic: Array, pattern: str) -> Array:
    """Interpolate a mosaic of 8 or 16 bits bilinearly to RGB. `pattern` is its top left corner."""
    import cv2

    native = np.ascontiguousarray(mosaic, mosaic.dtype.newbyteorder("="))
    return np.asarray(cv2.cvtColor(native, getattr(cv2, f"COLOR_Bayer{pattern}2RGB")))
