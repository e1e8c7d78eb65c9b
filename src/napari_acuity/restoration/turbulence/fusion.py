"""The near-diffraction-limited image (X. Zhu 2013, section 2.3.3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.imaging.filters import box_mean, gradient_energy
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.sequences import median_over_time
from napari_acuity.restoration.turbulence.frame_statistics import HAMPEL
from napari_acuity.restoration.turbulence.registration.mean_field import MeanField
from napari_acuity.restoration.turbulence.steadying import Steadied

_PATCH = 9  # L
_SELECTIVITY = 3  # the median frame's weight is about exp(−3) where blur outweighs noise
_LEAST_NOISE_VARIANCE = 1e-3
_UNSEEN = np.float32(1e-20)  # a frame's repeated border is used only where no frame covers a pixel


@dataclass(frozen=True)
class LuckyPatches:
    """The sharpest view of each place, and the kernel of the regression around it.

    Attributes
    ----------
    pixels : array
        Each pixel from the frame whose patch around it is sharpest.
    noise_variance : float
        The variance of the noise in one frame.
    smoothing : (Y, X) array
        µ² of eq. 2.35.
    """

    pixels: Array
    noise_variance: float
    smoothing: Array

    @classmethod
    def among(cls, frames: Sequence[Steadied]) -> LuckyPatches:
        """Pick the patches, and set µ from how far the frames usually lie from them."""
        pixels = _sharpest(frames)
        usual = _median(list(parallel_map(lambda f: _distance(f, pixels), frames)))
        noise_variance = max(float(np.median(usual)) / 2, _LEAST_NOISE_VARIANCE)
        excess = np.maximum(usual - 2 * noise_variance, 0)
        return cls(pixels, noise_variance, noise_variance + excess / _SELECTIVITY)

    def misfit(self, frame: Steadied) -> Array:
        """Return a frame's noise-free distance from the patches (eq. 2.36), divided by µ²."""
        excess = np.maximum(_distance(frame, self.pixels) - 2 * self.noise_variance, 0)
        return np.asarray(excess / self.smoothing)


class Regression:
    """The running sums of eq. 2.37, and of the frames' backward fields."""

    def __init__(self, like: Steadied) -> None:
        self._weighted = np.zeros(np.atleast_3d(like.pixels).shape)
        self._weights = np.zeros(like.seen.shape)
        self._squared_weights = np.zeros(like.seen.shape)
        self._shape = like.pixels.shape
        self.backward = MeanField(like.backward.shape[1:])

    def add(self, frame: Steadied, misfit: Array) -> None:
        """Add one frame, with the weights of eq. 2.35."""
        weights = np.exp(-misfit) + _UNSEEN
        self._weighted += np.atleast_3d(frame.pixels) * weights[..., None]
        self._weights += weights
        self._squared_weights += np.square(weights, dtype=float)
        self.backward.add(frame.backward, np.where(frame.seen, misfit / _SELECTIVITY, 0))

    def noise_left(self) -> float:
        """Return the σ of the weighted mean's noise, relative to that of one frame."""
        return float(np.sqrt(np.mean(self._squared_weights / self._weights**2)))

    def image(self) -> Array:
        """Return the weighted mean."""
        return np.asarray(self._weighted / self._weights[..., None], np.float32).reshape(
            self._shape
        )


def _sharpest(frames: Sequence[Steadied]) -> Array:
    """Take each pixel from the sharpest patch that is no outlier, in sharpness or in content.

    Sharpness alone would let in a passing object that is only a little sharper than the background.
    """

    def where_seen(frame: Steadied) -> Array:
        return np.where(np.atleast_3d(frame.seen), np.atleast_3d(frame.pixels), np.inf)

    def sharpness_of(frame: Steadied) -> Array:
        return np.where(frame.seen, gradient_energy(luminance(frame.pixels), _PATCH), np.inf)

    typical = _median(list(parallel_map(where_seen, frames))).reshape(frames[0].pixels.shape)
    sharpness = list(parallel_map(sharpness_of, frames))
    strangeness = list(parallel_map(lambda frame: _distance(frame, typical), frames))
    sharpest, strangest = _hampel_limit(sharpness), _hampel_limit(strangeness)
    pixels, best = typical, np.full(typical.shape[:2], -1, np.float32)
    for frame, sharp, strange in zip(frames, sharpness, strangeness, strict=True):
        better = (sharp > best) & (sharp <= sharpest) & (strange <= strangest)
        np.copyto(best, sharp, where=better)
        np.copyto(np.atleast_3d(pixels), np.atleast_3d(frame.pixels), where=better[..., None])
    return pixels


def _distance(frame: Steadied, other: Array) -> Array:
    """Return the mean squared difference of the patches, and infinity where the frame ends."""
    difference = np.atleast_3d(frame.pixels - other)[..., :3]
    squares = np.einsum("yxs,yxs->yx", difference, difference) / difference.shape[2]
    return np.where(frame.seen, box_mean(squares, _PATCH), np.inf)


def _hampel_limit(values: Sequence[Array]) -> Array:
    median = _median(values)
    return np.asarray(median + HAMPEL * _median([np.abs(value - median) for value in values]))


def _median(values: Sequence[Array]) -> Array:
    """Return the median over time, and 0 where no frame covers the pixel."""
    return np.nan_to_num(median_over_time(values), copy=False, posinf=0)
