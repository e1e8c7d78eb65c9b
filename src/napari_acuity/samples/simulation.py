"""What the simulations share: a blur that varies over the picture, and an 8-bit camera."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from scipy import ndimage

from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import COLOUR_SAMPLES
from napari_acuity.core.errors import require_between
from napari_acuity.imaging.filters import correlate
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.imaging.psf import disc_psf, gaussian_psf


def varying_blur(
    plane: Array,
    blur: Callable[[Array, float], Array],
    amounts: Array,
    levels: Iterable[float],
    step: float,
) -> Array:
    """Blur a float32 plane by a (Y, X) map of `amounts`.

    Each pixel is a blend of ``blur(plane, level)`` at the two `levels` nearest to its own amount.
    The levels are `step` apart.
    """
    blurred = np.zeros_like(plane)
    for level in levels:
        weight = np.maximum(1 - np.abs(amounts - level) / step, 0)
        blurred += (blur(plane, level).T * weight.T).T
    return blurred


def defocused(plane: Array, radius: float) -> Array:
    """Blur a float32 plane with a disc."""
    return correlate(plane, disc_psf(radius))


def recorded(
    light: Array, noise: float, rng: np.random.Generator, *, gain: float = 0.0, grain: float = 0.0
) -> Array:
    """Add a camera's noise to values on 0..255, and round them to uint8.

    Parameters
    ----------
    light : array
        One or more planes, with Y and X last, or followed by an axis of 3 or 4 colours.
    noise : float
        The σ of the read noise, in grey levels.
    gain : float
        The grey levels that one photon gives. 0 means no photon noise.
    grain : float
        The σ in pixels of a Gaussian that correlates the noise, as demosaicing does. The variance
        of the noise stays the same. 0 means white noise.
    """
    require_between("gain", gain, 0)
    require_between("grain", grain, 0)
    error = rng.normal(0, noise, light.shape)
    if gain:
        photons = np.maximum(light, 0) / gain
        error += gain * (rng.poisson(photons) - photons)
    if grain:
        is_colour = light.ndim > 2 and light.shape[-1] in COLOUR_SAMPLES
        weights = gaussian_psf(grain).sum(0)
        for axis in (-3, -2) if is_colour else (-2, -1):
            error = ndimage.correlate1d(error, weights / np.linalg.norm(weights), axis)
    return to_dtype(light + error, np.uint8)
