"""JNB, the metric of just-noticeable blur (Ferzli and Karam 2009)."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.edges import Edges, sobel, vertical_edges
from napari_acuity.metrics.definitions.edge_width import (
    EDGE_ENERGY,
    FOVEA,
    MAP_WINDOW,
    as_displayed,
    counted,
    in_edge_blocks,
    relative_widths,
)
from napari_acuity.metrics.pooling import (
    Mask,
    block_means,
    fitting_block,
    mean_of_nearby,
    on_image_grid,
)

_EXPONENT = 3.6  # β of the psychometric function
_LOW_CONTRAST = 60


def jnb(grey: Array, mask: Mask = None) -> float:
    """Return the number of blocks divided by the Minkowski sum of the edges' relative widths."""
    _, distortion, block_count = _distortions(grey, mask)
    return float(block_count / distortion.sum() ** (1 / _EXPONENT))


def jnb_map(grey: Array, mask: Mask = None) -> Array:
    """Return the inverse Minkowski mean of the relative widths near each pixel."""
    edges, distortion, _ = _distortions(grey, mask)
    nearby = mean_of_nearby(distortion, edges.points, grey.shape, MAP_WINDOW)
    return nearby ** (-1 / _EXPONENT)


def _distortions(grey: Array, mask: Mask) -> tuple[Edges, Array, int]:
    """Return the edges, the term that each adds to the sum, and the number of blocks."""
    grey = as_displayed(grey)
    block = fitting_block(grey.shape, FOVEA)
    slopes = sobel(grey)
    energy = slopes[1] ** 2
    threshold = (EDGE_ENERGY * block_means(energy, block, mask)).astype(np.float32)
    candidates = counted(energy > on_image_grid(threshold, block, grey.shape), mask)
    edges = in_edge_blocks(vertical_edges(grey, slopes, candidates), candidates, block)
    distortion = relative_widths(edges, grey, block, _LOW_CONTRAST) ** _EXPONENT
    return edges, distortion, int(np.isfinite(threshold).sum())
