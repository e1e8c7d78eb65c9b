"""The structured patches of a noisy input, on which a filter's results are judged."""

from __future__ import annotations

import math
from dataclasses import dataclass

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.filters import resize
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.tiles import Tile, tile_around
from napari_acuity.metrics.content import SIDE, q, qpro, structured_patches
from napari_acuity.restoration.crops import richest_windows

TUNING_METRICS = {"q": q, "qpro": qpro}

_LEAST_SHARE = 0.07  # of the patches; with fewer, Q of the noise itself can win
_COARSEST_BINNING = 8
_LARGEST_WHOLE = 640**2  # px; a larger plane is judged on crops
_CROP = 256  # px
_CROP_MARGIN = 16  # px that are filtered but not judged


@dataclass(frozen=True)
class Judge:
    """Scores what a filter makes of one crop of a plane (X. Zhu 2013, section 3.5.2)."""

    crop: Tile
    structure: Array
    binning: int
    metric: str

    def __call__(self, filtered: Array) -> float:
        """Score the filtered crop, which includes its margin."""
        grey = _binned(luminance(filtered[self.crop.inside]), self.binning)
        return TUNING_METRICS[self.metric](grey, structure=self.structure)


def judges_of(colours: Array, metric: str, most: int) -> list[Judge]:
    """Return a judge of a whole float32 plane, or of each of its most structured crops."""
    structure, binning = _structure(luminance(colours), curved=metric == "qpro")
    patch = SIDE * binning
    side = max(colours.shape) if math.prod(colours.shape[:2]) <= _LARGEST_WHOLE else _CROP
    judges = []
    for window in richest_windows(structure, side // patch, most):
        rows, columns = (slice(span.start * patch, span.stop * patch) for span in window)
        crop = tile_around((rows, columns), colours.shape, _CROP_MARGIN)
        judges.append(Judge(crop, structure[window], binning, metric))
    return judges


def _structure(grey: Array, *, curved: bool) -> tuple[Array, int]:
    """Mark the structured patches, at the least binning at which noise does not hide them.

    Binning leaves white noise white, so the test of coherence still holds.
    """
    found, binning = structured_patches(grey, curved=curved), 1
    while found.mean() < _LEAST_SHARE and binning < _COARSEST_BINNING and min(found.shape) > 1:
        binning *= 2
        found = structured_patches(_binned(grey, binning), curved=curved)
    return found, binning


def _binned(grey: Array, binning: int) -> Array:
    height, width = (length // binning for length in grey.shape)
    return resize(grey[: height * binning, : width * binning], (height, width))
