"""Noticing parallax or sway that is left after the global alignment.

In each block of two neighbouring planes, the difference is explained twice: by a change of blur
and brightness alone, and with a shift as well. The block moved if the shift explains much more.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import cv2
import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.imaging.filters import gaussian, gradients, magnitude
from napari_acuity.stacking.preparation.thumbnails import binned

_MOST_PIXELS = 70_000  # a larger thumbnail is halved
_LEAST_FRACTION = 0.04  # of the detail; twice that if there is only one pair of planes
_BLOCK = 14  # pixels across
_SMOOTHING = 1.0  # σ in pixels
_MOST_REMAINING = 0.4  # of the difference that blur and brightness leave
_LEAST_SHIFT = 0.3  # pixels
_LEAST_TEXTURE = 0.15  # of the blocks' mean squared gradient


def has_remaining_motion(pairs: Iterable[Sequence[Array]], covered: Array) -> bool:
    """Tell whether parts of the scene moved in most of these pairs of aligned thumbnails."""
    side = 2 if covered.size > _MOST_PIXELS else 1
    inside = binned(covered, side) == 1
    fractions = [moved_fraction(binned(a, side), binned(b, side), inside) for a, b in pairs]
    return median(fractions) > _LEAST_FRACTION * (2 if len(fractions) == 1 else 1)


def moved_fraction(first: Array, second: Array, covered: Array) -> float:
    """Return the fraction of the detail in two aligned planes that moved with its surroundings."""
    if min(first.shape) < 2 * _BLOCK:
        return 0.0
    scale = float(np.ptp(first)) or 1.0
    mean = gaussian((first + second - 2 * first.mean()) / (2 * scale), _SMOOTHING)
    difference = gaussian((second - first) / scale, _SMOOTHING)
    down, across = gradients(mean)
    slope = magnitude(down, across)
    # With the slope, bright areas may grow, as blur makes them do in a gamma-encoded picture.
    nuisance = [np.ones_like(mean), mean, cv2.Laplacian(mean, -1), slope, slope * mean, slope**2]
    terms = np.stack([_blocks(term) for term in (*nuisance, down, across, difference)], -2)
    products = (terms @ terms.swapaxes(-1, -2)).astype(float)
    _, without_shift = _solved(products, len(nuisance))
    solution, with_shift = _solved(products, len(nuisance) + 2)
    shift = solution[..., -2:]
    texture = products[..., -2, -2] + products[..., -3, -3]
    detailed = (texture > _LEAST_TEXTURE * texture.mean()) & _blocks(covered).all(-1)
    moved = detailed & (with_shift < _MOST_REMAINING * without_shift)
    moved &= np.linalg.norm(shift, axis=-1) > _LEAST_SHIFT
    return float(_with_a_neighbour(shift * moved[..., None]).sum() / max(detailed.sum(), 1))


def _blocks(plane: Array) -> Array:
    """Return a (rows, columns, pixels) array of a plane's blocks."""
    rows, columns = (length // _BLOCK for length in plane.shape)
    blocks = plane[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
    return blocks.swapaxes(1, 2).reshape(rows, columns, -1)


def _solved(products: Array, count: int) -> tuple[Array, Array]:
    """Fit the last term with the first `count`. Returns their factors and the squared residual."""
    normal, target = products[..., :count, :count], products[..., :count, -1:]
    solution = np.linalg.solve(normal + np.eye(count) * (1e-5 * normal + 1e-20), target)
    return solution[..., 0], products[..., -1, -1] - (solution * target).sum((-1, -2))


def _with_a_neighbour(shift: Array) -> Array:
    """Mark the blocks that moved in about the same way as one beside them."""
    agreeing = np.zeros(shift.shape[:2], bool)
    for one, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        apart = np.linalg.norm(shift[one] - shift[other], axis=-1)
        alike = apart < 0.3 * np.linalg.norm(shift[one] + shift[other], axis=-1)
        agreeing[one] |= alike
        agreeing[other] |= alike
    return agreeing
