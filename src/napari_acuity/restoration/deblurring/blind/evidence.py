"""Comparing PSFs by how likely they make the image.

The cost that the estimation minimises cannot compare them: it favours the PSF with no blur. But a
sharp image's gradients are nearly uncorrelated, with a variance that changes from place to place.
So the image is filtered with a PSF's inverse, and scored by the likelihood of that model. The
filter's determinant is part of the likelihood, which makes the scores of all filters comparable.
"""

from __future__ import annotations

import cv2
import numpy as np
from scipy import fft

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, square
from napari_acuity.restoration.deblurring.blind.psf_shape import point_psf
from napari_acuity.restoration.deblurring.blind.scales import Scale
from napari_acuity.restoration.deblurring.periodic import PeriodicGrid, power

_RINGS = 16  # of frequencies; few enough that the zeros of a disc are not whitened away
_HIGHEST_FREQUENCY = 0.55  # cycles per pixel; the corners of the spectrum join the last ring
# The inverse is limited by an error of the PSF, relative to its ring, and by noise.
_REGULARISERS = ((0.1, 0.001), (0.5, 0.01))
_VARIANCE_WINDOW = 4.0  # px
_LEAST_VARIANCE = 0.2  # of the mean variance, so that empty areas do not decide
_TINY = 1e-12


class Evidence:
    """Scores PSFs on the image at one scale."""

    def __init__(self, scale: Scale) -> None:
        self._grid = grid = PeriodicGrid(scale.grey.shape, (scale.psf_size,) * 2)
        self._spectrum = grid.spectrum(grid.extended(scale.grey - scale.grey.mean()))
        inner = cv2.erode(scale.known.astype(np.uint8), square(scale.psf_size // 3), borderValue=0)
        self._scored = inner > 0 if inner.any() else np.ones(inner.shape, bool)
        frequency = np.hypot(fft.fftfreq(grid.shape[0])[:, None], fft.rfftfreq(grid.shape[1]))
        self._ring = np.minimum(_RINGS * np.sqrt(frequency / _HIGHEST_FREQUENCY), _RINGS - 0.5)
        self._without_blur = self._cost(point_psf(1))

    def of(self, psf: Array) -> float:
        """Return the log-likelihood per pixel that a PSF gains over no blur.

        Only a PSF's shape counts. An even, round softness scores about 0, because the scene itself
        may be that soft.
        """
        return self._without_blur - self._cost(psf)

    def _cost(self, psf: Array) -> float:
        transfer, laplacian = self._grid.transfer(psf), np.maximum(self._grid.laplacian, 1e-4)
        passed = power(transfer) + _TINY
        numerator, typical = transfer.conj() * np.sqrt(laplacian / passed), self._ring_mean(passed)
        return min(
            self._cost_of_filter(numerator / np.sqrt(passed + error * typical + noise * laplacian))
            for error, noise in _REGULARISERS
        )

    def _cost_of_filter(self, inverse: Array) -> float:
        """Whiten the filtered image ring by ring, and return its negative log-likelihood."""
        inverse = inverse / np.sqrt(self._ring_mean(power(self._spectrum * inverse)))
        filtered = self._grid.values(self._spectrum * inverse)[self._grid.seen]
        variance = gaussian(filtered * filtered, _VARIANCE_WINDOW)[self._scored]
        variance += _LEAST_VARIANCE * variance.mean() + _TINY
        return float(np.log(variance).mean() - np.log(power(inverse) + _TINY**2).mean()) / 2

    def _ring_mean(self, values: Array) -> Array:
        """Return, at each frequency, the mean of the values at about the same radius."""
        rings = self._ring.astype(int).ravel()
        counts = np.bincount(rings)
        filled = np.flatnonzero(counts)
        means = np.bincount(rings, values.ravel())[filled] / counts[filled]
        logarithms = np.interp(self._ring, filled + 0.5, np.log(means + _TINY))
        return np.asarray(np.exp(logarithms), np.float32)
