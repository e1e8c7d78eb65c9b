"""One Gauss-Newton step of the symmetric registration (X. Zhu 2013, eq. 2.28).

The matrix E is never formed. Its data terms are pooled over small cells, and conjugate gradients
apply it as splines to cells, a product in each cell, and cells back to splines.

Control points and moves have four planes: forward along Y and X, then backward along Y and X.
"""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.restoration.turbulence.registration.splines import Basis, collect, evaluate

CELL = 4
"""The side of a cell in pixels."""

_SOLVER_STEPS = 8
_DIAGONAL_FRACTION = 0.3  # of a row of E, roughly; used only for preconditioning


@kernel
def linearise(fixed: Array, moved: Array, field: Array) -> Array:
    """Sum over each cell the products yy, xx, xy, yr, xr and rr of slopes and residual."""
    height, width = fixed.shape
    sums = np.zeros((6, height // CELL, width // CELL), np.float32)
    lines = np.empty((6, width), np.float32)
    quarter = np.float32(0.25)
    for row in range(height // CELL):
        lines[:] = 0
        for y in range(max(row * CELL, 1), min((row + 1) * CELL, height - 1)):
            for x in range(1, width - 1):
                down, across = y + field[0, y, x], x + field[1, y, x]
                if 0 <= down <= height - 1 and 0 <= across <= width - 1:
                    dy = fixed[y + 1, x] - fixed[y - 1, x] + moved[y + 1, x] - moved[y - 1, x]
                    dx = fixed[y, x + 1] - fixed[y, x - 1] + moved[y, x + 1] - moved[y, x - 1]
                    dy, dx, residual = quarter * dy, quarter * dx, fixed[y, x] - moved[y, x]
                    lines[0, x] += dy * dy
                    lines[1, x] += dx * dx
                    lines[2, x] += dy * dx
                    lines[3, x] += dy * residual
                    lines[4, x] += dx * residual
                    lines[5, x] += residual * residual
        for n in range(6):
            for x in range(width // CELL * CELL):
                sums[n, row, x // CELL] += lines[n, x]
    return sums


def solve(
    sums: Array,
    mismatch: Array,
    controls: Array,
    cells: tuple[Basis, Basis],
    symmetry: float,
    stiffness: float,
) -> Array:
    """Return the step of the control points.

    `sums` are those of `linearise` for both directions. `mismatch` is how far each cell's round
    trip ends from its start, and `symmetry` is its weight. `stiffness` is the weight of the control
    points' roughness.
    """
    pulls = sums[:, 3:5].reshape(mismatch.shape) - symmetry * mismatch
    residual = collect(pulls, *cells, controls) - stiffness * _roughness(controls)
    diagonal = collect(sums[:, :2].reshape(mismatch.shape) + symmetry, *cells, controls)
    scale = 1 / (_DIAGONAL_FRACTION * diagonal + 4 * stiffness)
    step, direction = np.zeros_like(controls), residual * scale
    size = (residual * direction).sum()
    for _ in range(_SOLVER_STEPS):
        pulls = _respond(sums, evaluate(direction, *cells), np.float32(symmetry))
        response = collect(pulls, *cells, controls) + stiffness * _roughness(direction)
        curvature = (direction * response).sum()
        if not min(size, curvature) > 1e-12:
            break
        step += size / curvature * direction
        residual -= size / curvature * response
        previous, size = size, (residual * residual * scale).sum()
        direction = residual * scale + size / previous * direction
    return step


@kernel
def _respond(sums: Array, moves: Array, symmetry: np.float32) -> Array:
    """Multiply each cell's forward and backward moves by its part of the matrix E."""
    pulls = np.empty_like(moves)
    for way in range(2):
        for axis in range(2):
            n, crosswise, opposite = 2 * way + axis, 2 * way + 1 - axis, 2 * (1 - way) + axis
            for y in range(moves.shape[1]):
                for x in range(moves.shape[2]):
                    pulls[n, y, x] = (
                        sums[way, axis, y, x] * moves[n, y, x]
                        + sums[way, 2, y, x] * moves[crosswise, y, x]
                        + symmetry * (moves[n, y, x] + moves[opposite, y, x])
                    )
    return pulls


@kernel
def _roughness(controls: Array) -> Array:
    """Return the gradient of half the squared differences between neighbouring control points."""
    count, height, width = controls.shape
    result = np.empty_like(controls)
    for n in range(count):
        for y in range(height):
            for x in range(width):
                around = controls[n, max(y - 1, 0), x] + controls[n, min(y + 1, height - 1), x]
                around += controls[n, y, max(x - 1, 0)] + controls[n, y, min(x + 1, width - 1)]
                result[n, y, x] = 4 * controls[n, y, x] - around
    return result
