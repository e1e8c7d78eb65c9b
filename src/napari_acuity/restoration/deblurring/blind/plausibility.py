"""Finding the places where an image is too sharp to have been blurred by a PSF."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian
from napari_acuity.restoration.deblurring.periodic import PeriodicGrid, power

_STOP_BAND = 0.01  # a frequency counts as removed where the PSF's power is under this × Laplacian
_WINDOW = 4.0  # px
_NOISE_ALLOWANCE = 1.5
# In simulations the true PSF leaves about 0.1, one twice too wide 0.4, and a sharp picture 0.6.
_PLAUSIBLE, _IMPLAUSIBLE = 0.25, 0.42


def plausibility(grey: Array, psf: Array, noise: Array | float) -> Array:
    """Tell, from 1 to 0 at each pixel, whether a picture can have been blurred by this PSF.

    A sharper part holds detail at frequencies that the PSF would have removed, and deconvolving
    it would ring. That detail is compared with all the detail that the PSF removes.
    """
    grid = PeriodicGrid(grey.shape, psf.shape)
    transfer, spectrum = grid.transfer(psf), grid.spectrum(grid.extended(grey - grey.mean()))
    stop_band = 1 - power(transfer) / (power(transfer) + _STOP_BAND * grid.laplacian)
    impossible, detail = (
        gaussian(grid.values(band * spectrum)[grid.seen] ** 2, _WINDOW)
        for band in (stop_band, 1 - transfer)
    )
    impossible -= _NOISE_ALLOWANCE * noise**2 * float(np.mean(stop_band**2))
    excess = np.sqrt(np.maximum(impossible, 0) / np.maximum(detail, np.finfo(np.float32).tiny))
    fit: Array = np.clip((_IMPLAUSIBLE - excess) / (_IMPLAUSIBLE - _PLAUSIBLE), 0, 1)
    return fit
