"""``method="surface"``: the image on one smooth surface of focus, for thin specimens."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, tile_around, tiles, window_shape
from napari_acuity.imaging.intensity import luminance, normalise
from napari_acuity.stacking.fusion.depth import Focus, PeakTracker
from napari_acuity.stacking.fusion.levels import MEASURED_SIDE, Levels
from napari_acuity.stacking.preparation.fringes import BAND_REACH, FocusProfiles
from napari_acuity.stacking.preparation.thumbnails import Grid
from napari_acuity.stacking.selection import within
from napari_acuity.stacking.stack import Stack
from napari_acuity.stacking.surface.smoothing import smooth_surface

_LEAST_CELL, _MOST_CELLS = 16, 2**14  # pixels across, and cells in the image
_SMOOTHNESS = 1.5  # σ in cells
_NOISE_FLOOR = 0.01  # in units of the noise; it only keeps an empty, noiseless cell above zero


@dataclass(frozen=True)
class Surface:
    """A smooth surface of focus, with one value for each cell of a grid."""

    grid: Grid
    focus: Focus


def find_surface(stack: Stack, window: Window, levels: Levels, progress: Progress) -> Surface:
    """Find the surface on which a window of a stack's one channel is truly in focus."""
    shape = window_shape(window)
    side = min(max(Grid.covering(window, _MOST_CELLS).side, _LEAST_CELL), *shape)
    grid = Grid(window, side)
    profiles = FocusProfiles(*np.empty((2, len(stack), *grid.shape), np.float32))
    cover = tiles(grid.shape, math.ceil(MEASURED_SIDE / side))
    for done, cells in enumerate(cover):
        rows, columns = (slice(span.start * side, span.stop * side) for span in cells.core)
        tile = tile_around(within(window, (rows, columns)), stack.shape, BAND_REACH)
        part = progress.part(done / len(cover), (done + 1) / len(cover))
        views = part.each(stack.views(tile.padded), "Finding the surface", len(stack))
        greys = (luminance(normalise(view.pixels()[0], levels.in_noise_units)) for view in views)
        found = FocusProfiles.of(greys, side, tile.inside)
        profiles.detail[:, *cells.core], profiles.change[:, *cells.core] = (
            found.detail,
            found.change,
        )
    profiles = profiles.pooled()
    tracker = PeakTracker(grid.shape)
    for sharpness in profiles.change if profiles.have_fringes else profiles.detail:
        tracker.add(sharpness + np.float32(_NOISE_FLOOR))
    peaks = tracker.focus(side)
    depth = smooth_surface(peaks.filled(len(stack)).depth, peaks.confidence, _SMOOTHNESS)
    return Surface(grid, Focus(depth, peaks.confidence, peaks.steepness))
