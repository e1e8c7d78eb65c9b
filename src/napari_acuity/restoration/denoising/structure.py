"""The structured patches of a noisy input, on which Q judges a filter's results."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Tile, scaled_window, tile_around, whole_window
from napari_acuity.imaging.filters import resize
from napari_acuity.imaging.intensity import luminance
from napari_acuity.metrics.definitions.content import SIDE, q, qpro, structured_patches
from napari_acuity.restoration.crops import richest_windows

TUNING_METRICS = {"q": q, "qpro": qpro}

_LEAST_FRACTION = 0.03  # of the richest crop's patches; pure noise gives 0.001
_COARSEST_BINNING = 8
_CROP = 256  # px, of the area in which structured patches are counted
_CROP_MARGIN = 16  # px that are filtered but not judged


@dataclass(frozen=True)
class StructureJudge:
    """Scores what a filter makes of one crop of a plane (X. Zhu 2013, section 3.5.2).

    Attributes
    ----------
    views : tuple of (int, bool array)
        A fine and a coarse binning, each with the patches that count there.
    """

    crop: Tile
    views: tuple[tuple[int, Array], ...]
    metric: str

    def __call__(self, filtered: Array) -> Array:
        """Score the filtered crop, which includes its margin, in each view."""
        grey, score = luminance(filtered[self.crop.inside]), TUNING_METRICS[self.metric]
        return np.array([score(_binned(grey, n), structure=patches) for n, patches in self.views])


def structure_judges(
    colours: Array, metric: str, side: int | None, most: int
) -> list[StructureJudge]:
    """Return a judge of a whole float32 plane, or of each of its most structured crops.

    `side` is that of a crop, or None for the whole plane.
    """
    grey, curved = luminance(colours), metric == "qpro"
    if min(grey.shape) < 2 * SIDE:
        whole = whole_window(grey.shape)
        view = 1, structured_patches(grey, curved=curved)
        return [StructureJudge(Tile(whole, whole), (view, view), metric)]
    fine, coarse, binning = _structure(grey, curved)
    patches = max((side or max(grey.shape)) // (SIDE * binning), 1)
    judges = []
    for window in richest_windows(coarse, patches, most):
        crop = tile_around(scaled_window(window, SIDE * binning), grey.shape, _CROP_MARGIN)
        either = fine[scaled_window(window, 2)] | coarse[window].repeat(2, 0).repeat(2, 1)
        judges.append(
            StructureJudge(crop, ((binning // 2, either), (binning, coarse[window])), metric)
        )
    return judges


def _structure(grey: Array, curved: bool) -> tuple[Array, Array, int]:
    """Return the structured patches at a fine and a coarse binning, and the coarse binning.

    Binning shows the broad structure that noise hides from single pixels. It leaves white noise
    white, so the test of coherence still holds.
    """
    coarse, binning = structured_patches(grey, curved=curved), 1
    while True:
        binning *= 2
        fine, coarse = coarse, structured_patches(_binned(grey, binning), curved=curved)
        (richest,) = richest_windows(coarse, _CROP // SIDE)
        is_last = binning == _COARSEST_BINNING or min(coarse.shape) == 1
        if is_last or coarse[richest].mean() >= _LEAST_FRACTION:
            return fine, coarse, binning


def _binned(grey: Array, binning: int) -> Array:
    height, width = (length // binning for length in grey.shape)
    return resize(grey[: height * binning, : width * binning], (height, width))
