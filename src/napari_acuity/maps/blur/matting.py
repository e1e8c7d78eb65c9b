"""Making a blur map follow the outlines of objects (T. Zhu 2016, end of section 4.3.3)."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import map_tiles
from napari_acuity.imaging.filters import gaussian, resize
from napari_acuity.imaging.matting import GuidedFilter, refine_matte
from napari_acuity.maps.blur.edge_spread import NO_EDGE, SHARP_EDGE

_CELL = 8  # px; matting works on cells, so that a few steps carry a value across an object
_CLOSE_POOLING = 1.5  # cells: the deviation of a second, tighter pooling of the edges
_SPARSE_EDGES = 0.02  # edges per pixel at which that pooling gets half its weight
_FIDELITY = 0.5  # λ per edge density, so that areas without edges follow their neighbours
_LEAST_DENSITY = 0.025  # edges per pixel that are added to every cell
_ITERATIONS = 30  # each carries a value about two cells further
# Even in perfect focus about half of a photograph's edges measure as blurred, and even in strong
# blur a few measure as sharp. These fractions of sharp edges become 0 and 1.
_SHARP_FRACTIONS = (0.05, 0.55)
_OUTLINE_WINDOW, _OUTLINE_EPSILON = 9, 1e-3  # of the guided filter, at half resolution
_TILE = 512


def follow_outlines(pooled: Array, edges: Array, picture: Array) -> Array:
    """Refine the map of `pool_edges`, given its edges and the grey or RGB picture on 0..1."""
    halves, cells = ([-(-length // size) for length in pooled.shape] for size in (2, _CELL))
    guide = resize(picture, tuple(halves))

    def on_cells(plane: Array) -> Array:
        return resize(np.asarray(plane, np.float32), tuple(cells))

    density = gaussian(on_cells(edges != NO_EDGE), _CLOSE_POOLING)
    close = gaussian(on_cells(edges == SHARP_EDGE), _CLOSE_POOLING) / (density + _SPARSE_EDGES)
    low, high = _SHARP_FRACTIONS
    rough = np.clip(((1 - on_cells(pooled) + close) / 2 - low) / (high - low), 0, 1)
    fidelity = _FIDELITY * (density + _LEAST_DENSITY)
    sharpness = refine_matte(rough, on_cells(guide), fidelity, iterations=_ITERATIONS)
    outlined = map_tiles(
        _fit_to_colours, resize(sharpness, guide.shape), guide, size=_TILE, margin=_OUTLINE_WINDOW
    )
    return resize(np.clip(1 - outlined, 0, 1), pooled.shape)


def _fit_to_colours(values: Array, guide: Array) -> Array:
    return GuidedFilter(guide, _OUTLINE_WINDOW, _OUTLINE_EPSILON)(values)
