"""Keeping the background from showing through opaque objects in front of it.

A lens sees around a thin object, so where the background is in focus it appears behind the object
too, and outscores a smooth one. The plane in which the object is sharp tells the two apart. Where
the background is really visible, that plane holds a blurred copy of it. Where it does not, and
that area has a sharp outline, something is in front.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import whole_window
from napari_acuity.core.pyramid import double, halve
from napari_acuity.imaging.filters import (
    box_mean,
    correlate,
    gaussian,
    gradients,
    local_range,
    magnitude,
    square,
)
from napari_acuity.imaging.intensity import normalise, without_alpha
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.fusion.levels import Levels
from napari_acuity.stacking.fusion.overrides import mix_in
from napari_acuity.stacking.verdict import CONFIDENT
from napari_acuity.stacking.view import View

_LEAST_GAP = 3  # planes between an object and the background that it hides
_DEPTH_REACH = 16  # pixels within which that background is looked for
_SMOOTHING, _FINE = 0.7, 1.5  # σ in pixels: against noise, and of the detail in a sharp outline
# These four are in pixels of half resolution: the radii of the blurred copies, and the σ over
# which a copy is fitted, its brightness is matched, and the colour of an object is found.
_RADII = 2.4 * 1.3 ** np.arange(9)
_FITTING, _MATCHING, _POOLING = 8, 12, 6
_STEP_REACH = 10  # pixels within which the largest difference is the object's contrast
_THRESHOLD, _SOFTNESS = 0.4, 0.2  # fractions of that contrast
_LEAST_CONTRAST = 4  # noise σ
_OUTLINE_POOLING = 5  # σ in pixels
_LEAST_SLOPE, _SLOPE_OF_NOISE = 0.08, 0.3  # of a sharp outline: in contrasts, and in noise σ
_LEAST_LEAD = 1.15  # of the outline's slope over that in the neighbouring planes
_WIDEST_GAP, _SAME_COLOUR = 16, 2.5  # pixels to each side, and noise σ


def hide_background(
    images: Sequence[Array],
    focus: Focus,
    views: Iterable[View],
    order: Sequence[int],
    levels: Levels,
) -> None:
    """In some fused images, take near objects from the planes in which they are sharp.

    The `views` are those of the planes in `order`, which runs from near to far.
    """
    shape = images[0].shape[:2]
    fused = halve(_in_noise_units(images[0], levels))
    copies = [np.atleast_3d(correlate(fused, disc_psf(radius))) for radius in _RADII]
    distance = np.abs(focus.depth - np.float32(order[0])) * (focus.confidence > CONFIDENT)
    stride = focus.stride_in(shape)
    furthest = cv2.dilate(distance, square(_DEPTH_REACH // stride))
    furthest = furthest.repeat(stride, 0).repeat(stride, 1)[: shape[0], : shape[1]]
    best = np.zeros(shape, np.float32)
    for place, (view, plane, slope, rival) in enumerate(_with_neighbours(views, levels)):
        if not (behind := furthest >= place + _LEAST_GAP).any():
            break
        weight, sharpness = _in_front(_unexplained(plane, copies), slope, rival)
        weight = _without_gaps(weight * (sharpness > best), plane) * behind
        if (covered := view.coverage(whole_window(shape))) is not None:
            weight *= covered
        np.copyto(best, sharpness, where=weight > 0.5)
        mix_in(images, focus, whole_window(shape), view.pixels(), weight, order[place])


def _in_noise_units(plane: Array, levels: Levels) -> Array:
    return normalise(without_alpha(plane), levels.in_noise_units)


def _with_neighbours(
    views: Iterable[View], levels: Levels
) -> Iterator[tuple[View, Array, Array, Array]]:
    """Yield each view but the last, its plane, its slope, and the steeper of its neighbours'."""
    before = waiting = None
    for view in views:
        plane = gaussian(_in_noise_units(view.pixels()[0], levels), _SMOOTHING)
        slope = _length(np.atleast_3d(magnitude(*gradients(plane - gaussian(plane, _FINE)))))
        if waiting is not None:
            yield *waiting, slope if before is None else np.maximum(before, slope)
            before = waiting[2]
        waiting = view, np.atleast_3d(plane), slope


def _unexplained(plane: Array, copies: Sequence[Array]) -> Array:
    """Return by how much a plane differs from the blurred copy that fits its surroundings best.

    The blur of an object also leaves a weaker difference of the opposite sign beside the object.
    That is returned as negative.
    """
    small = halve(plane).reshape(copies[0].shape)
    chosen, least = copies[0].copy(), np.full(small.shape[:2], np.inf, np.float32)
    for copy in copies:
        misfit = gaussian(np.sqrt(_length(small - copy)), _FITTING)
        np.copyto(chosen, copy, where=(misfit < least)[..., None])
        np.minimum(least, misfit, out=least)
    # Blur in linear light is brighter than blur of gamma-encoded values. That is no object.
    chosen += gaussian(small - chosen, _MATCHING).reshape(small.shape)
    difference = small - chosen
    direction = gaussian(difference * _length(difference)[..., None] ** 2, _POOLING).reshape(
        small.shape
    )
    direction /= _length(direction)[..., None] + np.float32(1e-20)
    chosen, direction = (
        double(part, plane.shape).reshape(plane.shape) for part in (chosen, direction)
    )
    along: Array = ((plane - chosen) * direction).mean(-1)
    return along


def _in_front(difference: Array, slope: Array, rival: Array) -> tuple[Array, Array]:
    """Return weights for the areas of large difference that have a sharp outline, and its slope."""
    step = np.maximum(cv2.dilate(difference, square(_STEP_REACH)), 1e-6)
    weight = np.clip((difference / step - _THRESHOLD) / _SOFTNESS + 0.5, 0, 1)
    outline = local_range((weight > 0.5).astype(np.float32), 1)
    length = gaussian(outline, _OUTLINE_POOLING) + np.float32(1e-6)
    sharpness, beside = (
        gaussian(outline * each, _OUTLINE_POOLING) / length for each in (slope, rival)
    )
    is_sharp = sharpness > np.maximum(_LEAST_SLOPE * step + _SLOPE_OF_NOISE, _LEAST_LEAD * beside)
    is_object = is_sharp & (step > _LEAST_CONTRAST)
    return weight * is_object, sharpness


def _without_gaps(weight: Array, plane: Array) -> Array:
    """Close the gaps where a smooth object happens to look like the blurred background."""
    found = np.asarray(weight > 0.5, np.float32)
    inner = cv2.erode(found, square(1))
    count = box_mean(inner, 2 * _WIDEST_GAP + 1)[..., None]
    colour = box_mean(plane * inner[..., None], 2 * _WIDEST_GAP + 1).reshape(plane.shape) / (
        count + 1e-6
    )
    is_alike = (_length(plane - colour) < _SAME_COLOUR) & (count[..., 0] > 1e-3)
    closed = cv2.morphologyEx(found, cv2.MORPH_CLOSE, square(_WIDEST_GAP))
    return np.asarray(np.maximum(weight, is_alike * closed))


def _length(colours: Array) -> Array:
    """Return the root mean square of the last axis."""
    length: Array = np.sqrt(
        np.einsum("yxs,yxs->yx", colours, colours) / np.float32(colours.shape[-1])
    )
    return length
