"""Whether sharpening did more good than harm, judged from the image before and after.

A method calls `check_sharpening` on its result. It can then warn (`SharpeningCheck.warn`), try
again with more smoothing, or cut the ringing off (`without_ringing`).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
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
    at_top = np.atleast_3d(before == before.max()).any(2)
    before, after = luminance(before), luminance(after)
    noise = noise or measure_noise(before)
    detail, added = _detail_and_noise(before, after, noise)
    smooth, sharp = gaussian(before, _EDGE_SIGMA), gaussian(after, _EDGE_SIGMA)
    excess = np.abs(sharp - np.clip(sharp, *_plausible_range(smooth, reach)))
    excess -= _SLIGHT_OVERSHOOT * local_range(smooth, reach)
    excess[at_top] = 0  # the scene may be far brighter than a clipped pixel
    ringing = _mean_square(np.maximum(excess, 0))
    variance = noise.sigma**2
    if added > max(_MOST_NOISE * detail, _LEAST_NOISE * variance):
        return SharpeningCheck(detail, added, ringing, "noise")
    rings = ringing > max(_MOST_RINGING * _mean_square(sharp - smooth), _LEAST_RINGING * variance)
    return SharpeningCheck(detail, added, ringing, "ringing" if rings else None)


def without_ringing(before: Array, after: Array, reach: int) -> Array:
    """Return the float32 plane `after`, limited to what the values near each pixel allow.

    The arguments are those of `check_sharpening`.
    """
    limited = np.atleast_3d(after).copy()
    for number, colour in enumerate(np.atleast_3d(before).transpose(2, 0, 1)):
        low, high = _plausible_range(gaussian(np.ascontiguousarray(colour), _EDGE_SIGMA), reach)
        limited[..., number].clip(
            np.minimum(low, colour), np.maximum(high, colour), out=limited[..., number]
        )
    return limited.reshape(after.shape)


def psf_reach(psf: Array) -> int:
    """Return about how many pixels a PSF that sums to 1 spreads a point to each side."""
    variance = 0.0
    for profile in (psf.sum(0), psf.sum(1)):
        positions = np.arange(len(profile))
        variance += float(profile @ (positions - profile @ positions) ** 2)
    return max(1, math.ceil(_REACH_PER_RADIUS * math.sqrt(variance)))


def _detail_and_noise(before: Array, after: Array, noise: NoiseModel) -> tuple[float, float]:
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
        added += float(np.mean(fraction * (box_mean(new * new, _WINDOW) - old_power)))
        detail += float(np.mean((1 - fraction) * box_mean((new - old) ** 2, _WINDOW)))
        finer, finer_kernel = (coarser[0], coarser[1]), kernel
    return detail, added


def _plausible_range(blurred: Array, reach: int) -> tuple[Array, Array]:
    """Return the least and the greatest value that the sharp scene is likely to have at each pixel.

    A sharpened edge stays between the values on its two sides. A narrow peak or valley may grow by
    its own height. Whichever of the two the scene is made of, such as bright spots or dark print,
    may grow without limit.
    """
    window = square(reach)
    low, high = cv2.erode(blurred, window), cv2.dilate(blurred, window)
    peaks, valleys = blurred - cv2.dilate(low, window), cv2.erode(high, window) - blurred
    if _mean_square(peaks) > _mean_square(valleys):
        return low - cv2.dilate(valleys, square(1)), np.full_like(high, np.inf)
    return np.full_like(low, -np.inf), high + cv2.dilate(peaks, square(1))


def _mean_square(values: Array) -> float:
    return float(np.mean(np.square(values), dtype=np.float64))
