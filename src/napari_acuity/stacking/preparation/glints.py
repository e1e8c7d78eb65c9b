"""Clipped glints, which swell into large bright discs when they are out of focus.

The rim of such a disc is sharper than most detail, so a fusion would keep it. A clipped glint loses
light where it is smallest, so its own plane is the one in which its surroundings are darkest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, tile_around
from napari_acuity.stacking.preparation.thumbnails import Grid

_CLIPPED = 0.9  # of white, which is the brightest value in the stack
_LEAST_SWELLING = 3  # the area of the largest disc over that of the glint in its own plane
_LEAST_AREA = 12  # pixels of a thumbnail
_WIDEST = 0.2  # of the image; a wider white area is not a glint
_LEAST_ROUNDNESS = 0.55  # its area over that of the square around it
_LEAST_LOSS = 0.25  # of the light of the largest disc, which clipping hides in the own plane
_REACH = 1.0  # unclipped discs reach this many diameters of the largest clipped one beyond it
_MOST_GLINTS = 500


@dataclass(frozen=True)
class Glint:
    """The part of the common frame that a glint's discs cover, and its own plane."""

    window: Window
    plane: int
    white: float


def find_glints(aligned: Callable[[int], Array], numbers: Sequence[int], grid: Grid) -> list[Glint]:
    """Find the glints in some planes, given a function that returns their aligned thumbnails."""
    brightest = reduce(np.maximum, map(aligned, numbers))
    white = float(brightest.max())
    if white <= 0 or not (discs := _discs(brightest > _CLIPPED * white)):
        return []
    areas, lights = np.zeros((2, len(discs), len(numbers)))
    for place, number in enumerate(numbers):
        grey = aligned(number)
        areas[:, place] = [np.count_nonzero(grey[disc] > _CLIPPED * white) for disc in discs]
        lights[:, place] = [grey[disc].sum() / white for disc in discs]
    glints = []
    for disc, area, light in zip(discs, areas, lights, strict=True):
        own = _own_plane(area, light)
        if own is not None:
            margin = round(_REACH * max(span.stop - span.start for span in disc))
            rows, columns = (
                slice(origin.start + span.start * grid.side, origin.start + span.stop * grid.side)
                for origin, span in zip(
                    grid.window, tile_around(disc, grid.shape, margin).padded, strict=True
                )
            )
            glints.append(Glint((rows, columns), numbers[own], white))
    return glints


def _discs(clipped: Array) -> list[Window]:
    """Return the rectangles around the round white areas."""
    _, _, found, _ = cv2.connectedComponentsWithStats(clipped.view(np.uint8))
    return [
        (slice(top, top + height), slice(left, left + width))
        for left, top, width, height, area in found[1:].tolist()
        if area >= max(_LEAST_AREA, _LEAST_ROUNDNESS * max(width, height) ** 2)
        and max(width, height) <= _WIDEST * max(clipped.shape)
    ][:_MOST_GLINTS]


def _own_plane(area: Array, light: Array) -> int | None:
    """Go from the largest disc towards the focus, as long as the light falls and stays clipped."""
    largest = int(area.argmax())
    ends = []
    for step in (-1, 1):
        place = largest
        while 0 <= place + step < len(area) and light[place + step] < light[place]:
            place += step
        # Away from the focus the light falls too, but the disc does not turn white again.
        turns = 0 <= place + step < len(area) and area[place + step] > area[place]
        is_end = not 0 <= place + step < len(area) and area[place] > 0
        if turns or is_end:
            ends.append(place)
    own = min(ends, key=lambda place: light[place], default=largest)
    swells = area[largest] >= _LEAST_SWELLING * area[own]
    return own if swells and light[largest] - light[own] > _LEAST_LOSS * area[largest] else None
