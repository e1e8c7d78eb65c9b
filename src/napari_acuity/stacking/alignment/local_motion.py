"""The motion that is left after the global alignment, from parallax or a swaying specimen.

Neighbouring planes are compared by dense inverse search (Kroeger, Timofte, Dai and Van Gool, 2016).
That also finds motion where only the focus changed. So it is used only on pairs of planes in which
something moved, after their blur was made equal. Even then, a shift is trusted only where it
explains a difference that a change of blur or brightness does not.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.pyramid import fill_smoothly
from napari_acuity.imaging.filters import box_mean, gaussian, gradients, resize, squared_magnitude
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.imaging.remapping import remap
from napari_acuity.stacking.alignment.remaining_motion import moved_fraction
from napari_acuity.stacking.preparation.thumbnails import Grid, Thumbnails, binned
from napari_acuity.stacking.stack import Stack

_STRIDE = 4  # pixels of a thumbnail between the samples of a shift
_LEAST_SIDE = 32  # pixels; a smaller thumbnail is not searched
_SMOOTHING = 1.0  # σ in pixels, before planes are compared
_WINDOW = 5  # samples over which they are compared
_BLURS = (1.0, 2.0, 4.0)  # σ in pixels, between which the sharper plane's blur is interpolated
_DETAIL_POOLING = 2.5  # σ in samples
# The fraction of the difference that remains after a shift that is fully trusted, and not at all.
_TRUSTED, _UNTRUSTED = 0.4, 0.8
_NOISE = 0.5  # a square of a difference or of a slope that means nothing, on a scale of 0..255
_LEAST_TEXTURE = 2.0  # the squared slope, on that scale, from which "no shift" is a measurement


def shift_grid_shape(grid: Grid) -> tuple[int, int]:
    """Return how many local shifts a plane has along Y and X."""
    return max(grid.shape[0] // _STRIDE, 1), max(grid.shape[1] // _STRIDE, 1)


def find_local_shifts(
    thumbnails: Thumbnails, stack: Stack, numbers: Sequence[int], progress: Progress
) -> Array:
    """Return the local shifts of some globally aligned planes, as `Alignment` holds them."""
    shifts: Array = np.zeros((len(numbers), *shift_grid_shape(thumbnails.grid), 2), np.float32)
    if min(thumbnails.grid.shape) < _LEAST_SIDE:
        return shifts
    middle = len(numbers) // 2
    outwards = [
        *itertools.pairwise(range(middle, len(numbers))),
        *itertools.pairwise(range(middle, -1, -1)),
    ]

    covered = thumbnails.covered(stack, numbers)

    def step(pair: tuple[int, int]) -> Array:
        fixed, moving = (thumbnails.aligned(stack, numbers[place]) for place in pair)
        if not any(
            moved_fraction(binned(fixed, side), binned(moving, side), binned(covered, side) == 1)
            for side in (2, 1, 4)
        ):
            return np.zeros(shifts.shape[1:], np.float32)
        return _trusted_flow(*_equally_blurred(*_on_byte_scale(fixed, moving)))

    rows, columns = np.indices(shifts.shape[1:3], np.float32)
    steps = progress.map(step, outwards, "Aligning locally")
    for (inner, outer), flow in zip(outwards, steps, strict=True):
        so_far = shifts[inner] / _STRIDE
        shifts[outer] = shifts[inner] + remap(flow, rows + so_far[..., 0], columns + so_far[..., 1])
    shifts *= thumbnails.grid.side
    return shifts


def _on_byte_scale(first: Array, second: Array) -> list[Array]:
    low, high = np.percentile(first[::4, ::4], (0.5, 99.5)).tolist()
    return [(plane - low) * (255 / ((high - low) or 1)) for plane in (first, second)]


def _trusted_flow(fixed: Array, moving: Array) -> Array:
    """Return the flow as (down, across) on the coarse grid. Empty areas take that around them."""
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    search.setFinestScale(0)
    first, second = (to_dtype(plane, np.uint8) for plane in (fixed, moving))
    flow = search.calc(first, second, np.empty(0))[..., ::-1]
    rows, columns = np.indices(fixed.shape, np.float32)
    fixed, moving = gaussian(fixed, _SMOOTHING), gaussian(moving, _SMOOTHING)
    moved = remap(moving, rows + flow[..., 0], columns + flow[..., 1], cv2.INTER_CUBIC)
    remaining = (_unexplained(fixed, moved) + _NOISE) / (_unexplained(fixed, moving) + _NOISE)
    texture = np.minimum(_pooled(squared_magnitude(*gradients(fixed))) / _LEAST_TEXTURE, 1) ** 2
    trust = np.clip((_UNTRUSTED - remaining) / (_UNTRUSTED - _TRUSTED), 0, 1)
    parts = (binned(flow[..., axis], _STRIDE) * trust for axis in (0, 1))
    return np.dstack([fill_smoothly(part, texture) for part in parts])


def _equally_blurred(first: Array, second: Array) -> list[Array]:
    """Blur each plane, where it is the sharper, until it has as little detail as the other."""
    ladders = [[plane, *(gaussian(plane, sigma) for sigma in _BLURS)] for plane in (first, second)]
    details = [[np.log(_detail(plane)) for plane in ladder] for ladder in ladders]
    target = np.minimum(details[0][0], details[1][0])
    blurred = []
    for ladder, detail in zip(ladders, details, strict=True):
        mixed = ladder[0].copy()
        for step in range(len(_BLURS)):
            loss = np.maximum(detail[step] - detail[step + 1], 1e-3)
            fraction = resize(np.clip((detail[step] - target) / loss, 0, 1), first.shape)
            mixed += fraction * (ladder[step + 1] - ladder[step])
        blurred.append(mixed)
    return blurred


def _detail(plane: Array) -> Array:
    return gaussian(binned(squared_magnitude(*gradients(plane)), _STRIDE), _DETAIL_POOLING) + _NOISE


def _unexplained(fixed: Array, moving: Array) -> Array:
    """Return the local mean square of the difference that blur and brightness do not explain."""
    difference, blur = moving - fixed, cv2.Laplacian(gaussian(moving + fixed, 1), -1)
    mean, mean_blur = _pooled(difference), _pooled(blur)
    variance = _pooled(difference * difference) - mean * mean
    covariance = _pooled(difference * blur) - mean * mean_blur
    variance_of_blur = np.maximum(_pooled(blur * blur) - mean_blur * mean_blur, 0)
    rest: Array = np.maximum(variance - covariance**2 / (variance_of_blur + 1e-3), 0)
    return rest


def _pooled(values: Array) -> Array:
    return box_mean(binned(values, _STRIDE), _WINDOW)
