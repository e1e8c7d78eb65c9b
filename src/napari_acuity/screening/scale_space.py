"""The edges of a plane at ten scales, and the derivatives of the intensity across them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_acuity.core.arrays import Array
from napari_acuity.core.pyramid import halve
from napari_acuity.imaging.filters import MIRROR, gaussian, gradients, magnitude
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
_STRIP = 32  # rows that are compared at once, so that they stay in the processor's cache
_MOST_POINTS = 30_000  # at each scale, where only the blur of the whole plane is needed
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
    thinning : int
        How many edge points each of these stands for.
    """

    scale: float
    step: int
    image: Array
    points: Array
    normals: Array
    slope: Array
    noise: Array
    is_saturated: Array
    thinning: int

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


def edges_at_all_scales(plane: CleanPlane, *, for_regions: bool = False) -> Iterator[Edges]:
    """Yield the edges at scales from 1 to 26 px, half an octave apart, as far as they fit.

    Unless they are `for_regions`, a plane with very many edges gets an even sample of them.
    """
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
            sigma = math.sqrt(1 + from_pyramid + added)
            yield _find_edges(plane, image, masks, 2**octave, sigma, for_regions)
        grey, masks = halve(grey), [None if mask is None else halve(mask) for mask in masks]


def _find_edges(
    plane: CleanPlane,
    image: Array,
    masks: list[Array | None],
    step: int,
    sigma: float,
    for_regions: bool,
) -> Edges:
    """Find the edges in a level of the pyramid. `sigma` is the scale in that level's pixels."""
    smooth = gaussian(image, 1)
    down, across = gradients(smooth)
    steepness = magnitude(down, across)
    noise_gain = _SLOPE_NOISE / (sigma * step)
    in_the_dark = float(plane.noise_at(np.zeros(1))[0]) * noise_gain

    margin = round(_MARGIN * sigma)
    at = _ridges(steepness, down, across, _LEAST_SIGNAL * in_the_dark / sigma, margin)
    noise = plane.noise_at(smooth.take(at)) * noise_gain
    unusable, saturated = (
        np.zeros(len(at), bool) if mask is None else gaussian(mask, sigma).take(at) > _TOUCH
        for mask in masks
    )
    kept = np.flatnonzero(~unusable & (steepness.take(at) * sigma > _LEAST_SIGNAL * noise))
    thinning = 1 if for_regions else 1 + len(kept) // _MOST_POINTS
    kept = kept[::thinning]
    at = at[kept]
    normals = np.array([down.take(at), across.take(at)]) / steepness.take(at)
    return Edges(
        sigma * step,
        step,
        cv2.copyMakeBorder(image, *[_RADIUS] * 4, MIRROR),
        _refined(at, normals, steepness),
        normals,
        steepness.take(at) * sigma,
        noise[kept],
        saturated[kept],
        thinning,
    )


def _ridges(steepness: Array, down: Array, across: Array, least: float, margin: int) -> Array:
    """Return the flat indices where the gradient peaks along the axis nearest to its direction."""
    rows, columns = steepness.shape
    marks = np.zeros(steepness.shape, bool)
    for top in range(margin, rows - margin, _STRIP):
        bottom = min(top + _STRIP, rows - margin)
        strip = steepness[top - 1 : bottom + 1]
        here = strip[1:-1, 1:-1]
        in_column = (here > strip[2:, 1:-1]) & (here >= strip[:-2, 1:-1])
        in_row = (here > strip[1:-1, 2:]) & (here >= strip[1:-1, :-2])
        inner = np.s_[top:bottom, 1:-1]
        is_horizontal = np.abs(down[inner]) > np.abs(across[inner])
        marks[inner] = ((in_column & is_horizontal) | (in_row & ~is_horizontal)) & (here > least)
    marks[:, :margin] = marks[:, max(columns - margin, 0) :] = False
    return np.flatnonzero(marks)


def _refined(at: Array, normals: Array, steepness: Array) -> Array:
    """Return the Y and X of the top of the parabola through each point's neighbours."""
    is_horizontal = np.abs(normals[0]) > np.abs(normals[1])
    stride = 1 + is_horizontal * (steepness.shape[1] - 1)
    before, here, after = (steepness.take(at + n * stride) for n in (-1, 0, 1))
    shift = (after - before) / (2 * ((here - before) + (here - after)))
    pixels = np.array(np.divmod(at, steepness.shape[1]))
    points: Array = pixels + np.array([is_horizontal, ~is_horizontal]) * shift
    return points


def _gaussian_derivatives(shifts: Array) -> Array:
    """Return the weights for derivatives 0 to 5 of a Gaussian of 1 px, as (shift, order, pixel)."""
    x = _OFFSETS - shifts[:, None]
    bell = np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
    weights = [bell, x * bell]
    for order in range(1, 5):  # the recurrence of Hermite's polynomials
        weights.append(x * weights[order] - order * weights[order - 1])
    return np.stack(weights, axis=1)
