"""Smooth displacement fields, as cubic B-splines (X. Zhu 2013, eq. 2.22 to 2.25)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel


class Basis(NamedTuple):
    """For each point along one axis, the first of its four control points, and their weights."""

    first: Array
    weights: Array

    @classmethod
    def at(cls, positions: Array, spacing: float) -> Basis:
        """Evaluate eq. 2.25. The first control point lies one spacing before position 0."""
        first, fraction = np.divmod(positions / spacing, 1)
        distance = np.abs(fraction[:, None] - np.arange(-1, 3))
        weights = np.where(
            distance <= 1, 2 / 3 - (1 - distance / 2) * distance**2, (2 - distance) ** 3 / 6
        )
        return cls(first.astype(np.int64), weights.astype(np.float32))


@kernel
def evaluate(controls: Array, rows: Basis, columns: Basis) -> Array:
    """Return the values of splines at a grid of points. `controls` is (N, Y, X)."""
    wide = np.zeros((len(controls), controls.shape[1], len(columns.first)), np.float32)
    values = np.empty((len(controls), len(rows.first), len(columns.first)), np.float32)
    for n in range(len(controls)):
        for y in range(controls.shape[1]):
            for x in range(len(columns.first)):
                for k in range(4):
                    wide[n, y, x] += columns.weights[x, k] * controls[n, y, columns.first[x] + k]
        for y in range(len(rows.first)):
            a, b, c, d = rows.weights[y]
            near = wide[n, rows.first[y] : rows.first[y] + 4]
            for x in range(len(columns.first)):
                values[n, y, x] = a * near[0, x] + b * near[1, x] + c * near[2, x] + d * near[3, x]
    return values


@kernel
def collect(values: Array, rows: Basis, columns: Basis, like: Array) -> Array:
    """Sum values onto the control points that they depend on: the transpose of `evaluate`."""
    controls = np.zeros_like(like)
    wide = np.zeros((len(values), like.shape[1], len(columns.first)), np.float32)
    for n in range(len(values)):
        for y in range(len(rows.first)):
            for k in range(4):
                weight, line = rows.weights[y, k], wide[n, rows.first[y] + k]
                for x in range(len(line)):
                    line[x] += weight * values[n, y, x]
        for y in range(like.shape[1]):
            for x in range(len(columns.first)):
                for k in range(4):
                    controls[n, y, columns.first[x] + k] += columns.weights[x, k] * wide[n, y, x]
    return controls
