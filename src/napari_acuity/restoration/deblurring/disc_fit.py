"""Telling defocus by the rings of zeros that a disc leaves in a picture's spectrum.

Edges give a PSF's outline to about half a pixel, which in texture costs half the gain of
deconvolution. The rings give a disc's radius to a few hundredths.
"""

from __future__ import annotations

import math

import cv2
import numpy as np
from scipy import fft

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.noise import noise_sigma
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.restoration.deblurring.periodic import power

_BLOCK = 64  # px, of the blocks whose spectra are averaged
_NARROWEST_RADIUS = 1.6  # px; a narrower disc has next to no ring below Nyquist's frequency
_WIDEST_RADIUS = _BLOCK / 6  # the rings of a wider disc are too close to resolve
_RADIUS_FACTORS = np.geomspace(0.6, 1.4, 15)  # times the radius that the edges suggest
_FINE_FACTORS = np.linspace(0.97, 1.03, 5)
_SCORING_STEPS = 8
_LEAST_NOISE = 1e-4  # of the plane's standard deviation


def disc_if_likelier(psf: Array, grey: Array, usable: Array) -> Array:
    """Return the disc that explains a plane's spectrum best, or `psf` if that does better."""
    offsets = np.arange(len(psf)) - len(psf) // 2
    radius = math.sqrt(2 * float((psf * (offsets[:, None] ** 2 + offsets**2)).sum()))
    widest = min(_WIDEST_RADIUS, len(psf) / 2 / _FINE_FACTORS[-1])
    radii = [r for r in radius * _RADIUS_FACTORS if _NARROWEST_RADIUS <= r < widest]
    if not radii or min(grey.shape) < _BLOCK + 2:
        return psf
    spectrum = _Spectrum(grey, usable)
    if not spectrum.measured.all():
        return psf
    rough = min(radii, key=lambda r: spectrum.misfit(disc_psf(r)))
    disc = min(map(disc_psf, rough * _FINE_FACTORS), key=spectrum.misfit)
    if spectrum.misfit(disc) >= spectrum.misfit(psf):
        return psf
    return np.pad(disc, (len(psf) - len(disc)) // 2)


class _Spectrum:
    """The power spectrum of a plane's slopes, by Welch's method, over its usable blocks."""

    def __init__(self, grey: Array, usable: Array) -> None:
        taper = np.outer(*[np.hanning(_BLOCK + 2)[1:-1]] * 2)
        self._taper = (taper / np.sqrt((taper**2).sum())).astype(np.float32)
        inner = cv2.erode(usable.astype(np.uint8), np.ones((7, 7))).astype(np.float32)
        weight = cv2.blur(inner, (5, 5))[:-1, :-1]
        slopes = np.stack([np.diff(grey, axis=0)[:, :-1], np.diff(grey, axis=1)[:-1]]) * weight
        blocks = np.lib.stride_tricks.sliding_window_view(slopes, (_BLOCK, _BLOCK), (1, 2))
        blocks = blocks[:, :: _BLOCK // 2, :: _BLOCK // 2] * self._taper
        self.measured = power(fft.rfft2(blocks)).sum(0).mean((0, 1)).ravel().astype(float)

        down, across = np.broadcast_arrays(fft.fftfreq(_BLOCK)[:, None], fft.rfftfreq(_BLOCK))
        slope_gain = (4 - 2 * np.cos(2 * np.pi * down) - 2 * np.cos(2 * np.pi * across)).ravel()
        noise = max(noise_sigma(grey), _LEAST_NOISE * float(grey.std()))
        self._noise = noise**2 * float(np.mean(weight**2)) * (slope_gain + 1 / _BLOCK)
        # The sharp scene's log spectrum: a parabola in log frequency, smooth around the circle.
        log, angle = np.log(slope_gain + 1 / _BLOCK), np.arctan2(down, across).ravel()
        waves = [wave(turns * angle) for turns in (2, 4) for wave in (np.cos, np.sin)]
        self._terms = np.stack([np.ones_like(log), log, log**2, *waves])

    def misfit(self, psf: Array) -> float:
        """Return Whittle's negative log-likelihood of a PSF, with the scene and noise fitted."""
        passed = self._through_taper(psf)
        scene = np.zeros(len(self._terms))
        scene[0], noise = math.log(self.measured.sum() / passed.sum()), self._noise
        for _ in range(_SCORING_STEPS):
            signal = passed * np.exp(np.einsum("t,tf->f", scene, self._terms))
            expected = signal + noise
            slopes = np.vstack([self._terms * signal, noise]) / expected
            information = np.einsum("sf,tf->st", slopes, slopes) + np.eye(len(slopes))
            score = np.einsum("tf,f->t", slopes, self.measured / expected - 1)
            step = np.linalg.solve(information, score)
            step /= max(1, np.abs(step).max())
            scene, noise = scene + step[:-1], noise * math.exp(step[-1])
        return float(np.mean(np.log(expected) + self.measured / expected))

    def _through_taper(self, psf: Array) -> Array:
        """Return a PSF's power spectrum as tapered blocks show it, with its zeros partly filled."""
        shape = (2 * _BLOCK, 2 * _BLOCK)
        of_psf, of_taper = (
            fft.irfft2(power(fft.rfft2(values.astype(float), shape)))
            for values in (psf, self._taper)
        )
        passed: Array = np.abs(fft.rfft2(of_psf * of_taper)[::2, ::2]).ravel()
        return passed
