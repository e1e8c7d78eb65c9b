"""Gabor spectra of a plane's gradients, measured and expected (X. Zhu 2013, eqs. 4.3 to 4.7).

The Gabor responses of a window are its tapered Fourier transform. Their power is summed in a few
directions and rings of frequency, within which a blur's spectrum hardly changes.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.noise_model import NoiseModel

WINDOW = 41  # px (section 4.4)
STRIDE = 8  # px between windows, about the width of the taper's power
DIRECTIONS = 4

_SIDE = 48  # of the transform: the first fast length that holds a window
# Below these rings lies the scene's layout. Above them, beyond 0.36 cycles per pixel, demosaicing
# and compression shape the spectrum more than the lens does.
RINGS = range(2, 18)
_OVERSAMPLING = 3  # of expected spectra, so that a PSF and a window fit without wrapping round
_NOISE_BAND = 0.4  # cycles per pixel, above which little but noise is left
_GRAIN_CUTOFF = 0.3  # cycles per pixel, at which demosaicing has halved the noise's power
_COARSE_GRAIN_SIGMA = 0.9  # px over which a camera's noise reduction spreads the noise
_GRAIN_RINGS = slice(8, None)  # from 0.2 cycles per pixel
_STRONGEST_GRAIN = 0.04  # a standard deviation; anything rougher is texture
_NOISE_WINDOWS = 32  # along each axis
_QUIET_PERCENTILE = 20  # of windows, by their power
_QUIET_BIAS = 1.1  # that percentile of pure noise lies this far below its mean
LEAST_NOISE = 1e-4  # keeps the likelihood of a noise-free picture finite
_LOWEST_FREQUENCY = 0.02  # cycles per pixel, below which a scene's spectrum levels off


def _taper() -> Array:
    profile = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / (WINDOW / 4)) ** 2)
    return np.asarray(np.outer(profile, profile) / np.square(profile).sum(), np.float32)


def _frequencies(side: int) -> tuple[Array, Array]:
    return fft.fftfreq(side)[:, None], fft.rfftfreq(side)[None]


def _pooling() -> sparse.csr_array:
    """Return the matrix that sums a half spectrum into directions and rings."""
    down, across = np.broadcast_arrays(*_frequencies(_SIDE))
    ring = np.rint(np.hypot(down, across) * _SIDE).astype(int)
    direction = np.rint(np.arctan2(down, across) / np.pi * DIRECTIONS).astype(int) % DIRECTIONS
    used = np.isin(ring, RINGS) & ((across > 0) | (down > 0))  # the rest mirror these
    bins = (direction * len(RINGS) + ring - RINGS.start)[used]
    return sparse.csr_array(
        (np.ones(len(bins), np.float32), (bins, np.flatnonzero(used))),
        (DIRECTIONS * len(RINGS), used.size),
    )


_TAPER = _taper()
_POOLING = _pooling()

COUNTS: Array = _POOLING.sum(axis=1).reshape(DIRECTIONS, -1)
"""The number of Gabor responses in each direction and ring."""


def windows_of(grey: Array) -> Array:
    """Return a view of the window about the middle of each `STRIDE` x `STRIDE` cell.

    The last cells may overhang the plane. A window has one more row and column, for its gradients.
    """
    before = (WINDOW + 1 - STRIDE) // 2
    padded = np.pad(grey, [(before, before + -length % STRIDE) for length in grey.shape], "reflect")
    return sliding_window_view(padded, (WINDOW + 1, WINDOW + 1))[::STRIDE, ::STRIDE]


def measured_power(windows: Array) -> Array:
    """Return the summed power of a row of windows, as (windows, directions, rings)."""
    return _pooled(_gradient_power(windows))


def noise_floor(windows: Array) -> float:
    """Return the σ of the white noise that explains the highest frequencies of quiet windows.

    In a JPEG this is more than the noise model finds, because it includes compression artefacts.
    """
    band = np.hypot(*_frequencies(_SIDE)) > _NOISE_BAND
    gain = _gradient_gain(_SIDE)[band]
    variances = [(_gradient_power(row)[:, band] / gain).mean(1) for row in _sampled(windows)]
    return _quiet_deviation(np.concatenate(variances))


def white_and_grain(noise: NoiseModel) -> tuple[float, Array]:
    """Split noise into the σ of its white part, and a response's variance under the rest."""
    side = _SIDE * _OVERSAMPLING
    frequency = np.hypot(*_frequencies(side))
    power = noise.sigma**2 * noise.power(frequency).astype(np.float64)
    white = float(power[frequency > _NOISE_BAND].mean())
    grain = _through_window((_gradient_gain(side) * np.maximum(power - white, 0))[None])[0]
    return white**0.5, np.maximum(grain, 0)


