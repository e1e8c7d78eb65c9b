"""A plane without what the camera added: hot pixels, seams, black borders and saturated areas."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import local_range
from napari_acuity.imaging.intensity import luminance, without_alpha
from napari_acuity.imaging.noise import noise_sigma
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.metrics.clipping import unclipped

_SPAN = 255.0  # every plane is scaled to this, so that no square overflows or underflows
_LEAST_NOISE = 1e-4 * _SPAN  # for simulations without noise
_ROUNDING = 0.7  # counts; compression and banding leave steps of one or two
_HOT_SIGMAS = 5
_HOT_RANGES = 3  # no lens makes a point stand out this much more than its neighbours do
_SEAM_STEPS = 6  # times the median step between lines
_FAINT_SEAM = 5  # times the noise; a stronger step may be the edge of a test chart
_FULL_SCALES = frozenset({1, *(2**bits - 1 for bits in (8, 10, 11, 12, 14, 15, 16, 32))})
_LEAST_PILE = 16  # pixels at the maximum
_NEAR_TOP = 0.02  # of the range of values


@dataclass(frozen=True)
class CleanPlane:
    """A plane that is ready to be measured.

    Attributes
    ----------
    grey : float32 array
        The luminance, without hot and dead pixels, scaled so that it spans 0..255.
    noise : NoiseModel
        The noise on that scale.
    least_noise : float
        A lower limit for its standard deviation, from the rounding of the values.
    unusable : bool array
        Black borders, other areas with an artificial rim, and the sensor's seams.
    saturated : bool array
        Where any colour is at the camera's limit.
    """

    grey: Array
    noise: NoiseModel
    least_noise: float
    unusable: Array
    saturated: Array

    @classmethod
    def of(cls, plane: Array, white: float | None = None) -> CleanPlane:
        """Prepare a grey or colour plane. `white` is the camera's limit, if that is known."""
        colours = without_alpha(plane)
        saturated = _saturated(colours, white)
        low, high = float(colours.min()), float(colours.max())
        shifted = np.subtract(colours, low, dtype=np.result_type(colours, np.float32))
        grey = _without_hot_pixels(luminance(shifted / (high - low or 1)))
        # The hot pixels may have set the range, so it is found again.
        darkest, brightest = cv2.minMaxLoc(grey)[:2]
        gain = _SPAN / max(brightest - darkest, 1e-20)
        grey = (grey - np.float32(darkest)) * np.float32(gain)
        count = gain / (high - low or 1) if plane.dtype.kind in "ui" and high - low > 1 else 0

        window, usable = unclipped(grey)
        unusable = np.ones(grey.shape, bool)
        unusable[window] = False if usable is None else ~usable
        noise = measure_noise(grey[window])
        clean = cls(grey, noise, max(_ROUNDING * count, _LEAST_NOISE), unusable, saturated)
        for lines, marks in ((grey, unusable), (grey.T, unusable.T)):
            marks[clean._seams(lines.mean(axis=1))] = True
        return clean

    def noise_at(self, levels: Array) -> Array:
        """Return the deviation of the noise at these grey levels, as smoothing filters see it."""
        return np.maximum(np.sqrt(self.noise.variance(levels) * self.noise.grain), self.least_noise)

    def _seams(self, means: Array) -> Array:
        """Return the lines beside a faint step across the whole plane, from each line's mean.

        An sCMOS camera reads its two halves separately, and leaves such a step between them.
        """
        steps = np.pad(np.abs(np.diff(means)), 1)
        step, neighbours = steps[1:-1], np.maximum(steps[:-2], steps[2:])
        stands_out = (step > _SEAM_STEPS * np.median(step)) & (step > 2 * neighbours)
        before = np.flatnonzero(stands_out & (step < _FAINT_SEAM * self.noise_at(means[1:])))
        return np.concatenate([before, before + 1])


def _without_hot_pixels(grey: Array) -> Array:
    """Replace each pixel that stands out alone by the median of its neighbours."""
    median = cv2.medianBlur(grey, 3)
    limit = _HOT_RANGES * local_range(median, 2) + np.float32(_HOT_SIGMAS * noise_sigma(grey))
    return np.where(cv2.absdiff(grey, median) > limit, median, grey)


def _saturated(colours: Array, white: float | None) -> Array:
    """Mark the pixels at `white`. Without it, mark those at the maximum if that is a limit."""
    if white is None:
        white, low = colours.max().item(), colours.min().item()
        if white == low and (white not in _FULL_SCALES or white == 1):
            return np.zeros(colours.shape[:2], bool)
        is_full_scale = white in _FULL_SCALES and (white > 1 or colours.dtype.kind == "f")
        if not is_full_scale and not _piles_up(colours, white, low):
            return np.zeros(colours.shape[:2], bool)
    at_limit: Array = colours >= white
    return at_limit if at_limit.ndim == 2 else np.asarray(at_limit.any(axis=2))


def _piles_up(values: Array, high: float, low: float) -> bool:
    """Tell whether more pixels are at the maximum than just below it, as clipping makes them."""
    at_top = np.count_nonzero(values == high)
    if at_top < _LEAST_PILE:
        return False
    margin = max(_NEAR_TOP * (high - low), 0 if values.dtype.kind == "f" else 1)
    return bool(2 * at_top > np.count_nonzero(values >= high - margin))
