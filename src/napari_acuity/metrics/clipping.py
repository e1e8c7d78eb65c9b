"""Black borders and saturated areas, whose rims look like sharp edges but are unrelated to focus.

A clipped area lies exactly at the plane's minimum or maximum, or at a raw value of 0. Not
every such area is left out. The soft rim of a saturated bead was formed by the lens, and without it
the plane in focus would score lower than its neighbours.
"""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, whole_window
from napari_acuity.imaging.filters import local_range, square
from napari_acuity.metrics.borders import SAMPLING, within_borders
from napari_acuity.metrics.pooling import Mask

_TOLERANCE = 1e-6  # of the plane's span, for the rounding of luminance
_CORE_RADIUS = 3  # px; a smaller spot is an object or a highlight, not an area
_THIN_BORDER = 17  # px; a run this long at the frame's edge is an area, however thin it is
_RIM = 6  # px: the widest filter of any metric reaches 5, and resampling smears a border by 1
_TIP = 60  # px; a border rotated by 1° darkens the frame's edge this far beyond its black tip
_HARD_STEP = 0.75  # of a rim's fall within 4 px; no lens gives so steep a first pixel
_BORDER_STEP = 0.3  # the same for a border, which resampling softens
_USUAL_STEPS = 95  # percentile; a rim that is less steep is an ordinary sharp edge
_SOLID = 0.95  # a picture inside a border fills this fraction of its convex hull
_OVEREXPOSED = 0.2  # if this fraction of a frame is saturated, no rim can be trusted
_LEAST_PICTURE = 0.1  # the fraction of a frame that must vary away from the rims
_SIDES = (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1])


def unclipped(grey: Array, zero: float = 0.0) -> tuple[Window, Mask]:
    """Find the picture within a frame's straight borders, and which of its pixels count.

    `zero` is the grey of a raw value of 0. If the clipped areas leave almost no picture, as with
    printed text or a test chart, their rims are the subject. Then all pixels count.
    """
    low, high = cv2.minMaxLoc(grey)[:2]
    window = within_borders(grey, zero if low < zero < high else low)
    if not _holds_picture(grey[window], None, grey.size):
        window = whole_window(grey.shape)
    picture = np.ascontiguousarray(grey[window])
    slack = _TOLERANCE * (high - low)
    areas = np.zeros(picture.shape, np.uint8)
    for level in {low, high, zero} if low < zero < high else {low, high}:
        at_level = cv2.inRange(picture, level - slack, level + slack)
        if (found := _false_areas(picture, at_level, is_dark=level < high)) is not None:
            areas |= found
    usable = _away_from(areas)
    return window, usable if _holds_picture(picture, usable, grey.size) else None


def _false_areas(grey: Array, at_level: Array, *, is_dark: bool) -> Array | None:
    """Mark the areas at one level that are a border, overexposed, or cut out by a hard step."""
    if cv2.countNonZero(at_level) < _THIN_BORDER:
        return None
    cores = _cores(at_level)
    if not cores.any():
        return None
    count, labels = cv2.connectedComponents(at_level)
    is_area = np.bincount(labels[cores], minlength=count) > 0
    areas: Array = is_area.take(labels)
    if not is_dark and np.count_nonzero(areas) > _OVEREXPOSED * areas.size:
        return areas
    is_outer = np.zeros(count, bool)
    for side in _SIDES:
        is_outer[labels[side]] = True
    is_outer &= is_area
    is_border = is_dark and is_outer.any() and _is_solid(~is_outer.take(labels))
    hardness = np.where(is_outer & is_border, _BORDER_STEP, _HARD_STEP)
    false_areas: Array = _has_hard_rim(grey, areas, labels, hardness).take(labels)
    return false_areas


def _cores(at_level: Array) -> Array:
    """Mark the pixels that lie deep in an area, or in a long run along the frame's edge."""
    cores: Array = cv2.erode(at_level, square(_CORE_RADIUS))
    run = np.ones((_THIN_BORDER, 1), np.uint8)
    for side in _SIDES:
        cores[side] |= cv2.erode(at_level[side][:, None].copy(), run).ravel()
    return cores > 0


def _has_hard_rim(grey: Array, areas: Array, labels: Array, hardness: Array) -> Array:
    """Tell for each label whether the intensity at its rim falls at once, and unusually far."""
    rim = areas & (cv2.erode(areas.view(np.uint8), square(1)) == 0)
    near, far = (local_range(grey, reach) for reach in (1, 4))
    usual = np.percentile((near * ~areas)[::SAMPLING, ::SAMPLING], _USUAL_STEPS)
    least = np.maximum(hardness[labels[rim]] * far[rim], usual)
    return np.greater(np.bincount(labels[rim], near[rim] - least, len(hardness)), 0)


def _is_solid(picture: Array) -> bool:
    """Tell a shifted, rotated or round field of view from objects on an empty background."""
    outlines, _ = cv2.findContours(picture.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    hull = cv2.contourArea(cv2.convexHull(np.concatenate(outlines))) if outlines else np.inf
    return bool(np.count_nonzero(picture) >= _SOLID * hull)


def _away_from(areas: Array) -> Mask:
    if not areas.any():
        return None
    grown = areas.copy()
    for side in _SIDES:
        grown[side] |= cv2.dilate(areas[side][:, None].copy(), np.ones((2 * _TIP + 1, 1))).ravel()
    usable: Array = cv2.dilate(grown, square(_RIM)) == 0
    return usable


def _holds_picture(grey: Array, usable: Mask, frame_size: int) -> bool:
    samples = grey[::SAMPLING, ::SAMPLING]
    varies = samples[1:, 1:] != samples[:-1, :-1]
    if usable is not None:
        # Stay far from the rims, or the ramp of a blurred edge would count as a picture.
        varies &= cv2.erode(usable[::SAMPLING, ::SAMPLING].astype(np.uint8), square(2))[1:, 1:] > 0
    return bool(np.count_nonzero(varies) * SAMPLING**2 > _LEAST_PICTURE * frame_size)
