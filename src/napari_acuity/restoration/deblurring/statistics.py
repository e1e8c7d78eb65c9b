"""The contrast, noise and clipping of a plane, from which deconvolution takes its strength."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array, sampling_step
from napari_acuity.imaging.filters import box_mean
from napari_acuity.imaging.noise import MEDIAN_OF_HALF_NORMAL, noise_residual, noise_sigma

_MODEL_ERROR = 0.025  # of the contrast; no real PSF explains a picture better, however clean
_CLIPPED_WITHIN = 0.01  # of the plane's range; JPEG ripples a clipped highlight this much
_LEAST_CLIPPED = 9  # values equal to the greatest; fewer are chance
_LEVEL_WINDOW = 5  # px over which a pixel's brightness is told from its noise
_BRIGHT_PERCENTILE = 90
_LEAST_BRIGHT = 100  # pixels to measure their noise on
_SAMPLED_VALUES = 2**16


@dataclass(frozen=True)
class Signal:
    """What is measured once on a whole plane, so that all its parts are treated alike."""

    mean: float
    contrast: float  # the standard deviation
    noise: float  # its standard deviation at the median
    median: float
    photon_gain: float  # how fast the noise's variance grows above the median
    floor: float  # the least value
    ceiling: float  # values from here up may have been clipped
    is_clipped: bool  # some surely were

    @classmethod
    def of(cls, plane: Array, noise: float | None = None) -> Signal:
        """Measure a float32 plane. `noise` replaces the estimate of its standard deviation."""
        colours = np.atleast_3d(plane).transpose(2, 0, 1)
        contrast = math.sqrt(np.mean([colour.var() for colour in colours]))
        low, mean, high = float(plane.min()), float(plane.mean()), float(plane.max())
        ceiling = high - _CLIPPED_WITHIN * (high - low)
        median = gain = 0.0
        if noise is None:
            noise = math.sqrt(np.mean([noise_sigma(colour) ** 2 for colour in colours]))
            median, gain = _photon_noise(colours[len(colours) // 2], noise, ceiling)
        # On a ground with no noise at all, a flat top is a drawn point's blur.
        is_drawn = np.count_nonzero(plane == low) > plane.size / 2
        is_clipped = np.count_nonzero(plane == high) >= _LEAST_CLIPPED and not is_drawn
        return cls(mean, contrast, float(noise), median, gain, low, ceiling, bool(is_clipped))

    @property
    def uncertainty(self) -> float:
        """How far a pixel is expected to lie from the blurred scene."""
        return math.hypot(self.noise, _MODEL_ERROR * self.contrast)

    def relative_variance(self, colours: Array) -> Array:
        """Return the error's variance in (colour, Y, X) over that at the median."""
        levels = np.stack([box_mean(colour, _LEVEL_WINDOW) for colour in colours])
        excess: Array = np.maximum(levels - self.median, 0)
        return 1 + self.photon_gain / self.uncertainty**2 * excess


def _photon_noise(grey: Array, noise: float, ceiling: float) -> tuple[float, float]:
    """Return the median, and the slope of the noise's variance from there to the brightest."""
    step = sampling_step(grey.size, _SAMPLED_VALUES)
    grey = np.ascontiguousarray(grey)
    levels = box_mean(grey, _LEVEL_WINDOW)[::step, ::step]
    median, bright = np.percentile(levels, [50, _BRIGHT_PERCENTILE])
    chosen = (levels > bright) & (grey[::step, ::step] < ceiling)
    if np.count_nonzero(chosen) < _LEAST_BRIGHT or bright - median <= noise:
        return float(median), 0.0
    sigma = np.median(np.abs(noise_residual(grey)[::step, ::step][chosen])) / MEDIAN_OF_HALF_NORMAL
    slope = (sigma**2 - noise**2) / (np.median(levels[chosen]) - median)
    return float(median), max(0.0, float(slope))
