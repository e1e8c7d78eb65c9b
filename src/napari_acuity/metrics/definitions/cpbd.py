"""CPBD, the cumulative probability of blur detection (Narvekar and Karam 2011)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.imaging.edges import Edges, canny, sobel, vertical_edges
from napari_acuity.metrics.definitions.edge_width import (
    FOVEA,
    MAP_WINDOW,
    as_displayed,
    counted,
    in_edge_blocks,
    relative_widths,
)
from napari_acuity.metrics.pooling import Mask, fitting_block, mean_of_nearby

_LEAST_SLOPE = 2  # grey levels per pixel


def cpbd(grey: Array, mask: Mask = None) -> float:
    """Return the fraction of the edges whose blur has a probability below 63% of being seen."""
    return float(_sharp_edges(grey, mask)[1].mean())


def cpbd_map(grey: Array, mask: Mask = None) -> Array:
    """Return that fraction among the edges near each pixel."""
    edges, is_sharp = _sharp_edges(grey, mask)
    return mean_of_nearby(is_sharp, edges.points, grey.shape, MAP_WINDOW)


def _sharp_edges(grey: Array, mask: Mask) -> tuple[Edges, Array]:
    grey = as_displayed(grey)
    block = fitting_block(grey.shape, FOVEA)
    # The two detectors need nothing from each other, so they run side by side.
    detectors: list[Callable[[Array], Any]] = [partial(_steep_edges, mask=mask), canny]
    edges, marks = parallel_map(lambda detect: detect(grey), detectors)
    edges = in_edge_blocks(edges, counted(marks, mask), block)
    # The probability 1 - exp(-ratio ** 3.6) is 63% where the ratio is 1 (Guan et al. 2015, eq. 1).
    return edges, relative_widths(edges, grey, block) <= 1


def _steep_edges(grey: Array, mask: Mask) -> Edges:
    slopes = sobel(grey)
    return vertical_edges(grey, slopes, counted(np.abs(slopes[1]) > _LEAST_SLOPE, mask))
