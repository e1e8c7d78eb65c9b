"""The contrast, noise and clipping of a plane, from which deconvolution takes its strength."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.parallel.tiles import middle_window
from napari_acuity.imaging.filters import box_mean
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.restoration.deblurring.periodic import PeriodicGrid, power

_MODEL_ERROR = 0.025  # of the contrast; no real PSF explains even a clean picture better
_CLIPPED_WITHIN = 0.01  # of the plane's range; JPEG makes a clipped highlight vary this much
_LEAST_CLIPPED = 9  # values equal to the greatest; fewer may be equal by chance
_LEVEL_WINDOW = 5  # px over which a pixel's brightness is estimated

_LARGEST_SIDE = 512  # px, of the part in which a PSF's stop band is measured
_STOP_BAND = 5e-4  # a frequency is removed where the PSF's power is below this × the Laplacian's
_HIGHEST_LAPLACIAN = 2.6  # about 0.28 cycles per pixel; above that, grain fades
_LEAST_STOP_BAND = 100  # frequencies; fewer give no reliable measurement
_LEAST_EXCESS = 1.5  # of the stop band's power over the noise's; less may be the scene's
_SHARP_OVER_NOISE, _SHARP_OVER_CONTRAST = 4.0, 0.3  # a stop band above both holds detail, not grain


@dataclass(frozen=True)
class Signal:
    """What is measured once on a whole plane, so that all its parts are treated alike."""

    mean: float
    contrast: float  # the standard deviation
    models: tuple[NoiseModel, ...]  # of the noise in each colour
    floor: float  # the least value
    ceiling: float  # values from here up may have been clipped
    is_clipped: bool  # some certainly were
    is_sharper_than_psf: bool = False  # set by `knowing_blur`

    @classmethod
    def of(cls, plane: Array, noise: float | None = None) -> Signal:
        """Measure a float32 plane. `noise` is the σ of white noise, to use instead of measuring."""
        colours = np.atleast_3d(plane).transpose(2, 0, 1)
        contrast = math.sqrt(np.mean([colour.var() for colour in colours]))
        low, mean, high = float(plane.min()), float(plane.mean()), float(plane.max())
        ceiling = high - _CLIPPED_WITHIN * (high - low)
        models = tuple(measure_noise(c) if noise is None else NoiseModel(noise) for c in colours)
        # On a background with no noise at all, a flat top is the blur of a synthetic point.
        is_synthetic = np.count_nonzero(plane == low) > plane.size / 2
        is_clipped = np.count_nonzero(plane == high) >= _LEAST_CLIPPED and not is_synthetic
        return cls(mean, contrast, models, low, ceiling, bool(is_clipped))

    def knowing_blur(self, plane: Array, psf: Array) -> Signal:
        """Return this with more noise, if the plane has more power than that where a PSF has none.

        That power cannot be the blurred scene's. It is grain that texture hid from the first
        measurement, or a sign that the PSF is not quite right. Both call for more smoothing.
        """
        colours = np.atleast_3d(plane[middle_window(plane.shape, _LARGEST_SIDE)]).transpose(2, 0, 1)
        if self.is_clipped and (colours >= self.ceiling).any():  # clipping also fills the stop band
            return self
        grid = PeriodicGrid(colours.shape, psf.shape)
        stop_band = power(grid.transfer(psf)) < _STOP_BAND * grid.laplacian
        stop_band &= grid.laplacian < _HIGHEST_LAPLACIAN
        if np.count_nonzero(stop_band) < _LEAST_STOP_BAND:
            return self
        taper = np.outer(*(np.hanning(length + 2)[1:-1] for length in colours.shape[1:]))
        taper = np.asarray(taper / np.linalg.norm(taper), np.float32)
        models = []
        for model, colour in zip(self.models, colours, strict=True):
            spectrum = power(grid.spectrum((colour - colour.mean()) * taper))
            found = median((spectrum / model.power_on_grid(grid.shape))[stop_band]) / math.log(2)
            expected = float(np.sum(taper**2 * model.variance(box_mean(colour, _LEVEL_WINDOW))))
            allowed = _LEAST_EXCESS * (expected + (_MODEL_ERROR * self.contrast) ** 2 / model.grain)
            is_more = expected > 0 and found > allowed
            models.append(model.amplified(math.sqrt(found / expected)) if is_more else model)
        known = replace(self, models=tuple(models))
        limit = max(_SHARP_OVER_NOISE * self.noise, _SHARP_OVER_CONTRAST * self.contrast)
        return replace(known, is_sharper_than_psf=known.noise > limit)

    @property
    def noise(self) -> float:
        """The noise's σ at the median brightness, as `NoiseModel.coarse_sigma` states it.

        Grain lies at the frequencies that deconvolution amplifies, so it counts in full.
        """
        return math.sqrt(np.mean([model.coarse_sigma**2 for model in self.models]))

    @property
    def uncertainty(self) -> float:
        """How far a pixel is expected to lie from the blurred scene."""
        return math.hypot(self.noise, _MODEL_ERROR * self.contrast)

    def local_noise(self, plane: Array) -> Array:
        """Return `noise` at each pixel of a plane, raised by the photon noise of bright areas."""
        excess = self._excess_variance(np.atleast_3d(plane).transpose(2, 0, 1))
        return np.asarray(np.sqrt(self.noise**2 + excess.mean(0)))

    def relative_variance(self, colours: Array) -> Array:
        """Return the error's variance in (colour, Y, X), relative to that at the median."""
        return np.asarray(1 + self._excess_variance(colours) / self.uncertainty**2)

    def _excess_variance(self, colours: Array) -> Array:
        excess = [
            model.grain * model.gain * np.maximum(box_mean(colour, _LEVEL_WINDOW) - model.median, 0)
            for model, colour in zip(self.models, colours, strict=True)
        ]
        return np.stack(excess)
