"""SPID-I and SPID-II: blind deblurring of only the visibly blurred pixels (T. Zhu 2016, ch. 5)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Tile, Window, tiles, window_shape
from napari_acuity.imaging.filters import box_mean, gaussian, square
from napari_acuity.maps.blur.blur_map import BLURRED, SHARP
from napari_acuity.restoration.deblurring.blind.psf_shape import is_point, point_psf
from napari_acuity.restoration.deblurring.blind.search import local_psf
from napari_acuity.restoration.deblurring.piecewise import correction
from napari_acuity.restoration.deblurring.statistics import Signal

Restored: TypeAlias = tuple[Array, Array, Array]
"""The plane, its PSFs side by side, and the number of the PSF that changed each pixel."""

_FEATHER = 2.0  # px over which a change fades in, inside the pixels that may change
_GUARD = 3  # px around sharp pixels whose values the blur does not explain
_SMALLEST_PATCH = 160  # px
_MOST_PATCHES = 6  # along an axis
_OVERLAP = 48  # px by which a patch reaches into its neighbours
_EVIDENCE_PER_UNKNOWN = 8  # visibly blurred pixels for each pixel of the PSF
_LEVEL_BLEND = 8.0  # px


@dataclass(frozen=True)
class Selection:
    """A float32 plane with its blur map, and how it is to be deconvolved."""

    plane: Array
    blur: Array
    regions: Array
    psf_size: int
    strength: float


def by_patches(selection: Selection, progress: Progress) -> Restored:
    """SPID-I: estimate a separate PSF for each patch with significant blur."""
    plane, size = selection.plane, selection.psf_size
    signal, blurred = Signal.of(plane), selection.regions == BLURRED
    weights, explained = _feathered(blurred), _apart_from(selection.regions == SHARP)
    patches, grid = patch_layout(plane.shape, size)

    def restore(patch: Tile) -> tuple[Array, Array]:
        window = patch.padded
        if not blurred[patch.core].any() or not _is_enough(blurred[window], size):
            return point_psf(size), np.zeros_like(plane[window])
        # The sharpest edges decide a PSF, so a neighbour's are used only when needed.
        source = patch.core if _is_enough(blurred[patch.core], size) else window
        psf = local_psf(plane[source], size, explained[source])
        weight = weights[window] * _fade(patch)
        return psf, _change(selection, window, psf, weight, explained[window], signal)

    sharp, numbers, psfs = plane.copy(), np.zeros(blurred.shape, np.uint8), []
    restored = progress.map(restore, patches, "Deblurring patches")
    for number, (patch, (psf, added)) in enumerate(zip(patches, restored, strict=True), 1):
        sharp[patch.padded] += added
        numbers[patch.core] = number * blurred[patch.core]
        psfs.append(psf)
    return sharp, _mosaic(psfs, grid[1]), numbers * _differs(sharp, plane)


def by_levels(
    selection: Selection, count: int, marked: Window | None, include_sharp: bool, progress: Progress
) -> Restored:
    """SPID-II: learn one PSF for each level of blur, and use it wherever that level is found."""
    plane, size, whole = selection.plane, selection.psf_size, np.s_[:, :]
    signal, sharp_pixels = Signal.of(plane), selection.regions == SHARP
    blurred = selection.regions == BLURRED
    levels = _levels(selection.blur, blurred, count, size)
    marked_level = None if marked is None else _level_of(levels[marked][blurred[marked]])
    weights, explained = _feathered(blurred), _apart_from(sharp_pixels)

    def restore(level: int) -> tuple[Array, Array]:
        if level == count:
            usable = _apart_from(blurred)
            psf = local_psf(plane, size, usable)
            return psf, _change(selection, whole, psf, _feathered(sharp_pixels), usable, signal)
        own = levels == level
        if marked is not None and level == marked_level:
            psf = local_psf(plane[marked], size, explained[marked])
        elif _is_enough(own & blurred, size):
            psf = local_psf(plane, size, own & explained)
        else:
            psf = point_psf(size)
        weight = weights * gaussian(own.astype(np.float32), _LEVEL_BLEND)
        return psf, _change(selection, whole, psf, weight, explained, signal)

    sharp, psfs, jobs = plane.copy(), [], range(count + include_sharp)
    for psf, added in progress.map(restore, jobs, "Deblurring levels"):
        sharp += added
        psfs.append(psf)
    numbers = np.where(sharp_pixels, count, levels) + 1
    return sharp, _mosaic(psfs, len(psfs)), numbers * _differs(sharp, plane)


def patch_layout(shape: tuple[int, ...], psf_size: int) -> tuple[list[Tile], tuple[int, int]]:
    """Cover a plane with overlapping patches, and count their rows and columns."""
    side = max(_SMALLEST_PATCH, 5 * psf_size, max(shape[:2]) / _MOST_PATCHES)
    rows, columns = (max(1, round(length / side)) for length in shape[:2])
    size = math.ceil(shape[0] / rows), math.ceil(shape[1] / columns)
    return tiles(shape, size, _OVERLAP), (rows, columns)


def _change(
    selection: Selection, window: Window, psf: Array, weights: Array, trust: Array, signal: Signal
) -> Array:
    plane = selection.plane[window]
    if is_point(psf):
        return np.zeros_like(plane)
    return correction(plane, psf, weights, trust.astype(np.float32), signal, selection.strength)


def _is_enough(evidence: Array, psf_size: int) -> bool:
    return bool(np.count_nonzero(evidence) >= _EVIDENCE_PER_UNKNOWN * psf_size**2)


def _feathered(mask: Array) -> Array:
    """Turn a mask into weights that are 0 outside it, and rise to 1 inside."""
    weights: Array = np.maximum(2 * gaussian(mask.astype(np.float32), _FEATHER) - 1, 0) * mask
    return weights


def _apart_from(mask: Array) -> Array:
    near: Array = cv2.dilate(mask.astype(np.uint8), square(_GUARD))
    return ~near.astype(bool)


def _fade(patch: Tile) -> Array:
    """Return a patch's weights, which ramp across each overlap so that all patches sum to 1."""
    core = np.zeros(window_shape(patch.padded), np.float32)
    core[patch.inside] = 1
    return box_mean(core, _OVERLAP + 1)


def _levels(blur: Array, blurred: Array, count: int, psf_size: int) -> Array:
    """Return each pixel's level of blur, counted from 0 in equal steps of the blur map.

    A level with too few pixels to learn from joins the next more blurred one, or the last.
    """
    if not blurred.any():
        return np.zeros(blur.shape, np.uint8)
    bounds: list[float] = []
    values = blur[blurred]
    for bound in np.linspace(values.min(), 1, count + 1)[1:-1]:
        below = values < bound
        if _is_enough(below, psf_size) and _is_enough(~below, psf_size):
            bounds.append(bound)
            values = values[~below]
    return np.digitize(blur, bounds).astype(np.uint8)


def _level_of(marked_levels: Array) -> int | None:
    if marked_levels.size == 0:
        warn("The marked region has no visible blur and was not used. Mark a blurred part.")
        return None
    return int(np.bincount(marked_levels).argmax())


def _mosaic(psfs: list[Array], columns: int) -> Array:
    return np.block([psfs[start : start + columns] for start in range(0, len(psfs), columns)])


def _differs(restored: Array, plane: Array) -> Array:
    return np.asarray(np.atleast_3d(restored != plane).any(2))
