"""Black borders and saturated areas, whose rims look like sharp edges and say nothing of focus."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.tiles import Window
from napari_acuity.metrics.pooling import Mask

_SMALLEST_AREA = 7  # px across; a smaller spot is an object, such as a bead or a glint
_RIM = 6  # px: the widest filter of any metric reaches 5, and resampling smears a border by 1
_TOLERANCE = 1e-6  # of the plane's span, for the rounding of luminance
_LEAST_PICTURE = 0.1  # the share of a frame that must hold detail away from the rims
_LEAST_STEP = 0.25  # of the picture's mean level: a border ends in a step, not in a fade
_SAMPLING = 4  # px between the samples that estimate a share or a level


def unclipped(grey: Array, zero: float = 0.0) -> tuple[Window, Mask]:
    """Find the picture within a frame's straight borders, and which of its pixels count.

    A clipped area lies exactly at the plane's least or greatest value, or at `zero`, the grey of
    a raw value of 0. Where such areas leave next to no picture, as with print, a test chart or
    beads on an empty ground, their rims are the subject, and everything counts.
    """
    whole = (slice(0, grey.shape[0]), slice(0, grey.shape[1]))
    low, high = cv2.minMaxLoc(grey)[:2]
    slack = _TOLERANCE * (high - low)
    extreme = (grey <= low + slack) | (grey >= high - slack)
    if low < zero < high:
        extreme |= np.abs(grey - zero) <= slack
    if np.count_nonzero(extreme) < min(_SMALLEST_AREA**2, *grey.shape):
        return whole, None
    inner = _within_lines(extreme)
    usable = _away_from_areas(extreme, inner)
    if usable is None or not _holds_picture(grey, usable):
        return whole, None
    if inner == whole or not _ends_in_steps(grey, inner):
        return whole, usable
    picture = _less_smear(inner, whole)
    return picture, _away_from_areas(extreme[picture], None)


def _within_lines(extreme: Array) -> Window:
    """Return the frame less its outer rows and columns that are clipped from end to end."""
    left, top, width, height = cv2.boundingRect((~extreme).view(np.uint8))
    return slice(top, top + height), slice(left, left + width)


def _less_smear(inner: Window, whole: Window) -> Window:
    """Drop the line beside each border, which a sub-pixel shift mixes with the border."""
    rows, columns = (
        slice(span.start + (span.start > 0), span.stop - (span.stop < frame.stop))
        for span, frame in zip(inner, whole, strict=True)
    )
    return rows, columns


def _away_from_areas(extreme: Array, inner: Window | None) -> Mask:
    """Mark what is clear of the clipped areas, and of the lines outside `inner`."""
    # Beyond the frame counts as clipped, so an area that the frame cuts may be thinner.
    cores = cv2.erode(extreme.view(np.uint8), _square(_SMALLEST_AREA // 2))
    if inner is not None:
        rows, columns = inner
        cores[: rows.start] = cores[rows.stop :] = 1
        cores[:, : columns.start] = cores[:, columns.stop :] = 1
    if not cv2.countNonZero(cores):
        return None
    usable: Array = cv2.dilate(cores, _square(_SMALLEST_AREA // 2 + _RIM)) == 0
    return usable


def _holds_picture(grey: Array, usable: Array) -> bool:
    samples, counted = grey[::_SAMPLING, ::_SAMPLING], usable[::_SAMPLING, ::_SAMPLING]
    varies = (samples[1:, 1:] != samples[:-1, :-1]) & counted[1:, 1:] & counted[:-1, :-1]
    return bool(np.count_nonzero(varies) > _LEAST_PICTURE * samples.size)


def _ends_in_steps(grey: Array, inner: Window) -> bool:
    """Tell a border from an empty ground, into which its objects fade."""
    picture = grey[inner]
    level = picture[::_SAMPLING, ::_SAMPLING].mean()
    for plane, inside, span in ((grey, picture, inner[0]), (grey.T, picture.T, inner[1])):
        for outer, line in ((span.start - 1, inside[1]), (span.stop, inside[-2])):
            if 0 <= outer < len(plane):
                border = plane[outer].mean()
                if np.median(np.abs(line - border)) < _LEAST_STEP * abs(level - border):
                    return False
    return True


def _square(radius: int) -> Array:
    return np.ones((2 * radius + 1, 2 * radius + 1), np.uint8)
