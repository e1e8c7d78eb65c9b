"""Measuring how the light changed from plane to plane, in each colour.

A lamp that flickers or drifts changes the whole field by one factor. Optical sections also change
in brightness, but that is the specimen, and must stay as it is.
"""

from __future__ import annotations

import itertools

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, local_range, square
from napari_acuity.imaging.warping import reached, warp

_LEAST_CHANGE = 0.01  # over the whole stack; steadier light is left alone
_MOST_DISAGREEMENT = 0.5  # between the cells, as a fraction of the change
# Defocus moves light about but keeps its sum. A smooth change by more than this factor is taken
# for optical sections, unless it is small enough and even enough to be a drift of the exposure.
_SECTIONING, _MOST_DRIFT, _MOST_DISAGREEMENT_OF_DRIFT = 1.3, 2.0, 0.05
_LEAST_PEAK = 1.05  # a smooth rise and fall by this factor is the specimen, too
_EVEN = 0.03  # of the mean brightness: a cell whose surroundings vary less is even
_SMOOTHING = 1.0  # σ in cells; without it, the blur of resampling would pass for a change of light
_CLIPPED = 0.98  # of white
_GAMMA = 2.2  # with which cameras encode light


def are_sections(cells: Array) -> bool:
    """Tell whether a channel's cells, (Z, rows, columns, colours), are of optical sections."""
    means = cells.mean((1, 2, 3), dtype=float)
    if means.min() < 0 or means.max() <= _SECTIONING * means.min() or not _is_smooth(means):
        return False
    if means.max() > _MOST_DRIFT * means.min() or _has_peak(means):
        return True
    brightest, darkest = (cells[int(pick(means))].mean(-1) for pick in (np.argmax, np.argmin))
    change, disagreement = _change(darkest, brightest, brightest)
    return not disagreement < _MOST_DISAGREEMENT_OF_DRIFT * change


def find_gains(cells: Array, contrast: Array, transforms: Array, white: float) -> Array:
    """Return the (Z, colours) factors that bring a channel's planes to their median light.

    The `transforms` act on cells. The factors are exactly 1 if the light was steady, or if the
    data has negative values, which have no brightness to compare.
    """
    steady = np.ones((len(cells), cells.shape[-1]))
    if cells.min() < 0 or len(cells) < 2:
        return steady
    # Defocus keeps the mean of the light, but raises that of gamma-encoded values. Files do not
    # reliably say which they hold, so both are tried, and the steadier light is taken.
    decoded = cells * np.sqrt(1 + np.float32(_GAMMA - 1) * contrast * (cells < _CLIPPED * white))
    readings = []
    for values in (cells, decoded):
        if (light := _changing_light(values, transforms, white)) is None:
            return steady
        readings.append(light)
    light = min(readings, key=lambda reading: np.square(np.diff(reading, axis=0)).sum())
    ordered = np.sort(light, axis=0)
    gains: Array = np.exp((ordered[len(light) // 2] + ordered[(len(light) - 1) // 2]) / 2 - light)
    return gains


def _changing_light(cells: Array, transforms: Array, white: float) -> Array | None:
    """Return the logarithm of each plane's light over the first plane's, or None if steady."""
    aligned = [_aligned(*pair, white) for pair in zip(cells, transforms, strict=True)]
    steps = [_changes(*pair)[0] for pair in itertools.pairwise(aligned)]
    light: Array = np.cumsum([np.zeros_like(steps[0]), *steps], axis=0)
    colour = int(np.ptp(light, axis=0).argmax())
    darkest, brightest = light[:, colour].argmin(), light[:, colour].argmax()
    change, disagreement = _changes(aligned[darkest], aligned[brightest])[:, colour]
    brightness = np.exp(light.mean(1))
    is_steady = change < _LEAST_CHANGE or disagreement > _MOST_DISAGREEMENT * change
    return None if is_steady or (_is_smooth(brightness) and _has_peak(brightness)) else light


def _aligned(cells: Array, matrix: Array, white: float) -> Array:
    """Move a plane's cells into the common frame. Those that say nothing about light become 0."""
    smooth = gaussian(cells, _SMOOTHING).reshape(cells.shape)
    if (matrix == np.eye(3)).all():
        return np.asarray(smooth * (cells < _CLIPPED * white))
    inside = cv2.erode(reached(matrix, cells.shape[:2]).view(np.uint8), square(1))
    smooth, cells = (warp(c, matrix, smooth=True).reshape(cells.shape) for c in (smooth, cells))
    return np.asarray(smooth * (cells < _CLIPPED * white) * inside[..., None])


def _changes(before: Array, after: Array) -> Array:
    """Return `_change` for each colour, as two rows. Even, bright cells count most."""
    found = []
    for first, second in zip(np.moveaxis(before, -1, 0), np.moveaxis(after, -1, 0), strict=True):
        level = np.asarray((first + second) / (float((first + second).mean()) or 1), np.float32)
        found.append(_change(first, second, level**2 / (local_range(level, 1) ** 2 + _EVEN**2)))
    return np.transpose(found)


def _change(before: Array, after: Array, weights: Array) -> tuple[float, float]:
    """Return the typical logarithm of the cells' ratio, and how far they typically are from it."""
    known = (before > 0) & (after > 0)
    if not known.any():
        return 0.0, 0.0
    ratios = np.log(after[known].astype(float) / before[known])
    change = _weighted_median(ratios, weights[known])
    return change, _weighted_median(np.abs(ratios - change), weights[known])


def _weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order], dtype=float)
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])


def _is_smooth(brightness: Array) -> bool:
    """Tell a smooth course from the jagged one of flicker."""
    steps = np.diff(brightness)
    return len(steps) < 2 or bool(np.sum(steps[1:] * steps[:-1]) > -0.1 * np.sum(steps**2))


def _has_peak(brightness: Array) -> bool:
    """Tell whether the brightness rises to one peak, and falls again."""
    rise, fall = brightness.max() - brightness[[0, -1]]
    is_single = np.abs(np.diff(brightness)).sum() < 1.2 * (rise + fall)
    return bool(is_single and brightness.max() > _LEAST_PEAK * brightness[[0, -1]].max())
