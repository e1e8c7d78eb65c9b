"""Checking a PSF against the zeros that it must leave in a picture's spectrum.

Edges give a PSF's outline to about half a pixel, and in fine texture that error halves the gain
of deconvolution. A disc's rings of zeros give its radius to a few hundredths of a pixel. A PSF
whose zeros are missing from the spectrum would ring, so it is replaced by a Gaussian.
"""

from __future__ import annotations

import math

import cv2
import numpy as np
from scipy import fft

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian
from napari_acuity.imaging.psf import disc_psf, gaussian_psf
from napari_acuity.restoration.crops import richest_windows
from napari_acuity.restoration.deblurring.blind.psf_shape import in_square
from napari_acuity.restoration.deblurring.periodic import laplacian_spectrum, power

_BLOCK = 64  # px, of the blocks whose spectra are averaged
_LAGS = (2 * _BLOCK, 2 * _BLOCK)  # holds a block's autocorrelation
_NARROWEST_RADIUS = 1.6  # px; a narrower disc has almost no ring below Nyquist's frequency
_WIDEST_RADIUS = _BLOCK / 6  # the rings of a wider disc are too close to resolve
_RADIUS_FACTORS = np.geomspace(0.6, 1.4, 15)  # times the radius that the edges suggest
_FINE_FACTORS = np.linspace(0.97, 1.03, 5)
_CONTRADICTION = 0.03  # of log-likelihood, at each frequency
_NO_ZEROS = np.ones((1, 1))
_LARGEST_SAMPLE = 384  # px
_MASK_RAMP = 13  # px; a harder outline of the usable pixels would fill the zeros
_SCORING_STEPS = 8
_NOISE_PERCENTILE = 20  # of the frequencies: a first guess at the noise


def cross_checked(psf: Array, grey: Array, usable: Array, cautious: bool) -> Array:
    """Return a PSF found from edges, or the round one that the plane's spectrum prefers.

    Only if `cautious` can that be a Gaussian: the zeros of real camera shake are partly filled,
    but its PSF is still useful.
    """
    spectrum = _spectrum_of(grey, usable)
    if spectrum is None:
        return psf
    disc = _likeliest_disc(psf, spectrum)
    if disc is not None and spectrum.misfit(disc) < min(map(spectrum.misfit, (psf, _NO_ZEROS))):
        return _resized(disc, len(psf))
    return _unless_contradicted(psf, spectrum) if cautious else psf


def made_safe(psf: Array, grey: Array, usable: Array) -> Array:
    """Return a PSF, or a Gaussian as wide if the `usable` pixels of a plane lack its zeros."""
    (window,) = richest_windows(usable, _LARGEST_SAMPLE)
    spectrum = _spectrum_of(grey[window], usable[window])
    return psf if spectrum is None else _unless_contradicted(psf, spectrum)


def _spectrum_of(grey: Array, usable: Array) -> _Spectrum | None:
    """Return None for too few pixels, or pixels without detail."""
    if min(grey.shape) < _BLOCK + 2:
        return None
    spectrum = _Spectrum(grey, usable)
    return spectrum if spectrum.measured.all() else None


def _unless_contradicted(psf: Array, spectrum: _Spectrum) -> Array:
    if spectrum.misfit(psf) <= spectrum.misfit(_NO_ZEROS) + _CONTRADICTION:
        return psf
    sigma = 1 / math.sqrt(4 * math.pi * float((psf * psf).sum()))  # it averages as many pixels
    return _resized(gaussian_psf(sigma), len(psf))


def _likeliest_disc(psf: Array, spectrum: _Spectrum) -> Array | None:
    offsets = np.arange(len(psf)) - len(psf) // 2
    radius = math.sqrt(2 * float((psf * (offsets[:, None] ** 2 + offsets**2)).sum()))
    widest = min(_WIDEST_RADIUS, len(psf) / 2 / _FINE_FACTORS[-1])
    radii = [r for r in radius * _RADIUS_FACTORS if _NARROWEST_RADIUS <= r < widest]
    if not radii:
        return None
    rough = min(radii, key=lambda r: spectrum.misfit(disc_psf(r)))
    return min(map(disc_psf, rough * _FINE_FACTORS), key=spectrum.misfit)


