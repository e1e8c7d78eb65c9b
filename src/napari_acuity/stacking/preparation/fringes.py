"""Telling the defocus fringes of a refracting specimen from its focused detail.

A specimen that absorbs light has most detail in focus. One that refracts has least: on either side
of the focus its edges have fringes, which swap bright and dark as the focus passes through. So its
focus is where the detail *changes* fastest from plane to plane, between two peaks of detail.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian
from napari_acuity.stacking.preparation.thumbnails import binned

_BAND = (0.7, 2.0)  # σ in pixels; the detail between these two blurs is measured
BAND_REACH = 8  # pixels
_CELL = 8  # pixels of a thumbnail
_POOLING = 1.2  # σ in cells
_LEAST_PLANES = 5
_MOST_CORRELATION = 0.35  # between the detail one plane before the focus and one plane after it
_LEAST_CHANGE = 0.3  # energy of the change at the focus, over that of the detail
_LEAST_CONTRAST = 2.0  # the strongest change over the weakest, where there is more than noise
_LEAST_FRACTION = 0.35  # of the specimen


def has_fringes(greys: Iterable[Array], covered: Array) -> bool:
    """Tell whether aligned thumbnails show fringes in the rectangle that they all cover."""
    left, top, width, height = cv2.boundingRect(covered.view(np.uint8))
    if min(width, height) < _CELL:
        return False
    inside = slice(top, top + height), slice(left, left + width)
    return FocusProfiles.of(greys, _CELL, inside).pooled().have_fringes


@dataclass(frozen=True)
class FocusProfiles:
    """The energy of fine `detail`, and of its `change` along Z, as (Z, rows, columns) arrays."""

    detail: Array
    change: Array

    @classmethod
    def of(cls, greys: Iterable[Array], side: int, inside: tuple[slice, ...] = ()) -> FocusProfiles:
        """Measure aligned float32 planes, or the part `inside` them, in cells of `side` pixels."""
        detail, change = [], []
        recent: list[Array] = []
        for grey in greys:
            band = (gaussian(grey, _BAND[0]) - gaussian(grey, _BAND[1]))[inside]
            detail.append(binned(band * band, side))
            if recent:
                change.append(binned(np.square(band - recent[0]), side))
            recent = [*recent[-1:], band]
        change.append(binned(np.square(recent[-1] - recent[0]), side))
        return cls(np.array(detail), np.array(change) / 4)

    def pooled(self) -> FocusProfiles:
        """Average each cell with its neighbours."""
        parts = ([gaussian(cells, _POOLING) for cells in part] for part in vars(self).values())
        return FocusProfiles(*map(np.array, parts))

    @property
    def fringed_fraction(self) -> float:
        """The fraction of the specimen whose detail changes fastest in a dip between two peaks."""
        if len(self.detail) < _LEAST_PLANES:
            return 0.0
        before, detail, after = self.detail[:-2], self.detail[1:-1], self.detail[2:]
        change = self.change[1:-1]
        # Two layers of a specimen also have a dip between them, but their detail keeps its sign.
        swaps = before + after - 4 * change < 2 * _MOST_CORRELATION * np.sqrt(before * after)
        dips = (detail < np.minimum(before, after)) & (change > _LEAST_CHANGE * detail)
        fringed = (swaps & dips & (change == self.change.max(0))).any(0)
        peak = self.detail.max(0)
        specimen = (peak > _LEAST_CONTRAST * self.detail.min(0)) & (peak > 0.25 * peak.mean())
        return float(fringed[specimen].mean()) if specimen.any() else 0.0

    @property
    def have_fringes(self) -> bool:
        """Whether much of the specimen refracts."""
        return self.fringed_fraction > _LEAST_FRACTION
