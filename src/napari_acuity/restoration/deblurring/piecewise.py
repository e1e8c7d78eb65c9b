"""Deconvolving the parts of a plane, each with its own PSF, and joining them without seams."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Tile, tile_around, tiles
from napari_acuity.imaging.intensity import luminance
from napari_acuity.restoration.deblurring.blind.plausibility import plausibility
from napari_acuity.restoration.deblurring.hyper_laplacian import deconvolve_plane
from napari_acuity.restoration.deblurring.statistics import Signal

_TILE = 256  # px; a scattered part is worked on only in the tiles that it touches
_SMALLEST_MARGIN = 16  # px


def correction(
    plane: Array, psf: Array, weights: Array, trust: Array, signal: Signal, strength: float
) -> Array:
    """Return what deconvolution adds to a plane, multiplied by this PSF's (Y, X) `weights`.

    The corrections of parts whose weights sum to 1 add up to a seamless whole. Where the PSF
    is not plausible nothing is added, so a wrong map does no harm.
    """
    added = np.zeros_like(plane)
    for tile in _occupied_tiles(weights, max(_SMALLEST_MARGIN, len(psf))):
        part = plane[tile.padded]
        fit = plausibility(luminance(part), psf, signal.local_noise(part))
        weight = weights[tile.core] * fit[tile.inside]
        if weight.any():
            confidence = trust[tile.padded] * fit**2
            change = deconvolve_plane(part, psf, signal, strength=strength, trust=confidence) - part
            added[tile.core] = (change[tile.inside].T * weight.T).T
    return added


def _occupied_tiles(weights: Array, margin: int) -> list[Tile]:
    """Return the tiles in which a map is not zero, each shrunk to where it is not."""
    occupied = []
    for tile in tiles(weights.shape, _TILE):
        used = weights[tile.core] > 0
        if used.any():
            rows, columns = (
                slice(span.start + int(found[0]), span.start + int(found[-1]) + 1)
                for span, found in zip(
                    tile.core, map(np.flatnonzero, (used.any(1), used.any(0))), strict=True
                )
            )
            occupied.append(tile_around((rows, columns), weights.shape, margin))
    return occupied
