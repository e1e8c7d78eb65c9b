"""Depth and confidence, from how sharpness rises and falls along the stack at each pixel."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, tile_around, window_shape
from napari_acuity.core.pyramid import double, fill_smoothly
from napari_acuity.imaging.filters import gaussian

STRIDE = 4  # depth is mostly measured at every fourth pixel, since its window is wider than that

_CHANCE_PROMINENCE = 1.45  # how far the best plane stands above the others on noise alone
# Beside a strong edge, the plane in which its blur reaches furthest has the most energy. So a
# peak counts for little if it is under this fraction of the mean peak within this σ, in pixels.
# That plane is usually the first or the last, for which the fraction is higher.
_GLARE_FRACTION, _GLARE_FRACTION_AT_ENDS, _GLARE_REACH = 0.05, 0.5, 32
# The blur of a bright edge reaches further still, and changes the brightness by many times the
# amplitude of the detail. Where that is so, this fraction and σ hold as well.
_LIGHT_OF_GLARE, _SPILL_FRACTION, _SPILL_REACH = 5, 0.3, 64
_TRUSTED_CONFIDENCE = 0.5  # from here up a depth is kept as measured


@dataclass(frozen=True)
class Focus:
    """Where each pixel is sharpest, in planes, and how sure that is (0..1).

    `steepness` is the fall of log sharpness from the peak to its two neighbours, summed. Only
    the focus as measured has it.
    """

    depth: Array
    confidence: Array
    steepness: Array | None = None

    def cropped(self, window: Window) -> Focus:
        """Return a copy of a part, so that the rest can be freed."""
        steepness = None if self.steepness is None else self.steepness[window].copy()
        return Focus(self.depth[window].copy(), self.confidence[window].copy(), steepness)

    def stride_in(self, shape: tuple[int, ...]) -> int:
        """Return the pixels between the samples of these maps, in an image of this shape."""
        return 1 if self.depth.shape == shape[:2] else STRIDE

    def filled(self, planes: int) -> Focus:
        """Fill in the depth smoothly where nothing is sharp; mid-stack if that is everywhere."""
        trust = np.minimum(self.confidence / _TRUSTED_CONFIDENCE, 1) ** 2
        if not trust.any():
            return Focus(np.full_like(self.depth, (planes - 1) / 2), self.confidence)
        measured = self.depth[trust > 0]
        depth = np.clip(fill_smoothly(self.depth, trust), measured.min(), measured.max())
        return Focus(depth, self.confidence)

    def enlarged(self, stride: int, window: Window, shape: tuple[int, ...]) -> Focus:
        """Interpolate a window of a plane of `shape`, from maps of its every `stride`-th pixel."""
        tile = tile_around(window, shape, 2 * stride)
        maps = [values[tile.reduced(stride).padded] for values in (self.depth, self.confidence)]
        while stride := stride // 2:
            maps = [double(values, window_shape(tile.reduced(stride).padded)) for values in maps]
        return Focus(maps[0][tile.inside], maps[1][tile.inside])


class PeakTracker:
    """Follows the peak of each pixel's sharpness as the planes stream by."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.plane = np.zeros(shape, np.float32)
        self._peak, self._before, self._after, self._last, self._reciprocals = np.zeros(
            (5, *shape), np.float32
        )
        self._counted, self._peak_counts = np.zeros((2, *shape), np.float32)
        self._rising = np.zeros(shape, bool)
        self._count = 0

    def add(self, sharpness: Array, covered: Array | None = None) -> None:
        """Take the next plane's sharpness: a positive energy, with that of the noise added.

        Where a moved plane does not reach, it must not make the others seem to stand out.
        """
        np.copyto(self._after, sharpness, where=self._rising)
        self._rising = sharpness > self._peak
        np.copyto(self._before, self._last, where=self._rising)
        np.copyto(self.plane, self._count, where=self._rising)
        np.maximum(self._peak, sharpness, out=self._peak)
        counts = np.float32(1) if covered is None else covered
        self._reciprocals += counts / sharpness
        self._counted += counts
        np.copyto(self._peak_counts, counts, where=self._rising)
        self._last = sharpness
        self._count += 1

    def focus(self, stride: int = 1, light_range: Array | None = None) -> Focus:
        """Place each peak between planes, by a Gaussian through it and its two neighbours.

        The sharpness was that of every `stride`-th pixel. `light_range` is by how much the
        brightness there varied between the planes, in the unit of the sharpness's amplitude.
        """
        inner = (self.plane > 0) & (self.plane < self._count - 1)
        rise, fall = (
            np.log(self._peak / np.where(inner, side, self._peak))
            for side in (self._before, self._after)
        )
        offset = (rise - fall) / np.maximum(2 * (rise + fall), np.finfo(np.float32).tiny)
        # A harmonic mean, so that the peak's shoulders count for little.
        count = self._counted - self._peak_counts
        reciprocals = self._reciprocals - self._peak_counts / self._peak
        others = np.divide(count, reciprocals, out=self._peak.copy(), where=count * reciprocals > 0)
        confidence = np.clip(1 - _CHANCE_PROMINENCE * others / self._peak, 0, 1)
        fraction = np.where(inner | (self._count < 3), _GLARE_FRACTION, _GLARE_FRACTION_AT_ENDS)
        glare = fraction.astype(np.float32) * gaussian(self._peak, _GLARE_REACH / stride)
        confidence /= 1 + (glare / self._peak) ** 2
        if light_range is not None:
            confidence /= 1 + self._spilled_light(light_range, stride)
        return Focus(self.plane + offset, confidence, rise + fall)

    def _spilled_light(self, light_range: Array, stride: int) -> Array:
        """Return the odds that a peak is only the rim of the light that a bright edge spills."""
        light = np.square(np.square(light_range / _LIGHT_OF_GLARE, dtype=float) / self._peak)
        around = _SPILL_FRACTION * gaussian(self._peak, _SPILL_REACH / stride)
        odds: Array = light / (1 + light) * np.square(np.square(around / self._peak, dtype=float))
        return odds
