"""Centring, resizing and measuring an estimated PSF, which is a float32 square of odd size."""

from __future__ import annotations

from collections.abc import Iterable

import cv2
import numpy as np
from scipy import ndimage, signal

from napari_acuity.core.arrays import Array

_INTERPOLATION_RIPPLE = 0.01  # of the PSF's peak
_LIGHTEST_ISLAND = 0.06  # of the PSF's sum; lighter islands are noise
_CLEARLY_PRESENT = 0.1  # of the PSF's peak
# An estimate has faint false tails, which may reach the border. These limits lie above them.
_MOST_ON_BORDER = 0.2  # of the PSF's peak
_MOST_NEAR_BORDER = 0.1  # of the PSF's sum, in the two outermost rings of pixels


def point_psf(size: int) -> Array:
    """Return the PSF that does not blur."""
    return np.pad(np.ones((1, 1), np.float32), size // 2)


def is_point(psf: Array) -> bool:
    """Tell whether a PSF leaves an image unchanged."""
    return bool(np.count_nonzero(psf) == 1)


def centred(psf: Array, size: int, zoom: float = 1) -> Array:
    """Put a PSF's centre of mass in the middle of a square, so that it does not shift the image."""
    centre = np.array(ndimage.center_of_mass(psf))
    # Bilinear weights keep the centre of mass exact; cubic ones keep the PSF thin.
    moved = ndimage.affine_transform(
        psf,
        np.eye(2) / zoom,
        centre - size // 2 / zoom,
        (size, size),
        order=3 if zoom == 1 else 1,
        mode="grid-constant",
    )
    moved[moved < _INTERPOLATION_RIPPLE * moved.max()] = 0
    return np.asarray(moved / moved.sum(), np.float32) if moved.any() else point_psf(size)


def pruned(psf: Array, faintest: float) -> Array:
    """Remove small islands, and values below the fraction `faintest` of the peak."""
    psf = psf * (psf > faintest * psf.max())
    _, islands = cv2.connectedComponents((psf > 0).astype(np.uint8))
    weights = np.bincount(islands.ravel(), psf.ravel())
    kept: Array = psf * (weights >= min(_LIGHTEST_ISLAND * weights.sum(), weights.max()))[islands]
    return kept


def reach(psf: Array) -> int:
    """Return how far the blur extends from the middle along Y or X, ignoring faint values."""
    return int(np.abs(np.argwhere(psf > _CLEARLY_PRESENT * psf.max()) - len(psf) // 2).max())


def touches_border(psf: Array) -> bool:
    """Tell whether the blur probably continues beyond a PSF's square."""
    from_border = len(psf) // 2 - np.abs(np.indices(psf.shape) - len(psf) // 2).max(0)
    clear = psf > _CLEARLY_PRESENT * psf.max()
    return not is_point(psf) and bool(
        psf[from_border == 0].max() > _MOST_ON_BORDER * psf.max()
        or psf[clear & (from_border <= 1)].sum() > _MOST_NEAR_BORDER
    )


def likeness(first: Array, second: Array) -> float:
    """Return the correlation of two PSFs at their best shift, which is 1 for equal ones."""
    overlap = signal.correlate(first, second).max()
    return float(overlap / np.linalg.norm(first) / np.linalg.norm(second))


def in_square(psfs: Array, size: int) -> Array:
    """Pad or cut the last two axes to `size`, keeping the pixel ``shape // 2`` in the middle."""
    start = psfs.shape[-1] // 2 + size - size // 2
    padded = np.pad(psfs, [(0, 0)] * (psfs.ndim - 2) + [(size, size)] * 2)
    return np.ascontiguousarray(padded[..., start : start + size, start : start + size])


def trimmed(psfs: Array, sizes: Iterable[int]) -> Array:
    """Cut a stack of PSFs to the first of the odd `sizes` that loses only zeros."""
    count = np.count_nonzero(psfs)
    smaller = (in_square(psfs, size) for size in sizes if size < psfs.shape[-1])
    return next((cut for cut in smaller if np.count_nonzero(cut) == count), psfs)
