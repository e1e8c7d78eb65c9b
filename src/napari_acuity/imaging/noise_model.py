"""The package's model of a camera's noise. `noise_measurement.measure_noise` fits it to a plane."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from napari_acuity.core.arrays import Array

FREQUENCIES = np.arange(12) / 16
"""The frequencies at which a `NoiseModel` lists its spectrum, in cycles per pixel."""

WHITE = (1.0,) * len(FREQUENCIES)

_ANSCOMBE = 3 / 8  # photons added under the root, which keeps the variance level at low counts
_SPECTRUM_SIDE = 64  # px; the least grid on which a spectrum is summed


@dataclass(frozen=True)
class NoiseModel:
    """Noise whose variance grows with brightness, and which may be correlated between pixels.

    The variance is ``read_noise² + gain · (level − offset)``, in the plane's own units. One image
    cannot separate a camera's offset from an even background. So `offset` is the level of the
    darkest areas, and `read_noise` is all the noise that is found there.

    Attributes
    ----------
    read_noise : float
        The standard deviation at `offset` and below.
    gain : float
        The growth of the variance with brightness. For raw data, it is the value of one photon.
    offset : float
        The level from which the variance grows.
    median : float
        The plane's typical level, at which `sigma` is stated.
    spectrum : tuple of float
        The power at each of `FREQUENCIES`, relative to that of white noise of the same variance.

    Examples
    --------
    >>> NoiseModel(read_noise=3, gain=2, offset=100, median=108).sigma
    5.0
    """

    read_noise: float
    gain: float = 0.0
    offset: float = 0.0
    median: float = 0.0
    spectrum: tuple[float, ...] = WHITE

    @property
    def sigma(self) -> float:
        """The standard deviation of a pixel of typical brightness."""
        return math.sqrt(self.variance(self.median))

    @property
    def grain(self) -> float:
        """The power at low frequencies, relative to white noise's: 1, or more if correlated."""
        return self.spectrum[0]

    @property
    def coarse_sigma(self) -> float:
        """The σ of the white noise that is as strong as this noise at low and middle frequencies.

        Use it where a formula assumes white noise, and the image is blurred, binned or smoothed.
        """
        return self.sigma * math.sqrt(self.grain)

    def variance(self, levels: Array | float) -> Array:
        """Return the variance at these true levels. Smooth a noisy plane before you pass it."""
        variance: Array = self.read_noise**2 + self.gain * np.maximum(levels - self.offset, 0)
        return variance

    def power(self, frequency: ArrayLike) -> Array:
        """Return the spectrum at these distances from its origin, in cycles per pixel."""
        return np.asarray(np.interp(np.asarray(frequency), FREQUENCIES, self.spectrum), np.float32)

    def power_on_grid(self, shape: tuple[int, ...]) -> Array:
        """Return the spectrum at each frequency of the `rfft2` of a plane of this shape."""
        return self.power(np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])))

    def passed_by(self, kernel: Array) -> float:
        """Return the factor by which filtering with a 2-D kernel multiplies the variance."""
        side = max(_SPECTRUM_SIDE, *kernel.shape)
        frequencies = np.fft.fftfreq(side)
        response = np.abs(np.fft.fft2(kernel, (side, side))) ** 2
        return float(np.mean(response * self.power(np.hypot(frequencies[:, None], frequencies))))

    def scaled(self, factor: float, shift: float = 0.0) -> NoiseModel:
        """Return the model of ``factor * plane + shift``, for a positive factor."""
        return replace(
            self,
            read_noise=self.read_noise * factor,
            gain=self.gain * factor,
            offset=self.offset * factor + shift,
            median=self.median * factor + shift,
        )

    def amplified(self, factor: float) -> NoiseModel:
        """Return the model of noise that is `factor` times as strong, on the same scene."""
        return replace(self, read_noise=self.read_noise * factor, gain=self.gain * factor**2)

    def sample(self, levels: Array, rng: np.random.Generator) -> Array:
        """Draw float32 Gaussian noise of this model for a (Y, X) plane of true levels."""
        noise: Array = rng.standard_normal(levels.shape, np.float32)
        if self.spectrum != WHITE:
            amplitude = np.sqrt(self.power_on_grid(levels.shape))
            noise = np.fft.irfft2(np.fft.rfft2(noise) * amplitude, levels.shape)
        return np.asarray(noise * np.sqrt(self.variance(levels)), np.float32)

    def stabilise(self, plane: Array) -> Array:
        """Transform a plane so that its noise has a σ of 1 at every brightness.

        This is the generalised Anscombe transform (Murtagh, Starck and Bijaoui 1995). It continues
        as a straight line below `offset`, so every value can be transformed and brought back.
        The model must have some noise.
        """
        above, dark = plane - self.offset, self._dark_sigma
        stable: Array = 2 * above / (dark + np.sqrt(dark**2 + self.gain * np.maximum(above, 0)))
        return stable

    def unstabilise(self, stable: Array) -> Array:
        """Undo `stabilise`. Values that were averaged in between come back slightly too low."""
        plane: Array = self._dark_sigma * stable + self.gain / 4 * np.maximum(stable, 0) ** 2
        return plane + self.offset

    @property
    def _dark_sigma(self) -> float:
        return math.sqrt(self.read_noise**2 + _ANSCOMBE * self.gain**2)
