"""The edges of a plane at ten scales, and the derivatives of the intensity across them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_acuity.core.arrays import Array
from napari_acuity.core.pyramid import halve
from napari_acuity.imaging.filters import gaussian, gradients, magnitude
from napari_acuity.metrics.preparing import Region
from napari_acuity.screening.cleaning import CleanPlane

_OCTAVES = 5
_HALF_OCTAVE = 1.25  # the variance that takes a Gaussian of 1 px to one of 1.5 px
_SMALLEST = 8  # px of a level of the pyramid
_RADIUS = 6  # px; the fifth derivative of a Gaussian of 1 px has died away here
_OFFSETS = np.arange(-_RADIUS, _RADIUS + 1, dtype=np.float32)
_SLOPE_NOISE = 1 / math.sqrt(8 * math.pi)  # of a Gaussian's derivative, for white noise of 1
_LEAST_SIGNAL = 4.0  # times the noise of a slope
_MARGIN = 2.3  # scales; closer to the frame, mirroring changes the shape of an edge
_TOUCH = 0.02  # the weight that a masked area may have in the filter at an edge
_OUTLINE_REACH = 1.5  # scales; a label may end this far before the edge of its object


@dataclass(frozen=True)
class Edges:
    """The points at which a plane is steepest, after smoothing with a Gaussian.

    Attributes
    ----------
    scale : float
        The σ of that Gaussian, in pixels of the plane.
    step : int
        The plane's pixels per pixel of `image`.
    image : float32 array
        A padded level of the plane's pyramid. It needs a Gaussian of 1 px to reach `scale`.
    points, normals : (2, N) arrays
        Each point's Y and X in the level, in reading order, and its direction uphill.
    slope, noise : arrays
        Its gradient times `scale`, and the standard deviation of that.
    is_saturated : bool array
        Whether it is next to a saturated area, which makes an edge look sharper.
    """

    scale: float
    step: int
    image: Array
    points: Array
    normals: Array
    slope: Array
    noise: Array
    is_saturated: Array

    def within(self, region: Region | None) -> Array:
        """Return the numbers of the points in a region or on its outline, or of all points."""
        if region is None:
            return np.arange(len(self.slope))
        reach, corner = _OUTLINE_REACH * self.scale, [[span.start] for span in region.window]
        size = np.array(region.mask.shape)[:, None]
        places = self.points * self.step - corner
        near = np.flatnonzero(((places > -reach - 1) & (places < size + reach)).all(axis=0))
        inside = np.zeros(len(near), bool)
        for along in (-reach, 0, reach):
            at = np.rint(places[:, near] + along * self.normals[:, near]).astype(int)
            clipped = np.clip(at, 0, size - 1)
            inside |= (at == clipped).all(axis=0) & region.mask[tuple(clipped)]
        return near[inside]

    def derivatives(self, chosen: Array) -> tuple[Array, Array, Array]:
        """Return the first, third and fifth derivative across some edges.

        Each is multiplied by `scale` to its order, and has the sign that is positive at a step.
        """
        points = self.points[:, chosen]
        rows, columns = nearest = np.rint(points).astype(int)
        patches = sliding_window_view(self.image, (len(_OFFSETS),) * 2)[rows, columns]
        patches -= patches[:, _RADIUS, _RADIUS, None, None].copy()
        down, across = map(_gaussian_derivatives, (points - nearest).astype(np.float32))
        partial = down @ patches @ across.swapaxes(1, 2)  # by order along Y and order along X
        y, x = self.normals[:, chosen]

        def along_normal(order: int) -> Array:
            terms = (
                math.comb(order, k) * y**k * x ** (order - k) * partial[:, k, order - k]
                for k in range(order + 1)
            )
            return np.asarray(sum(terms) * (self.scale / self.step) ** order)

        return along_normal(1), -along_normal(3), along_normal(5)


def edges_at_all_scales(plane: CleanPlane) -> Iterator[Edges]:
    """Yield the edges at scales from 1 to 26 px, half an octave apart, as far as they fit."""
    grey = plane.grey
    masks = [
        mask.astype(np.float32) if mask.any() else None
        for mask in (plane.unusable, plane.saturated)
    ]
    for octave in range(_OCTAVES):
        if min(grey.shape) < _SMALLEST:
            return
        from_pyramid = (1 - 4.0**-octave) / 3  # the variance that halving has added
        for added in (0, _HALF_OCTAVE):
            image = gaussian(grey, math.sqrt(added)) if added else grey
            yield _find_edges(plane, image, masks, 2**octave, math.sqrt(1 + from_pyramid + added))
        grey, masks = halve(grey), [None if mask is None else halve(mask) for mask in masks]


def _find_edges(
    plane: CleanPlane, image: Array, masks: list[Array | None], step: int, sigma: float
) -> Edges:
    """Find the edges in a level of the pyramid. `sigma` is the scale in that level's pixels."""
    smooth = gaussian(image, 1)
    down, across = gradients(smooth)
    steepness = magnitude(down, across)
    noise_gain = _SLOPE_NOISE / (sigma * step)
    in_the_dark = float(plane.noise_at(np.zeros(1))[0]) * noise_gain

    margin = round(_MARGIN * sigma)
    inner = np.s_[margin:-margin, margin:-margin]
    rows, columns = np.nonzero(
        _ridges(steepness, down, across, margin)
        & (steepness[inner] > _LEAST_SIGNAL * in_the_dark / sigma)
    )
    at = (rows + margin, columns + margin)
    noise = plane.noise_at(smooth[at]) * noise_gain
    unusable, saturated = (
        np.zeros(len(noise), bool) if mask is None else gaussian(mask, sigma)[at] > _TOUCH
        for mask in masks
    )
    kept = ~unusable & (steepness[at] * sigma > _LEAST_SIGNAL * noise)
    at = (at[0][kept], at[1][kept])
    normals = np.array([down[at], across[at]]) / steepness[at]
    return Edges(
        sigma * step,
        step,
        np.pad(image, _RADIUS, "symmetric"),
        _refined(np.array(at), normals, steepness),
        normals,
        steepness[at] * sigma,
        noise[kept],
        saturated[kept],
    )


