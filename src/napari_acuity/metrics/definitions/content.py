"""H, Q and Qpro, from the singular values of each patch's gradients (X. Zhu 2013, chapter 3)."""

from __future__ import annotations

from functools import cache

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.imaging.noise import noise_residual
from napari_acuity.metrics.definitions.noise import noise
from napari_acuity.metrics.pooling import (
    Mask,
    UndefinedScoreError,
    at_centres,
    known,
    on_image_grid,
    require_size,
)

SIDE = 8  # px, of a patch
FALSE_ALARM_RATE = 0.001  # δ: the fraction of patches of pure noise that count as structure

_PATCH = (SIDE, SIDE)
_ROOT = FALSE_ALARM_RATE ** (1 / (SIDE**2 - 1))
_Q_THRESHOLD = ((1 - _ROOT) / (1 + _ROOT)) ** 0.5  # eq. 3.34 solved for τ: 0.234
# The best of 65 centres is more coherent by chance than one is. A fraction δ of two million
# patches of white Gaussian noise exceeds this coherence.
_QPRO_THRESHOLD = 0.353
_LEAST_NOISE = 1e-6  # of the plane's span; less is the rounding of float32
_TWICE_FILTERED = 70 / 36  # what two passes of `noise_residual` multiply white noise by
_NOISY_FRACTION = 0.5  # of the pixels; with fewer, the estimate would measure edges, not noise


def h(grey: Array, mask: Mask = None, noise_sigma: float | None = None) -> float:
    """Return the patches' mean of H, the larger singular value over the noise variance."""
    return _mean(_patch_h(grey, mask, noise_sigma), mask)


def h_map(grey: Array, mask: Mask = None, noise_sigma: float | None = None) -> Array:
    """Return each patch's H."""
    return on_image_grid(_patch_h(grey, mask, noise_sigma), _PATCH, grey.shape)


def q(grey: Array, mask: Mask = None, structure: Array | None = None) -> float:
    """Return Q (Algorithm 2), over the `structured_patches` of this image or of another."""
    return _mean(_patch_content(grey, structure, curved=False), mask)


def q_map(grey: Array, mask: Mask = None) -> Array:
    """Return each structured patch's Q, and 0 for the others."""
    return on_image_grid(_patch_content(grey, None, curved=False), _PATCH, grey.shape)


def qpro(grey: Array, mask: Mask = None, structure: Array | None = None) -> float:
    """Return Qpro (section 3.3.3), over the `structured_patches` of this image or of another."""
    return _mean(_patch_content(grey, structure, curved=True), mask)


def qpro_map(grey: Array, mask: Mask = None) -> Array:
    """Return each structured patch's Qpro, and 0 for the others."""
    return on_image_grid(_patch_content(grey, None, curved=True), _PATCH, grey.shape)


def structured_patches(grey: Array, *, curved: bool = False) -> Array:
    """Mark the patches that are too coherent to be noise: for Q, or with `curved` for Qpro."""
    return _is_structured(strength_and_coherence(grey, curved=curved)[1], curved)


def strength_and_coherence(grey: Array, *, curved: bool = False) -> tuple[Array, Array]:
    """Return each patch's larger singular value and its coherence (eqs. 3.31 and 3.41).

    With `curved`, the gradients are also rotated around each of the patch's pixels, and the most
    coherent result is taken.
    """
    require_size(grey, SIDE)
    energy, anisotropy = _gradient_moments(grey, _rotations() if curved else _rotations()[:0])
    larger = np.sqrt((energy + anisotropy) / 2)
    smaller = np.sqrt(np.maximum(energy - anisotropy, 0) / 2)
    return larger, (larger - smaller) / np.where(energy > 0, larger + smaller, 1)


def _patch_content(grey: Array, structure: Array | None, *, curved: bool) -> Array:
    strength, coherence = strength_and_coherence(grey, curved=curved)
    counts = _is_structured(coherence, curved) if structure is None else structure
    return np.where(counts, strength * coherence, 0)  # eqs. 3.30 and 3.37


def _is_structured(coherence: Array, curved: bool) -> Array:
    return np.greater_equal(coherence, _QPRO_THRESHOLD if curved else _Q_THRESHOLD)


def _patch_h(grey: Array, mask: Mask, noise_sigma: float | None) -> Array:
    strength, _ = strength_and_coherence(grey)
    if noise_sigma is None:
        noise_sigma = _noise_beyond_detail(grey, mask)
    return strength / noise_sigma**2  # eq. 3.28


def _noise_beyond_detail(grey: Array, mask: Mask) -> float:
    """Estimate the noise at the very highest frequencies, by filtering for it twice.

    An estimate that rose with fine detail would make H fall as the image comes into focus.
    """
    residual = noise_residual(grey - grey.min())
    is_noisy = np.abs(residual) > _LEAST_NOISE * np.ptp(grey)
    sigma = noise(residual, mask, "fast") / _TWICE_FILTERED
    if not sigma or is_noisy.mean(where=True if mask is None else mask) < _NOISY_FRACTION:
        raise UndefinedScoreError("it has no noise to divide by, so give noise_sigma")
    return sigma


def _mean(values: Array, mask: Mask) -> float:
    return float(known(values if mask is None else values[at_centres(mask, _PATCH)]).mean())


@cache
def _rotations() -> Array:
    """Return (centre, cos or sin, pixel) of twice the angle from each centre to each pixel."""
    rows, columns = np.indices(_PATCH).reshape(2, -1)
    doubled = 2 * np.arctan2(rows - rows[:, None], columns - columns[:, None])
    return np.stack([np.cos(doubled), np.sin(doubled)], axis=1)


@kernel
def _gradient_moments(grey: Array, rotations: Array) -> tuple[Array, Array]:
    """Return each patch's sum and greatest difference of squared singular values.

    With a gradient as a complex number g, these are Σ|g|² and |Σg²|. Rotating g by an angle
    rotates g² by twice that, and leaves the sum as it is (eq. 3.40).
    """
    energy = np.empty((grey.shape[0] // SIDE, grey.shape[1] // SIDE))
    anisotropy = np.empty_like(energy)
    real, imaginary = np.empty(SIDE * SIDE), np.empty(SIDE * SIDE)
    for row, column in np.ndindex(energy.shape):
        patch = grey[row * SIDE : (row + 1) * SIDE, column * SIDE : (column + 1) * SIDE]
        total = along = across = 0.0
        for y in range(SIDE):
            above, below = max(y - 1, 0), min(y + 1, SIDE - 1)
            for x in range(SIDE):
                left, right = max(x - 1, 0), min(x + 1, SIDE - 1)
                gy = (patch[below, x] - patch[above, x]) * (0.5 if below - above == 2 else 1.0)
                gx = (patch[y, right] - patch[y, left]) * (0.5 if right - left == 2 else 1.0)
                real[y * SIDE + x], imaginary[y * SIDE + x] = gx * gx - gy * gy, 2 * gx * gy
                total += gx * gx + gy * gy
                along += gx * gx - gy * gy
                across += 2 * gx * gy
        best = along * along + across * across
        for centre in range(len(rotations)):
            along = across = 0.0
            for pixel in range(SIDE * SIDE):
                cos, sin = rotations[centre, 0, pixel], rotations[centre, 1, pixel]
                along += real[pixel] * cos + imaginary[pixel] * sin
                across += imaginary[pixel] * cos - real[pixel] * sin
            best = max(best, along * along + across * across)
        energy[row, column], anisotropy[row, column] = total, np.sqrt(best)
    return energy, anisotropy
