"""Non-rigid registration of two grey planes on 0..255 (X. Zhu 2013, section 2.3.2).

The forward field leads from the reference's pixels into the frame, and the backward field back.
"""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, resize
from napari_acuity.restoration.turbulence.registration.fields import compose, invert, pull
from napari_acuity.restoration.turbulence.registration.normal_equations import (
    CELL,
    linearise,
    solve,
)
from napari_acuity.restoration.turbulence.registration.splines import Basis, evaluate

_SPACING = 12  # pixels between control points; at the thesis's 16 the error is a third larger
_STEPS = 3
_LONGEST_STEP = 2.0  # pixels; a gradient cannot predict the image further away
_SMOOTHING = 0.8  # σ in pixels
# These weights are relative to data terms divided by the typical squared residual of a cell.
_SYMMETRY = 0.1  # γ of eq. 2.27, for each cell
_STIFFNESS = 0.03  # carries the motion of edges across the flat areas between them
_OUTLIER = 30  # usual squared residuals at which a cell's weight is halved
_FIT_STIFFNESS = 0.01
_SMALLEST_FLOW_SIDE = 64  # OpenCV's flow fails on less


def optical_flow(reference: Array, frame: Array) -> Array:
    """Return the forward field by dense inverse search, which follows large displacements."""
    height, width = frame.shape
    padding = [(0, max(_SMALLEST_FLOW_SIDE - length, 0)) for length in frame.shape]
    planes = (
        np.pad(np.clip(plane + 0.5, 0, 255).astype(np.uint8), padding, "edge")
        for plane in (reference, frame)
    )
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(*planes, None)
    return np.ascontiguousarray(flow.transpose(2, 0, 1)[::-1, :height, :width])


def symmetric_splines(reference: Array, frame: Array, start: Array) -> tuple[Array, Array]:
    """Minimise eq. 2.27 from a rough forward field. Return the forward and the backward field."""
    reference, frame = gaussian(reference, _SMOOTHING), gaussian(frame, _SMOOTHING)
    rows, columns = (np.arange(length) for length in frame.shape)
    pixels = Basis.at(rows, _SPACING), Basis.at(columns, _SPACING)
    cells = _cell_basis(len(rows)), _cell_basis(len(columns))
    controls = _fitted(start, pixels, cells)
    for _ in range(_STEPS):
        forward, backward = np.split(evaluate(controls, *pixels), 2)
        sums = [
            _weighted(linearise(reference, pull(frame, forward), forward)),
            _weighted(linearise(frame, pull(reference, backward), backward)),
        ]
        mismatch = _round_trips(evaluate(controls, *cells))
        step = solve(np.stack(sums), mismatch, controls, cells, _SYMMETRY, _STIFFNESS)
        controls += step.clip(-_LONGEST_STEP, _LONGEST_STEP)
    forward, backward = np.split(evaluate(controls, *pixels), 2)
    return forward, backward


def _cell_basis(length: int) -> Basis:
    return Basis.at(np.arange(length // CELL) * CELL + (CELL - 1) / 2, _SPACING)


def _fitted(start: Array, pixels: tuple[Basis, Basis], cells: tuple[Basis, Basis]) -> Array:
    """Return the control points that best describe a dense field and its inverse."""
    shape = tuple(len(basis.first) for basis in cells)
    forward = np.stack(
        [resize(part[: shape[0] * CELL, : shape[1] * CELL], shape) for part in start]
    )
    sums = np.zeros((2, 6, *shape), np.float32)
    sums[:, :2], sums[:, 3:5] = 1, [forward, invert(forward / CELL) * CELL]
    rest = np.zeros((4, *(basis.first[-1] + 4 for basis in pixels)), np.float32)
    return solve(sums, np.zeros((4, *shape), np.float32), rest, cells, 0, _FIT_STIFFNESS)


def _weighted(sums: Array) -> Array:
    """Divide the data terms by the usual squared residual, and by more at passing objects."""
    misfit = gaussian(sums[5], 1.0)
    usual = np.minimum(misfit, _OUTLIER * np.median(misfit)).mean() + CELL**2 / 100
    return np.asarray(sums / (usual + misfit / _OUTLIER))


def _round_trips(moves: Array) -> Array:
    """Return how far from each cell a round trip ends, starting forward and starting backward.

    The thesis adds the two fields at the same place, which is wrong to first order in their slope.
    """
    forward, backward = np.split(moves / CELL, 2)
    trips = np.concatenate([compose(forward, backward), compose(backward, forward)])
    return np.asarray(CELL * trips.clip(-1, 1))