def _ridges(steepness: Array, down: Array, across: Array, margin: int) -> Array:
    """Mark where the gradient peaks along the axis nearest to its direction, inside a margin."""
    rows, columns = steepness.shape

    def shifted(values: Array, y: int = 0, x: int = 0) -> Array:
        bottom, right = max(rows - margin, margin), max(columns - margin, margin)
        return values[margin + y : bottom + y, margin + x : right + x]

    here = shifted(steepness)
    in_column = (here > shifted(steepness, 1)) & (here >= shifted(steepness, -1))
    in_row = (here > shifted(steepness, 0, 1)) & (here >= shifted(steepness, 0, -1))
    is_horizontal = np.abs(shifted(down)) > np.abs(shifted(across))
    ridges: Array = (in_column & is_horizontal) | (in_row & ~is_horizontal)
    return ridges


def _refined(pixels: Array, normals: Array, steepness: Array) -> Array:
    """Move each point to the top of the parabola through its neighbours across the ridge."""
    is_horizontal = np.abs(normals[0]) > np.abs(normals[1])
    stride = np.array([is_horizontal, ~is_horizontal], int)
    before, here, after = (steepness[tuple(pixels + n * stride)] for n in (-1, 0, 1))
    points: Array = pixels + stride * (after - before) / (2 * ((here - before) + (here - after)))
    return points


def _gaussian_derivatives(shifts: Array) -> Array:
    """Return the weights for derivatives 0 to 5 of a Gaussian of 1 px, as (shift, order, pixel)."""
    x = _OFFSETS - shifts[:, None]
    bell = np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    weights = [bell, x * bell]
    for order in range(1, 5):  # the recurrence of Hermite's polynomials
        weights.append(x * weights[order] - order * weights[order - 1])
    return np.stack(weights, axis=1)
