"""What the simulations share: a blur that varies over the picture, and an 8-bit camera."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import correlate
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.imaging.psf import disc_psf


def varying_blur(
    plane: Array,
    blur: Callable[[Array, float], Array],
    amounts: Array,
    levels: Iterable[float],
    step: float,
) -> Array:
    """Blur a float32 plane by a (Y, X) map of `amounts`.

    Each pixel blends ``blur(plane, level)`` at the two `levels` about its own, `step` apart.
    """
    blurred = np.zeros_like(plane)
    for level in levels:
        share = np.maximum(1 - np.abs(amounts - level) / step, 0)
        blurred += (blur(plane, level).T * share.T).T
    return blurred


def defocused(plane: Array, radius: float) -> Array:
    """Blur a float32 plane with a disc."""
    return correlate(plane, disc_psf(radius))


def recorded(light: Array, noise: float, rng: np.random.Generator) -> Array:
    """Add white noise of this σ to values on 0..255, and round them to uint8."""
    return to_dtype(light + rng.normal(0, noise, light.shape), np.uint8)
