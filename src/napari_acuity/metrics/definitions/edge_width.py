"""The mean width of the vertical edges (Marziliano et al. 2004), and helpers for JNB and CPBD."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.edges import Edges, sobel, vertical_edges
from napari_acuity.metrics.pooling import (
    Block,
    Mask,
    UndefinedScoreError,
    block_sums,
    blocks,
    mean_of_nearby,
    require_size,
)

SMALLEST = 5  # px: an edge pixel, and room for the edge to end on either side
FOVEA = 64  # px, the side of a block
MAP_WINDOW = 33  # px
EDGE_ENERGY = 4  # an edge's squared slope is this many times the mean, as in MATLAB's `edge`

_EDGE_BLOCK_FRACTION = 0.002
_LOW_CONTRAST = 50  # up to this contrast, wider edges still look sharp
_NOTICEABLE_WIDTHS = np.float32(5), np.float32(3)  # px, at low and at high contrast


def edge_width(grey: Array, mask: Mask = None) -> float:
    """Return the mean width in pixels."""
    return float(_edges(grey, mask).width.mean())


def edge_width_map(grey: Array, mask: Mask = None) -> Array:
    """Return the mean width of the edges near each pixel."""
    edges = _edges(grey, mask)
    return mean_of_nearby(edges.width, edges.points, grey.shape, MAP_WINDOW)


def as_displayed(grey: Array) -> Array:
    """Round to whole grey levels. An edge ends where two neighbours are equal, so this matters."""
    require_size(grey, SMALLEST)
    return np.rint(grey)


def counted(marks: Array, mask: Mask) -> Array:
    """Keep the marked pixels that count."""
    return marks if mask is None else marks & mask


def in_edge_blocks(edges: Edges, marks: Array, block: Block) -> Edges:
    """Keep the edges in the blocks of which more than 0.2% is marked. There must be some."""
    is_edge_block = block_sums(marks, block) > _EDGE_BLOCK_FRACTION * block[0] * block[1]
    with_leftovers = np.pad(is_edge_block, (0, 1))
    return _require_edges(edges.where(with_leftovers[_blocks_of(edges, block)]))


def noticeable_width(contrast: Array, low_contrast: float = _LOW_CONTRAST) -> Array:
    """Return the width from which an edge looks blurred (Ferzli and Karam 2009)."""
    return np.where(contrast <= low_contrast, *_NOTICEABLE_WIDTHS)


def relative_widths(
    edges: Edges, grey: Array, block: Block, low_contrast: float = _LOW_CONTRAST
) -> Array:
    """Return each edge's width divided by the just-noticeable width at its block's contrast."""
    parts = blocks(grey, block)
    contrast = parts.max(axis=2).max(axis=2) - parts.min(axis=2).min(axis=2)
    noticeable = noticeable_width(contrast, low_contrast)
    ratio: Array = edges.width / noticeable[_blocks_of(edges, block)]
    return ratio


def _edges(grey: Array, mask: Mask) -> Edges:
    grey = as_displayed(grey)
    slopes = sobel(grey)
    energy = slopes[1] ** 2
    mean = energy.mean(dtype=np.float64, where=True if mask is None else mask)
    return _require_edges(
        vertical_edges(grey, slopes, counted(energy > EDGE_ENERGY * float(mean), mask))
    )


def _blocks_of(edges: Edges, block: Block) -> tuple[Array, Array]:
    return edges.points[0] // block[0], edges.points[1] // block[1]


def _require_edges(edges: Edges) -> Edges:
    if not edges:
        raise UndefinedScoreError("it has no vertical edges")
    return edges
