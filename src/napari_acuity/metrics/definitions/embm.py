"""EMBM: each edge pixel as a step blurred by a Gaussian (Guan, Zhang, Gu and Ren 2015)."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.imaging.edges import Edges
from napari_acuity.imaging.filters import MIRROR, magnitude
from napari_acuity.metrics.definitions.edge_width import MAP_WINDOW, SMALLEST, counted
from napari_acuity.metrics.pooling import Mask, UndefinedScoreError, mean_of_nearby, require_size

_DETECTOR_SIGMA = 0.72  # px, σd
_DETECTOR_RADIUS = 3  # px
_LEAST_RESPONSE = 6.8  # grey levels per pixel
_SALIENT_CONTRAST = (8, 1.1 * 255)  # the fit overshoots a step from black to white a little
_SALIENT_WIDTH = (0.2, 14)
_LOW_CONTRAST = 50
_NOTICEABLE_WIDTHS = (0.8, 0.72)  # px, at low and at high contrast


def embm(grey: Array, mask: Mask = None) -> float:
    """Return the fraction of the salient edges that are within the just-noticeable width."""
    return float(_is_sharp(*salient_edges(grey, mask)).mean())


def embm_map(grey: Array, mask: Mask = None) -> Array:
    """Return that fraction among the edges near each pixel."""
    edges, contrast = salient_edges(grey, mask)
    return mean_of_nearby(_is_sharp(edges, contrast), edges.points, grey.shape, MAP_WINDOW)


def embm_width_map(grey: Array, mask: Mask = None) -> Array:
    """Return the width at each salient edge pixel, and NaN elsewhere."""
    edges, _ = salient_edges(grey, mask)
    return mean_of_nearby(edges.width, edges.points, grey.shape, 1)


def embm_contrast_map(grey: Array, mask: Mask = None) -> Array:
    """Return the contrast at each salient edge pixel, and NaN elsewhere."""
    edges, contrast = salient_edges(grey, mask)
    return mean_of_nearby(contrast, edges.points, grey.shape, 1)


def salient_edges(grey: Array, mask: Mask = None) -> tuple[Edges, Array]:
    """Fit the model (eq. 3) at every edge pixel. Return the salient ones, and their contrasts."""
    require_size(grey, SMALLEST)
    down, across = _detector_responses(grey)
    response = magnitude(down, across)
    candidates = counted(response > _LEAST_RESPONSE, mask)
    rows, columns, width, contrast = _fit_edges(response, down, across, candidates)
    salient = _within(contrast, _SALIENT_CONTRAST) & _within(width, _SALIENT_WIDTH)
    if not salient.any():
        raise UndefinedScoreError("it has no salient edges")
    edges = Edges((rows.astype(np.intp), columns.astype(np.intp)), width)
    return edges.where(salient), contrast[salient]


def _is_sharp(edges: Edges, contrast: Array) -> Array:
    return np.less_equal(edges.width, np.where(contrast < _LOW_CONTRAST, *_NOTICEABLE_WIDTHS))


def _within(values: Array, limits: tuple[float, float]) -> Array:
    return (limits[0] < values) & (values < limits[1])


def _detector_responses(grey: Array) -> tuple[Array, Array]:
    """Filter with the derivatives of a Gaussian along Y and along X."""
    offsets = np.arange(-_DETECTOR_RADIUS, _DETECTOR_RADIUS + 1)
    bell = cv2.getGaussianKernel(len(offsets), _DETECTOR_SIGMA).ravel()
    slope = bell * offsets / _DETECTOR_SIGMA**2
    return (
        cv2.sepFilter2D(grey, -1, bell, slope, borderType=MIRROR),
        cv2.sepFilter2D(grey, -1, slope, bell, borderType=MIRROR),
    )


@kernel
def _fit_edges(response: Array, down: Array, across: Array, candidates: Array) -> Array:
    """Return row, column, width and contrast wherever the response peaks along the gradient.

    Across a blurred step the response is a Gaussian, which three samples determine.
    """
    found = np.empty((4, np.count_nonzero(candidates)))
    count = 0
    for y in range(1, response.shape[0] - 1):
        for x in range(1, response.shape[1] - 1):
            if not candidates[y, x]:
                continue
            gy, gx, peak = abs(down[y, x]), abs(across[y, x]), response[y, x]
            tilt = min(gy, gx) / max(gy, gx)
            turn = 1 if (down[y, x] > 0) == (across[y, x] > 0) else -1
            dy, dx = (0, 1) if gx >= gy else (turn, 0)
            ahead = (1 - tilt) * response[y + dy, x + dx] + tilt * response[y + turn, x + 1]
            behind = (1 - tilt) * response[y - dy, x - dx] + tilt * response[y - turn, x - 1]
            if not (0 < behind <= peak and 0 < ahead < peak):
                continue
            fall, skew = np.log(peak * (peak / (ahead * behind))), np.log(ahead / behind)
            variance = (1 + tilt * tilt) / fall
            found[0, count], found[1, count] = y, x
            found[2, count] = np.sqrt(max(variance - _DETECTOR_SIGMA**2, 0))
            found[3, count] = (
                peak * np.sqrt(2 * np.pi * variance) * np.exp(skew * skew / (8 * fall))
            )
            count += 1
    return found[:, :count]
