"""The periodic grid on which a convolution is a product of spectra."""

from __future__ import annotations

import numpy as np
from scipy import fft

from napari_acuity.core.arrays import Array

_SEAM = 6  # px beyond the PSF's reach, so that opposite borders need not agree


class PeriodicGrid:
    """A grid larger than a picture by a PSF's reach. Arrays on it have Y and X last.

    Attributes
    ----------
    shape : tuple of int
        Its lengths, which suit the FFT.
    seen : tuple
        The index of the picture within it.
    laplacian : array
        The spectrum of ``divergence(differences(x))``.
    """

    def __init__(self, picture_shape: tuple[int, ...], psf_shape: tuple[int, ...]) -> None:
        height, width = picture_shape[-2:]
        self.shape = (
            fft.next_fast_len(height + psf_shape[0] + _SEAM, real=True),
            fft.next_fast_len(width + psf_shape[1] + _SEAM, real=True),
        )
        self.seen = np.s_[..., :height, :width]
        self.laplacian: Array = laplacian_spectrum(self.shape).astype(np.float32)

    def extended(self, picture: Array) -> Array:
        """Fill the grid beyond a picture with a smooth ramp between its opposite borders."""
        for axis, length in zip((-2, -1), self.shape, strict=True):
            fraction = np.linspace(0, 1, length - picture.shape[axis] + 2, dtype=np.float32)[1:-1]
            fraction = (fraction * fraction * (3 - 2 * fraction)).reshape(-1, *[1] * (-1 - axis))
            ramp = (1 - fraction) * picture.take([-1], axis) + fraction * picture.take([0], axis)
            picture = np.concatenate([picture, ramp], axis)
        return picture

    def embedded(self, picture: Array) -> Array:
        """Fill the grid beyond a picture with zeros."""
        whole = np.zeros(picture.shape[:-2] + self.shape, picture.dtype)
        whole[self.seen] = picture
        return whole

    def spectrum(self, values: Array) -> Array:
        """Transform real values, which are padded with zeros if they are fewer than the grid's."""
        spectrum: Array = fft.rfft2(values, self.shape)
        return spectrum

    def values(self, spectrum: Array) -> Array:
        """Undo `spectrum`."""
        values: Array = fft.irfft2(spectrum, self.shape)
        return values

    def transfer(self, psf: Array) -> Array:
        """Return the spectrum of a PSF whose origin is its pixel ``shape // 2``."""
        height, width = psf.shape
        whole = np.zeros(self.shape, np.float32)
        whole[:height, :width] = psf
        return self.spectrum(np.roll(whole, (-(height // 2), -(width // 2)), (0, 1)))


def differences(values: Array) -> Array:
    """Return the forward differences along Y and along X, on a new first axis."""
    result = np.empty((2, *values.shape), values.dtype)
    np.subtract(np.roll(values, -1, -2), values, out=result[0])
    np.subtract(np.roll(values, -1, -1), values, out=result[1])
    return result


def divergence(field: Array) -> Array:
    """Apply the transpose of `differences`."""
    result: Array = np.roll(field[0], 1, -2)
    result += np.roll(field[1], 1, -1)
    result -= field[0]
    result -= field[1]
    return result


def laplacian_spectrum(shape: tuple[int, int]) -> Array:
    """Return the power that `differences` pass, at each frequency of a real transform."""
    down, across = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    gain: Array = 4 - 2 * np.cos(2 * np.pi * down) - 2 * np.cos(2 * np.pi * across)
    return gain


def power(spectrum: Array) -> Array:
    """Return the squared magnitude."""
    squared: Array = spectrum.real**2 + spectrum.imag**2
    return squared
