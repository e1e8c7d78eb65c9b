"""The standard deviation of the noise, block by block (T. Zhu 2016, section 3.5)."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.noise import noise_residual
from napari_acuity.metrics.pooling import (
    Block,
    Mask,
    block_means,
    blocks,
    fitting_block,
    known,
    on_image_grid,
    require_size,
)

_SIDE = 32  # px, of a block, as in the author's program
_SMALLEST = 8  # px: the thesis's own region
_SMOOTHINGS = np.logspace(-3, 5, 33)  # the weights of roughness that cross-validation tries
_MEAN_OF_HALF_NORMAL = np.sqrt(2 / np.pi)


def noise(grey: Array, mask: Mask = None, estimator: str = "gcv") -> float:
    """Return the median of the blocks' estimates, so that textured blocks have little effect."""
    return float(np.median(known(block_noise(grey, mask, estimator)[0])))


def noise_map(grey: Array, mask: Mask = None, estimator: str = "gcv") -> Array:
    """Return each block's estimate."""
    return on_image_grid(*block_noise(grey, mask, estimator), grey.shape)


def block_noise(grey: Array, mask: Mask, estimator: str) -> tuple[Array, Block]:
    """Return each block's estimate, NaN where too little of it counts, and the blocks' size."""
    require_size(grey, _SMALLEST)
    block = fitting_block(grey.shape, _SIDE)
    if estimator == "fast":  # Immerkær (1996)
        residual = np.pad(np.abs(noise_residual(grey))[1:-1, 1:-1], 1, "edge")
        return block_means(residual, block, mask) / _MEAN_OF_HALF_NORMAL, block
    sigma = np.array([_cross_validated(row) for row in blocks(grey, block)])
    return (sigma if mask is None else sigma * block_means(mask, block, mask)), block


def _cross_validated(patches: Array) -> Array:
    """Smooth each patch as generalised cross-validation prefers, and measure what that removes.

    The smoother penalises the squared Laplacian, so it only scales the coefficients of the
    cosine transform (Garcia 2010), and all smoothings are tried in one matrix product.
    """
    from scipy.fft import dctn

    count, height, width = patches.shape
    centred = np.subtract(patches, patches[:, :1, :1], dtype=np.float64)
    power = dctn(centred, axes=(1, 2), norm="ortho").reshape(count, -1) ** 2
    down, across = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in (height, width))
    removed = 1 - 1 / (1 + np.outer(np.add.outer(down, across) ** 2, _SMOOTHINGS))
    residuals, freedom = power @ removed**2, removed.sum(axis=0)
    best = np.argmin(residuals / freedom**2, axis=1)
    sigma: Array = np.sqrt(residuals[np.arange(count), best] / freedom[best])
    return sigma
