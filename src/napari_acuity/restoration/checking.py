"""Whether sharpening did more good than harm, judged from the image before and after.

A method calls `check_sharpening` on its result. It can then warn (`SharpeningCheck.warn`), try
again with more smoothing, or cut the ringing off (`without_ringing`).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.parallel.tiles import Tile, Window, tiles
from napari_acuity.imaging.filters import box_mean, gaussian, local_range, square
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.imaging.psf import gaussian_psf

_BAND_SIGMAS = (0.7, 1.4, 2.8)  # px; the bands lie between these Gaussians
_WINDOW = 15  # px over which a band's power is measured
_EDGE_SIGMA = 0.7  # px; keeps noise out of the local range
_SLIGHT_OVERSHOOT = 0.07  # of an edge's height; even the true PSF leaves this much
_REACH_PER_RADIUS = 1.5  # of a PSF's root-mean-square radius
_TILE = 1024  # px
_MARGIN = 20  # px; the reach of the widest Gaussian and the window together

# In simulations, results beyond either limit are further from the truth than the blurred image.
_MOST_NOISE = 0.5  # of the detail
_MOST_RINGING = 0.01  # of the whole change
_LEAST_RINGING = 0.1  # of the noise's variance; less cannot be seen
_LEAST_NOISE = 0.25  # of the noise's variance; less cannot be seen


@dataclass(frozen=True)
class SharpeningCheck:
    """What sharpening changed. All are mean squares, in the square of the image's unit.

    Attributes
    ----------
    detail : float
        The change that stands above the noise.
    noise : float
        The noise that was added. It is negative if noise was removed.
    ringing : float
        How far the result swings beyond the values that were near each pixel.
    fault : {"noise", "ringing"} or None
        What outweighs the detail gained, if anything does.
    """

    detail: float
    noise: float
    ringing: float
    fault: Literal["noise", "ringing"] | None

    def warn(self, where: str, *, noise: str, ringing: str) -> None:
        """Warn of the fault, if there is one.

        `where` names the plane. `noise` and `ringing` are sentences that say what to change.
        """
        if self.fault == "noise":
            warn(f"Sharpening added more noise than detail to {where}. {noise}")
        elif self.fault == "ringing":
            warn(f"Sharpening added ringing (false ripples and halos) to {where}. {ringing}")


def check_sharpening(
    before: Array, after: Array, reach: int, noise: NoiseModel | None = None
) -> SharpeningCheck:
    """Weigh the noise and the ringing that sharpening added against the detail that it gained.

    Parameters
    ----------
    before, after : grey or RGB arrays
        The same plane, on the same grid and intensity scale.
    reach : int
        How far the blur spread a point, in pixels. `psf_reach` gives it for a PSF.
    noise : NoiseModel, optional
        Of the luminance of `before`. By default it is measured.
    """
    top, grey = before.max(), luminance(before)
    noise = noise or measure_noise(grey)

    def measure(tile: Tile) -> Array:
        old, new = np.ascontiguousarray(grey[tile.padded]), luminance(after[tile.padded])
        at_top = np.asarray(np.atleast_3d(before[tile.padded] == top).any(2))
        bands = _detail_and_noise(old, new, noise, tile.inside)
        swings = _swings(old, new, at_top, reach, tile.inside)
        return np.multiply([*bands, *swings], grey[tile.core].size / grey.size)

    means = np.sum(list(parallel_map(measure, tiles(grey.shape, _TILE, _MARGIN + 2 * reach))), 0)
    detail, added, change, peaks, valleys, too_low, too_high = means.tolist()
    ringing = too_low if peaks > valleys else too_high
    variance = noise.sigma**2
    if added > max(_MOST_NOISE * detail, _LEAST_NOISE * variance):
        return SharpeningCheck(detail, added, ringing, "noise")
    rings = ringing > max(_MOST_RINGING * change, _LEAST_RINGING * variance)
    return SharpeningCheck(detail, added, ringing, "ringing" if rings else None)


def without_ringing(before: Array, after: Array, reach: int) -> Array:
    """Return the float32 plane `after`, limited to what the values near each pixel allow.

    The arguments are those of `check_sharpening`.
    """
    limited = np.atleast_3d(after).copy()
    for number, colour in enumerate(np.atleast_3d(before).transpose(2, 0, 1)):
        limits = _Limits.of(gaussian(np.ascontiguousarray(colour), _EDGE_SIGMA), reach)
        values = limited[..., number]
        if _mean_square(limits.peaks) > _mean_square(limits.valleys):
            np.maximum(values, np.minimum(limits.low, colour), out=values)
        else:
            np.minimum(values, np.maximum(limits.high, colour), out=values)
    return limited.reshape(after.shape)


def psf_reach(psf: Array) -> int:
    """Return about how many pixels a PSF that sums to 1 spreads a point to each side."""
    variance = 0.0
    for profile in (psf.sum(0), psf.sum(1)):
        positions = np.arange(len(profile))
        variance += float(profile @ (positions - profile @ positions) ** 2)
    return max(1, math.ceil(_REACH_PER_RADIUS * math.sqrt(variance)))


def _detail_and_noise(
    before: Array, after: Array, noise: NoiseModel, inside: Window
) -> tuple[float, float]:
    """Split the change in each band and window, by the fraction of the input that is noise."""
    variance = box_mean(noise.variance(before), _WINDOW)
    side = len(gaussian_psf(_BAND_SIGMAS[-1]))
    detail = added = 0.0
    finer, finer_kernel = (before, after), np.pad(np.ones((1, 1)), side // 2)
    for sigma in _BAND_SIGMAS:
        coarser, kernel = (gaussian(before, sigma), gaussian(after, sigma)), gaussian_psf(sigma)
        kernel = np.pad(kernel, (side - len(kernel)) // 2)
        old, new = finer[0] - coarser[0], finer[1] - coarser[1]
        old_power = box_mean(old * old, _WINDOW)
        expected = variance * noise.passed_by(finer_kernel - kernel)
        fraction = expected / np.maximum(np.maximum(old_power, expected), np.finfo(np.float32).tiny)
        added += float(np.mean((fraction * (box_mean(new * new, _WINDOW) - old_power))[inside]))
        detail += float(np.mean(((1 - fraction) * box_mean((new - old) ** 2, _WINDOW))[inside]))
        finer, finer_kernel = (coarser[0], coarser[1]), kernel
    return detail, added


def _swings(before: Array, after: Array, at_top: Array, reach: int, inside: Window) -> list[float]:
    """Return the mean squares of the change, peaks, valleys, and swings below and above limits."""
    smooth, sharp = gaussian(before, _EDGE_SIGMA), gaussian(after, _EDGE_SIGMA)
    limits, slight = _Limits.of(smooth, reach), _SLIGHT_OVERSHOOT * local_range(smooth, reach)
    # The scene may be far brighter than a clipped pixel.
    too_low, too_high = (
        np.where(at_top, 0, np.maximum(excess - slight, 0))
        for excess in (limits.low - sharp, sharp - limits.high)
    )
    maps = (sharp - smooth, limits.peaks, limits.valleys, too_low, too_high)
    return [_mean_square(values[inside]) for values in maps]


class _Limits(NamedTuple):
    """The least and the greatest value that the sharp scene is likely to have at each pixel.

    A sharpened edge stays between the values on its two sides. A narrow peak or valley may grow by
    its own height. Whichever of the two the scene is made of, such as bright spots or dark print,
    may grow without limit. So `low` holds for a scene of `peaks`, and `high` for one of `valleys`.
    """

    low: Array
    high: Array
    peaks: Array
    valleys: Array

    @classmethod
    def of(cls, blurred: Array, reach: int) -> _Limits:
        window = square(reach)
        low, high = cv2.erode(blurred, window), cv2.dilate(blurred, window)
        peaks, valleys = blurred - cv2.dilate(low, window), cv2.erode(high, window) - blurred
        deepest, highest = cv2.dilate(valleys, square(1)), cv2.dilate(peaks, square(1))
        return cls(low - deepest, high + highest, peaks, valleys)


def _mean_square(values: Array) -> float:
    return float(np.mean(np.square(values), dtype=np.float64))
