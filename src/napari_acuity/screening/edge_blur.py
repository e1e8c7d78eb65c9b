"""The blur of a plane or a region, from the shape of its strongest edges.

Smoothing with a Gaussian of σ = s turns a blur of σ into one of t, with t² = σ² + s². Across a
step, the first, third and fifth derivative are then in the ratio 1 : 1/t² : 3/t⁴, whatever the
contrast. Either ratio gives t. The lower one is less noisy, but reads thin lines and small spots
as too sharp. The higher one is right for those too. So both are used.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.metrics.preparing import Region
from napari_acuity.screening.cleaning import CleanPlane
from napari_acuity.screening.scale_space import Edges, edges_at_all_scales

_MOST_POINTS = 1500  # at each scale; more add time but no precision
_FEWEST_POINTS = 3
_FULL_WEIGHT = 0.8  # a quantile of the slopes; steeper edges, such as debris, get no more weight
_WEAKEST = 0.35  # of the slope that gets the full weight
_SATURATED_WEIGHT = 0.01  # such edges count only where there are no others

# What tells a specimen from noise and from uneven illumination.
_THIRD_NOISE = math.sqrt(15 / 4)  # the noise of the third derivative, in units of the first's
_SURE = 5.5  # times the noise
_WIDEST = 2.0  # scales; a wider edge is left to a coarser scale
_SHADING_WIDTH = 3.0  # px; a wider edge needs a contrast above the noise in proportion

_HIGHER_RATIO = 0.62  # the weight of the higher ratio, where the noise allows it
_SHAPES = (0.4, 1.5)  # limits for the higher ratio divided by the lower
_NOISY = 0.04  # the relative error of the slope at which the higher ratio has half that weight
_POINTS_PER_SAMPLE = 4  # neighbouring points share their noise
_MATCHED = 1.5  # the blur is read at the scale that is this much smaller than it
_CLEAR = 3.2  # times the noise of the third derivative; weaker edges were shaped by the noise


@dataclass(frozen=True)
class _Reading:
    """What the edges at one scale say."""

    scale: float
    blur: float
    specimen: float  # the energy of the edges that cannot be noise or uneven illumination
    is_clear: bool  # the edges stand well above the noise

    @property
    def mismatch(self) -> float:
        """Positive if the blur is too wide for this scale, and negative if it is too narrow."""
        return self.blur / self.scale - _MATCHED


def plane_blur(plane: Array) -> float:
    """Return the `edge_blur` of a whole grey or colour plane."""
    return edge_blur([*edges_at_all_scales(CleanPlane.of(plane))])


def edge_blur(scales: Sequence[Edges], region: Region | None = None) -> float:
    """Return the σ of the blur in pixels, or NaN if there is no specimen.

    The search starts at the scale with the strongest edges, so that a little sharp dust does not
    decide. It moves to the scale that matches the blur, as far as the noise allows.
    """
    readings = [_read(edges, region) for edges in scales]
    strengths = [0 if reading is None else reading.specimen for reading in readings]
    if not any(strengths):
        return math.nan
    number = int(np.argmax(strengths))
    here = readings[number]
    assert here is not None
    direction = 1 if here.mismatch > 0 else -1
    while 0 <= (number := number + direction) < len(readings):
        there = readings[number]
        if there is None or not there.is_clear:
            break
        if there.mismatch * direction <= 0:
            between = here.mismatch / (here.mismatch - there.mismatch)
            return here.blur + between * (there.blur - here.blur)
        here = there
    return here.blur


def _read(edges: Edges, region: Region | None) -> _Reading | None:
    chosen = edges.within(region)
    if len(chosen) < _FEWEST_POINTS:
        return None
    trust = np.where(edges.is_saturated[chosen], _SATURATED_WEIGHT, 1)
    strong_slope = _strong_slope(edges.slope[chosen], trust)
    strength = edges.slope[chosen] / strong_slope
    strong = np.flatnonzero(strength > _WEAKEST)
    thinning = -(-len(strong) // _MOST_POINTS)
    strong = strong[::thinning]
    chosen, weights = chosen[strong], trust[strong] * np.minimum(strength[strong], 1) ** 2
    weights /= weights.sum()

    first, third, fifth = edges.derivatives(chosen)
    first = np.maximum(first, edges.slope[chosen] / 2)  # they differ this much only in fine noise
    noise = edges.noise[chosen]
    lower, higher = (float(weights @ (derivative / first)) for derivative in (third, fifth))
    if lower <= 0:
        return None
    error = math.sqrt(_POINTS_PER_SAMPLE * np.sum((weights * noise / first) ** 2))
    shape = min(max(higher / (3 * lower**2), _SHAPES[0]), _SHAPES[1])
    width_squared = 1 / (lower * shape ** (_HIGHER_RATIO / (1 + (error / _NOISY) ** 2)))

    is_specimen = _is_specimen(first, third, noise, edges.scale)
    energy = float(np.sum(third[is_specimen] ** 2)) * edges.step / edges.scale
    energy *= thinning * edges.thinning
    return _Reading(
        edges.scale,
        edges.scale * math.sqrt(max(width_squared - 1, 0)),
        energy if is_specimen.sum() >= _FEWEST_POINTS else 0,
        bool(weights @ (third / noise) > _CLEAR * _THIRD_NOISE),
    )


def _strong_slope(slopes: Array, trust: Array) -> float:
    """Return a high quantile of the slopes. Each counts by its size, so faint ones count little."""
    order = np.argsort(slopes)
    total = np.cumsum((slopes * trust)[order])
    return float(slopes[order[np.searchsorted(total, _FULL_WEIGHT * total[-1])]])


def _is_specimen(first: Array, third: Array, noise: Array, scale: float) -> Array:
    """Mark the edges that are too curved for noise, and too steep for uneven illumination."""
    width = np.sqrt(first / np.maximum(third, first / _WIDEST**4))  # in scales
    blur = scale * np.sqrt(np.maximum(width**2 - 1, 0))
    # A step's contrast is √(2π) widths times its slope. This is it in units of a pixel's noise.
    contrast = width * first / (2 * scale * noise)
    is_curved = (third > _SURE * _THIRD_NOISE * noise) & (width < _WIDEST)
    least_contrast = np.maximum(blur, max(scale / 2, _SHADING_WIDTH)) / _SHADING_WIDTH
    marks: Array = is_curved & (contrast > least_contrast)
    return marks
