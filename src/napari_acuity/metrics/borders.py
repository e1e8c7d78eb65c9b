"""Straight black borders, such as those left by registration, letterboxing and scanning."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window

SAMPLING = 4  # px between the samples that estimate a level or a fraction

_DARK = 0.2  # of the frame's mean level; a darker line counts as black, even if it is noisy
_WIDEST_NOISY = 0.15  # of the frame; a wider dark band with any noise is part of the scene
_SMEAR = 2  # lines beside a border that cubic resampling mixes with it
_PLATEAU = 5  # lines from a border to where the picture has certainly begun
_STEP = 0.7  # of the rise to that line; a border does this in two lines, an imaged edge needs more


def within_borders(grey: Array, black: float) -> Window:
    """Return the frame without the black lines at its sides, if they end in a step."""
    limit = black + _DARK * (float(grey[::SAMPLING, ::SAMPLING].mean(dtype=np.float64)) - black)
    rows, columns = (
        slice(_border_width(lines, limit), len(lines) - _border_width(lines[::-1], limit))
        for lines in (grey, grey.T)
    )
    return rows, columns


def _border_width(lines: Array, limit: float) -> int:
    if lines[0].mean() >= limit:
        return 0
    means = lines.mean(axis=1)
    width = int(np.argmax(means >= limit))
    if not 0 < width < len(lines) - _PLATEAU:
        return 0
    if width > _WIDEST_NOISY * len(lines) and np.ptp(lines[: max(width - _SMEAR, 1)]) > 0:
        return 0
    # Use medians, because a border runs along the whole side and an object's edge does not.
    second, plateau = np.median(lines[[width + 1, width + _PLATEAU]], axis=1) - means[0]
    return width + _SMEAR if second > max(_STEP * plateau, limit - means[0]) else 0
