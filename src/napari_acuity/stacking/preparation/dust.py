"""Soft shadows of dust on the sensor, which alignment would draw out into streaks.

A shadow stays in place on the sensor while the scene moves under it, and darkens every plane by
the same fraction. So it can be measured, and divided out like a flat field.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import (
    Window,
    overlap,
    relative_window,
    tile_around,
    window_shape,
)
from napari_acuity.imaging.filters import gaussian, square
from napari_acuity.imaging.intensity import to_dtype, without_alpha
from napari_acuity.imaging.warping import enlarged, translation

_LEAST_PLANES, MOST_PLANES = 4, 7  # that are compared
_RADIUS = 12  # pixels of a thumbnail; a wider shadow is left to count as specimen
_LEAST_DARKENING = 0.03
_LEAST_CONSTANCY = 0.65  # the weakest darkening in any plane, over the typical one
_LEAST_TRAVEL = 0.8  # of the scene under the shadow, in diameters of the shadow
_SKIRT = 3  # pixels of a thumbnail
_MOST_SHADOWS = 200


@dataclass(frozen=True)
class Shadow:
    """A small map of the light that dust lets through, and the matrix from it to the sensor."""

    transmission: Array
    to_sensor: Array

    @property
    def window(self) -> Window:
        """The pixels of the sensor that it covers."""
        side = self.to_sensor[0, 0]
        rows, columns = (
            slice(start := round(centre - (side - 1) / 2), start + round(side * length))
            for centre, length in zip(self.to_sensor[:2, 2], self.transmission.shape, strict=True)
        )
        return rows, columns


def find_shadows(greys: Sequence[Array], transforms: Array, to_sensor: Array) -> list[Shadow]:
    """Find dust in a few thumbnails as they were recorded. The `transforms` act on thumbnails."""
    if len(greys) < _LEAST_PLANES or min(grey.min() for grey in greys) < 0:
        return []
    darkenings = np.array([_darkening(grey) for grey in greys])
    weakest = darkenings.min(0)
    marked = (weakest > _LEAST_DARKENING).view(np.uint8)
    outlines, _ = cv2.findContours(marked, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    shadows = []
    for left, top, width, height in map(cv2.boundingRect, outlines):
        size = max(width, height)
        if size > 2 * _RADIUS or size > 2 * min(width, height) or size < 3:
            continue
        places = transforms @ (top + height / 2, left + width / 2, 1)
        if np.linalg.norm(np.ptp(places, axis=0)) < _LEAST_TRAVEL * size:
            continue
        core = slice(top, top + height), slice(left, left + width)
        window = tile_around(core, weakest.shape, _SKIRT).padded
        typical = np.sort(darkenings[:, *window], axis=0)[len(greys) // 2]
        if weakest[window].sum() > _LEAST_CONSTANCY * typical.sum():
            border = np.concatenate([typical[[0, -1]].ravel(), typical[:, [0, -1]].ravel()])
            transmission = 1 - np.maximum(typical - border.mean(), 0)
            origin = translation(window[0].start, window[1].start)
            shadows.append(Shadow(transmission, to_sensor @ origin))
    return shadows if len(shadows) <= _MOST_SHADOWS else []  # so many are a pattern in the scene


def without_shadows(plane: Array, sensor: Window, shadows: Sequence[Shadow]) -> Array:
    """Return the `sensor` window of a plane with the shadows divided out."""
    cleaned = plane
    for shadow in shadows:
        rows, columns = overlap(shadow.window, sensor)
        if min(window_shape((rows, columns))) > 0:
            cleaned = plane.copy() if cleaned is plane else cleaned
            transmission = enlarged(shadow.transmission, shadow.to_sensor, (rows, columns))
            part = without_alpha(cleaned)[relative_window((rows, columns), sensor)]
            part[...] = to_dtype((part.T / transmission.T).T, plane.dtype)
    return cleaned


def _darkening(grey: Array) -> Array:
    """Return the fraction by which each pixel is darker than its surroundings, at most 0.9."""
    smooth = gaussian(grey, 0.7, 3)
    around = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, square(_RADIUS))
    darkening: Array = np.minimum(
        cv2.divide(around - smooth, around + 0.01 * around.max() + 1e-30), 0.9
    )
    return darkening
