"""The structured patches of a noisy input, on which a filter's results are judged."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Tile, scaled_window, tile_around, whole_window
from napari_acuity.imaging.filters import resize
from napari_acuity.imaging.intensity import luminance
from napari_acuity.metrics.definitions.content import SIDE, q, qpro, structured_patches
from napari_acuity.restoration.crops import richest_windows

TUNING_METRICS = {"q": q, "qpro": qpro}

_LEAST_SHARE = 0.03  # of the richest crop's patches; pure noise gives 0.001
_COARSEST_BINNING = 8
_LARGEST_WHOLE = 640**2  # px; a larger plane is judged on crops
_CROP = 256  # px
_CROP_MARGIN = 16  # px that are filtered but not judged


@dataclass(frozen=True)
class Judge:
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


def judges_of(colours: Array, metric: str, most: int) -> list[Judge]:
    """Return a judge of a whole float32 plane, or of each of its most structured crops."""
    grey, curved = luminance(colours), metric == "qpro"
    if min(grey.shape) < 2 * SIDE:
        whole = whole_window(grey.shape)
        view = 1, structured_patches(grey, curved=curved)
        return [Judge(Tile(whole, whole), (view, view), metric)]
    fine, coarse, binning = _structure(grey, curved)
    side = max(grey.shape) if math.prod(grey.shape) <= _LARGEST_WHOLE else _CROP
    judges = []
    for window in richest_windows(coarse, side // (SIDE * binning), most):
        crop = tile_around(scaled_window(window, SIDE * binning), grey.shape, _CROP_MARGIN)
        either = fine[scaled_window(window, 2)] | coarse[window].repeat(2, 0).repeat(2, 1)
        judges.append(Judge(crop, ((binning // 2, either), (binning, coarse[window])), metric))
    return judges


def _structure(grey: Array, curved: bool) -> tuple[Array, Array, int]:
    """Return the structured patches at half a binning and at that binning, and the binning.

    Binning shows the broad structure that noise hides from single pixels. It leaves white noise
    white, so the test of coherence still holds.
    """
    coarse, binning = structured_patches(grey, curved=curved), 1
    while True:
        binning *= 2
        fine, coarse = coarse, structured_patches(_binned(grey, binning), curved=curved)
        (richest,) = richest_windows(coarse, _CROP // SIDE)
        is_last = binning == _COARSEST_BINNING or min(coarse.shape) == 1
        if is_last or coarse[richest].mean() >= _LEAST_SHARE:
            return fine, coarse, binning


def _binned(grey: Array, binning: int) -> Array:
    height, width = (length // binning for length in grey.shape)
    return resize(grey[: height * binning, : width * binning], (height, width))