def possible_grains(windows: Array) -> list[Array]:
    """Return a response's variance under fine and under coarse grain, fitted to quiet windows.

    Blurred texture can hide grain from the noise model, which needs some flat areas.
    """
    frequency = np.hypot(*_frequencies(_SIDE * _OVERSAMPLING))
    fine = 1 / (1 + (frequency / _GRAIN_CUTOFF) ** 6)
    coarse = np.exp(-((2 * np.pi * _COARSE_GRAIN_SIGMA * frequency) ** 2))
    power = np.concatenate([measured_power(row) for row in _sampled(windows)])
    grains = []
    for shape in _through_window(_gradient_gain(_SIDE * _OVERSAMPLING) * np.stack([fine, coarse])):
        variances = (power / shape)[..., _GRAIN_RINGS].sum((1, 2)) / COUNTS[:, _GRAIN_RINGS].sum()
        grains.append(shape * min(_quiet_deviation(variances), _STRONGEST_GRAIN) ** 2)
    return grains


def noise_spectrum() -> Array:
    """Return a response's variance under white noise of variance 1 (eq. 4.7)."""
    spectrum: Array = _through_window(_gradient_gain(_SIDE * _OVERSAMPLING)[None])[0]
    return spectrum


def blur_spectra(psfs: list[Array], slopes: tuple[float, ...], shrink: float) -> Array:
    """Return a response's variance for each slope and PSF (eq. 4.6).

    The sharp scene's gradients have a power of frequency to the slope. The PSFs' pixels are
    `shrink` times as fine as the plane's.
    """
    down, across = _frequencies(_SIDE * _OVERSAMPLING)

    def transfer(psf: Array) -> Array:
        phase = -2j * np.pi * np.arange(len(psf)) / shrink
        rows = np.einsum("fy,yx->fx", np.exp(down * phase), psf)
        response: Array = np.einsum("fx,gx->fg", rows, np.exp(across.T * phase))
        return np.square(np.abs(response))

    transfers = np.array([transfer(psf) for psf in psfs])
    frequency = np.hypot(np.hypot(down, across), _LOWEST_FREQUENCY)
    return np.array([_through_window(transfers * frequency**slope) for slope in slopes])


def _sampled(windows: Array) -> Array:
    rows, columns = (-(-length // _NOISE_WINDOWS) for length in windows.shape[:2])
    sample: Array = windows[::rows, ::columns]
    return sample


def _quiet_deviation(variances: Array) -> float:
    variances = variances[variances > LEAST_NOISE**2]  # clipped areas hold no noise
    if not variances.size:
        return LEAST_NOISE
    return float(np.sqrt(_QUIET_BIAS * np.percentile(variances, _QUIET_PERCENTILE)))


def _gradient_power(windows: Array) -> Array:
    corner = windows[:, :-1, :-1]
    power = np.zeros((len(windows), _SIDE, _SIDE // 2 + 1), np.float32)
    tapered = np.zeros((len(windows), _SIDE, _SIDE), np.float32)
    for neighbour in (windows[:, 1:, :-1], windows[:, :-1, 1:]):
        np.multiply(neighbour - corner, _TAPER, out=tapered[:, :WINDOW, :WINDOW])
        responses = fft.rfft2(tapered)
        power += np.square(responses.real) + np.square(responses.imag)
    return power


def _gradient_gain(side: int) -> Array:
    down, across = _frequencies(side)
    gain: Array = 4 * np.sin(np.pi * down) ** 2 + 4 * np.sin(np.pi * across) ** 2
    return gain


def _through_window(spectra: Array) -> Array:
    """Smear power spectra as the taper does, and average them in directions and rings."""
    side = _SIDE * _OVERSAMPLING
    overlap = fft.irfft2(np.abs(fft.rfft2(_TAPER.astype(np.float64), (side, side))) ** 2)
    smeared = fft.rfft2(fft.irfft2(spectra) * overlap).real
    mean: Array = _pooled(smeared[:, ::_OVERSAMPLING, ::_OVERSAMPLING]) / COUNTS
    return mean


def _pooled(spectra: Array) -> Array:
    sums = _POOLING @ spectra.reshape(len(spectra), -1).T
    return np.ascontiguousarray(sums.T).reshape(-1, *COUNTS.shape)
