"""Deconvolving the parts of a plane, each by its own PSF, and joining them without seams."""

from __future__ import annotations

import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.filters import gaussian
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.tiles import Tile, tile_around, tiles
from napari_acuity.restoration.deblurring.hyper_laplacian import Signal, deconvolve_plane
from napari_acuity.restoration.deblurring.periodic import PeriodicGrid, power

_TILE = 256  # px; a scattered part is worked on only in the tiles that it touches
_SMALLEST_MARGIN = 16  # px

_STOP_BAND = 0.01  # a frequency counts as removed where the PSF's power is under this × Laplacian
_WINDOW = 4.0  # px
_NOISE_ALLOWANCE = 1.5
# In simulations the true PSF leaves about 0.1, one twice too wide 0.4, and a sharp picture 0.6.
_PLAUSIBLE, _IMPLAUSIBLE = 0.25, 0.42


def correction(
    plane: Array, psf: Array, share: Array, trust: Array, signal: Signal, strength: float
) -> Array:
    """Return what deconvolution adds to a plane, times a (Y, X) map of this PSF's `share`.

    The corrections of parts whose shares sum to 1 add up to a seamless whole. Where the
    PSF is not plausible nothing is added, so a wrong map does no harm.
    """
    added = np.zeros_like(plane)
    for tile in _occupied_tiles(share, max(_SMALLEST_MARGIN, len(psf))):
        part = plane[tile.padded]
        fit = plausibility(luminance(part), psf, signal)
        weight = share[tile.core] * fit[tile.inside]
        if weight.any():
            believed = trust[tile.padded] * fit**2
            change = deconvolve_plane(part, psf, signal, strength=strength, trust=believed) - part
            added[tile.core] = (change[tile.inside].T * weight.T).T
    return added


def plausibility(grey: Array, psf: Array, signal: Signal) -> Array:
    """Tell, from 1 to 0 at each pixel, whether a picture can have been blurred by this PSF.

    A sharper part holds detail at frequencies that the PSF would have removed, and deconvolving
    it would ring. That detail is weighed against all that blurring by the PSF takes away.
    """
    grid = PeriodicGrid(grey.shape, psf.shape)
    transfer, spectrum = grid.transfer(psf), grid.spectrum(grid.extended(grey - signal.mean))
    stop_band = 1 - power(transfer) / (power(transfer) + _STOP_BAND * grid.laplacian)
    impossible, detail = (
        gaussian(grid.values(band * spectrum)[grid.seen] ** 2, _WINDOW)
        for band in (stop_band, 1 - transfer)
    )
    impossible -= _NOISE_ALLOWANCE * signal.noise**2 * float(np.mean(stop_band**2))
    excess = np.sqrt(np.maximum(impossible, 0) / np.maximum(detail, np.finfo(np.float32).tiny))
    fit: Array = np.clip((_IMPLAUSIBLE - excess) / (_IMPLAUSIBLE - _PLAUSIBLE), 0, 1)
    return fit


def _occupied_tiles(share: Array, margin: int) -> list[Tile]:
    """Return the tiles in which a map is not zero, each shrunk to where it is not."""
    occupied = []
    for tile in tiles(share.shape, _TILE):
        used = share[tile.core] > 0
        if used.any():
            rows, columns = (
                slice(span.start + int(found[0]), span.start + int(found[-1]) + 1)
                for span, found in zip(
                    tile.core, map(np.flatnonzero, (used.any(1), used.any(0))), strict=True
                )
            )
            occupied.append(tile_around((rows, columns), share.shape, margin))
    return occupied
