"""Steps up and down a Gaussian pyramid, and filling holes with them."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array


def halve(plane: Array) -> Array:
    """Go down a Gaussian pyramid. Pixel ``i`` of the result lies on pixel ``2 i``."""
    smaller: Array = cv2.pyrDown(plane)
    return smaller


def double(plane: Array, shape: tuple[int, ...]) -> Array:
    """Go up a Gaussian pyramid, to the `shape` that `halve` came from."""
    larger: Array = cv2.pyrUp(plane, dstsize=(shape[1], shape[0]))
    return larger


def fill_smoothly(values: Array, trust: Array) -> Array:
    """Keep `values` where `trust` is 1, and fill them in from around where it is 0.

    This is push-pull interpolation: weighted means at ever coarser scales fill ever larger holes.
    """
    if max(values.shape[:2]) == 1:
        return values
    coarse_trust = halve(trust)
    coarse = halve(values * trust) / np.maximum(coarse_trust, np.finfo(np.float32).tiny)
    # A coarse pixel stands for four, so a quarter of them known is enough to trust it.
    surroundings = double(fill_smoothly(coarse, np.minimum(4 * coarse_trust, 1)), values.shape)
    filled: Array = trust * values + (1 - trust) * surroundings
    return filled
