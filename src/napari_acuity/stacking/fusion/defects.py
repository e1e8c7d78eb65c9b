"""Hot pixels and specks: small marks that are equally sharp in every plane.

They would pass for detail, flatten the choice of plane around them, and leave trails once the
planes are aligned. So they are painted out before any plane is measured. The result of a still
stack gets them back, since it holds only values that were recorded.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, map_tiles
from napari_acuity.imaging.filters import square
from napari_acuity.imaging.intensity import quick_grey, to_dtype

_WIDEST = 9  # pixels across; anything wider is left to count as specimen
_SIGNIFICANCE = 10  # noise σ by which a defect stands out
_CONSTANCY = 2  # it stands out this many times further than the planes differ around it
_SURROUNDINGS = 2  # pixels to each side
_ABRUPTNESS = 0.5  # of its height, risen within one pixel; a blurred hill is not a defect
_SKIRT = 1  # pixels around a defect that are repaired with it
_TILE = (512, 1024)


class Repairs(NamedTuple):
    """New (N, colours) values for N pixels of a plane, which are sorted by row."""

    rows: Array
    columns: Array
    values: Array

    def apply(self, colours: Sequence[Array], window: Window) -> None:
        """Write the values into the colours of a window of the plane."""
        down, across = window
        near = slice(*np.searchsorted(self.rows, (down.start, down.stop)))
        rows, columns = self.rows[near] - down.start, self.columns[near] - across.start
        inside = (columns >= 0) & (columns < across.stop - across.start)
        for colour, values in zip(colours, self.values[near][inside].T, strict=True):
            colour[rows[inside], columns[inside]] = values


@dataclass(frozen=True)
class Defects:
    """Where a channel's defects are, and the four sound pixels that replace each of their pixels.

    Attributes
    ----------
    pixels : (N,) array
        Flat indices into a plane.
    neighbours, weights : (4, N) array
        The nearest sound pixels above, below, left and right, and their weights.
    """

    pixels: Array
    neighbours: Array
    weights: Array

    @classmethod
    def find(cls, probes: Sequence[Array], noise: float) -> Defects:
        """Find the marks that a few planes from across the stack have in common."""
        marked = map_tiles(
            lambda *parts: _constant_marks(parts, noise), *probes, size=_TILE, margin=2 * _WIDEST
        )
        mask = _small_spots(marked if len(probes) > 1 else np.zeros_like(marked))
        rows, columns = np.divmod(np.flatnonzero(mask), mask.shape[1])
        steps = ((-1, 0), (1, 0), (0, -1), (0, 1))
        found = [_nearest_sound(mask, rows, columns, step) for step in steps]
        neighbours, closeness = (np.array(part) for part in zip(*found, strict=True))
        repairable = closeness.any(0)
        return cls(
            (rows * mask.shape[1] + columns)[repairable],
            neighbours[:, repairable],
            closeness[:, repairable] / closeness[:, repairable].sum(0),
        )

    def repairs(self, plane: Array) -> Repairs | None:
        """Interpolate a plane at the defects, if there are any."""
        if not self.pixels.size:
            return None
        flat = plane.reshape(plane.shape[0] * plane.shape[1], -1)
        estimate = (flat[self.neighbours] * self.weights[..., None]).sum(0)
        return Repairs(*np.divmod(self.pixels, plane.shape[1]), to_dtype(estimate, plane.dtype))

    def values(self, plane: Array) -> Array:
        """Return what a plane holds at the defects."""
        return plane[np.divmod(self.pixels, plane.shape[1])]

    def restore(self, image: Array, values: Array, depth: Array, stride: int) -> None:
        """Put back the sharpest plane's `values`, given the depth at every `stride`-th pixel."""
        rows, columns = np.divmod(self.pixels, image.shape[1])
        sharpest = np.rint(depth[rows // stride, columns // stride]).astype(int)
        image[rows, columns] = values[sharpest, np.arange(len(rows))]


def _constant_marks(probes: Sequence[Array], noise: float) -> Array:
    greys = [quick_grey(probe) for probe in probes]
    lowest, highest = reduce(np.minimum, greys), reduce(np.maximum, greys)
    variation = cv2.dilate(highest - lowest, square(_SURROUNDINGS))
    marks = np.zeros(lowest.shape, bool)
    for common, hat in ((lowest, cv2.MORPH_TOPHAT), (highest, cv2.MORPH_BLACKHAT)):
        height = cv2.morphologyEx(common, hat, square(_WIDEST // 2))
        found = np.flatnonzero(height > variation)  # a cheap first sieve
        needed = np.maximum(_CONSTANCY * variation.take(found).astype(float), _SIGNIFICANCE * noise)
        if (stands_out := height.take(found) > needed).any():
            found, needed = found[stands_out], needed[stands_out]
            step = cv2.dilate(height - cv2.erode(height, square(1)), square(_SURROUNDINGS))
            peak = cv2.dilate(height, square(_SURROUNDINGS)).take(found)
            marks.flat[found[step.take(found) > np.maximum(_ABRUPTNESS * peak, needed)]] = True
    return marks


def _small_spots(marked: Array) -> Array:
    """Keep the marks that are compact, unlike a thin line, and widen them by their skirt."""
    spots = np.zeros(marked.shape, bool)
    outlines, _ = cv2.findContours(marked.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    for left, top, width, height in map(cv2.boundingRect, outlines):
        if max(width, height) <= _WIDEST:
            rows = slice(max(top - _SKIRT, 0), top + height + _SKIRT)
            spots[rows, max(left - _SKIRT, 0) : left + width + _SKIRT] = True
    return spots


def _nearest_sound(
    mask: Array, rows: Array, columns: Array, step: tuple[int, int]
) -> tuple[Array, Array]:
    """Walk from each pixel to the first outside the mask: its flat index, and 1 / distance."""
    index, closeness = np.zeros(len(rows), int), np.zeros(len(rows))
    for distance in range(_WIDEST + 2 * _SKIRT, 0, -1):
        y, x = rows + distance * step[0], columns + distance * step[1]
        sound = (y >= 0) & (y < mask.shape[0]) & (x >= 0) & (x < mask.shape[1])
        sound[sound] = ~mask[y[sound], x[sound]]
        index[sound], closeness[sound] = (y * mask.shape[1] + x)[sound], 1 / distance
    return index, closeness