def _resized(psf: Array, size: int) -> Array:
    fitted = in_square(psf, size)
    return np.asarray(fitted / fitted.sum())


class _Spectrum:
    """The power spectrum of a plane's slopes, by Welch's method, over its usable blocks."""

    def __init__(self, grey: Array, usable: Array) -> None:
        inner = cv2.erode(usable.astype(np.uint8), np.ones((_MASK_RAMP, _MASK_RAMP)))
        weight = gaussian(inner.astype(np.float32), _MASK_RAMP / 6)[:-1, :-1]
        tapers = _blocks(weight) * np.outer(*[np.hanning(_BLOCK + 2)[1:-1].astype(np.float32)] * 2)
        slopes = np.diff(grey, axis=0)[:, :-1], np.diff(grey, axis=1)[:-1]
        measured = sum(power(fft.rfft2(_blocks(s) * tapers)).mean((0, 1)) for s in slopes)
        self.measured = np.ravel(measured).astype(float)
        self._taper_lags = fft.irfft2(power(fft.rfft2(tapers, _LAGS)).mean((0, 1), dtype=float))

        down, across = np.broadcast_arrays(fft.fftfreq(_BLOCK)[:, None], fft.rfftfreq(_BLOCK))
        slope_gain = laplacian_spectrum((_BLOCK, _BLOCK)).ravel()
        white = slope_gain + 1 / _BLOCK  # white noise's slopes, through the taper
        self._noise = np.percentile(self.measured / white, _NOISE_PERCENTILE) * white
        # The sharp scene's log spectrum: a bent power law, the camera's own softness, and waves
        # around the circle. It can take any smooth shape, but no rings.
        log, angle = np.log(white), np.arctan2(down, across).ravel()
        softness = (2 * np.pi * np.hypot(down, across).ravel()) ** 2
        waves = [wave(turns * angle) for turns in (2, 4) for wave in (np.cos, np.sin)]
        self._terms = np.stack([np.ones_like(log), log, log**2, softness, *waves])

    def misfit(self, psf: Array) -> float:
        """Return Whittle's negative log-likelihood of a PSF, with the scene and noise fitted."""
        passed = self._through_taper(psf)
        noise = self._noise
        clear = (self.measured / (self.measured + 3 * noise)) ** 2  # where noise hides little
        scene = _least_squares(self._terms * clear, np.log(self.measured / passed) * clear)
        for _ in range(_SCORING_STEPS):
            signal = passed * np.exp(np.einsum("t,tf->f", scene, self._terms))
            expected = signal + noise
            slopes = np.vstack([self._terms * signal, noise]) / expected
            step = _least_squares(slopes, self.measured / expected - 1)
            step /= max(1, np.abs(step).max())
            scene, noise = scene + step[:-1], noise * math.exp(step[-1])
        return float(np.mean(np.log(expected) + self.measured / expected))

    def _through_taper(self, psf: Array) -> Array:
        """Return a PSF's power spectrum as tapered blocks show it, with its zeros partly filled."""
        psf_lags = fft.irfft2(power(fft.rfft2(psf.astype(float), _LAGS)))
        passed: Array = np.abs(fft.rfft2(psf_lags * self._taper_lags)[::2, ::2]).ravel()
        return passed


def _blocks(plane: Array) -> Array:
    """Return a view of blocks that overlap by half."""
    blocks = np.lib.stride_tricks.sliding_window_view(plane, (_BLOCK, _BLOCK))
    return blocks[:: _BLOCK // 2, :: _BLOCK // 2]


def _least_squares(terms: Array, target: Array) -> Array:
    """Fit (term, frequency) to a target, with a slight ridge, and no threaded sums."""
    normal = np.einsum("sf,tf->st", terms, terms) + np.eye(len(terms))
    return np.linalg.solve(normal, np.einsum("tf,f->t", terms, target))
