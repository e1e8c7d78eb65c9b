"""What the maps do differently for a microscope: empty fields, and oversampled images."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.core.acquisition import pixel_size
from napari_acuity.core.arrays import Array, median
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.tiles import Window, middle_window, tiles, window_shape
from napari_acuity.core.source import Index, Source
from napari_acuity.metrics.preparing import Region
from napari_acuity.screening.cleaning import CleanPlane
from napari_acuity.screening.edge_blur import edge_blur, plane_blur
from napari_acuity.screening.limits import diffraction_blur, limit_without_examples
from napari_acuity.screening.scale_space import edges_at_all_scales

SCALES = (1, 32)

_LARGEST_PIXEL = 20.0  # µm; a photograph's dots per inch give larger pixels
_CAMERA_COUNTS = 2**13  # a 16-bit photograph fills its range, and a microscope's camera does not
_PHOTOGRAPH_BLUR = 0.6  # px; the σ of the sharp edges for which the maps' defaults were made
_LEAST_OVERSAMPLED = 0.8  # px; a sharper image keeps the scale of 1
_SAMPLED_PLANES = 9
_SAMPLED_SIDE = 1024  # px
_PART = 128  # px
_SHARPEST_PARTS = 10  # percentile
_SMALLEST = 48  # px; a smaller image may be a piece of one smooth object


def is_from_microscope(source: Source) -> bool:
    """Tell by the optics. A grey image may also tell by its pixel size, or by being raw counts."""
    image = source.acquisition
    if image.optics or "S" in source.axes:
        return bool(image.optics)
    if (pixel_size(image) or math.inf) <= _LARGEST_PIXEL:
        return True
    if source.dtype.kind not in "ui" or source.dtype.itemsize == 1:
        return False
    middle = middle_window(source.plane_shape, _SAMPLED_SIDE)
    return median(source.plane(source.indices()[0], middle)) < _CAMERA_COUNTS


def automatic_scale(source: Source) -> float:
    """Return how much wider than a photograph's the sharp edges of a microscope image are.

    That is measured in its sharpest parts. If even those are out of focus, only the optics count,
    so that a blurred image does not make itself look sharp.
    """
    if min(source.plane_shape[:2]) < _SMALLEST or not is_from_microscope(source):
        return 1.0
    image, indices = source.acquisition, source.indices()
    middle = middle_window(source.plane_shape, _SAMPLED_SIDE)
    picks = np.unique(np.linspace(0, len(indices) - 1, _SAMPLED_PLANES).round().astype(int))
    blur, channel = min(
        (_sharpest_blur(source.plane(indices[n], middle)), indices[n].get("C", 0)) for n in picks
    )
    if blur > limit_without_examples(image, channel):
        blur = 0
    blur = max(blur, diffraction_blur(image, channel))
    return min(round(blur / _PHOTOGRAPH_BLUR, 1), SCALES[1]) if blur > _LEAST_OVERSAMPLED else 1.0


def is_empty(source: Source, index: Index, plane: Array) -> bool:
    """Tell whether a plane shows only noise and uneven light, and warn if it does."""
    if min(plane.shape[:2]) < _SMALLEST:
        return False
    parts = (plane[tile.padded] for tile in tiles(plane.shape, _SAMPLED_SIDE, _PART))
    if not all(math.isnan(plane_blur(part)) for part in parts):
        return False
    warn(f"Nothing was found in {source.describe(index)}: it shows only noise and background.")
    return True


def _sharpest_blur(plane: Array) -> float:
    scales = [*edges_at_all_scales(CleanPlane.of(plane), for_regions=True)]
    blurs = np.array([edge_blur(scales, _whole(tile.core)) for tile in tiles(plane.shape, _PART)])
    known = blurs[~np.isnan(blurs)]
    return float(np.percentile(known, _SHARPEST_PARTS)) if known.size else math.inf


def _whole(window: Window) -> Region:
    return Region(window, np.ones(window_shape(window), bool))
