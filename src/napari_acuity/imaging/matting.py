"""α-matting: a rough mask is made to follow the outlines of a picture (Levin et al. 2008)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import box_mean

_TOLERANCE = 1e-3  # of α; a decision at one half needs no more


class GuidedFilter:
    """The local linear fit of any map to one picture's colours (He et al. 2013).

    ``map - filter(map)`` is the matting Laplacian times the map, over the window's area (He et
    al. 2010), so the Laplacian is never built and memory stays at a few planes.

    Parameters
    ----------
    guide : (Y, X) or (Y, X, 3) float32 array
        The picture, on 0..1.
    window : int
        The odd side of the windows in which the map is taken to be linear in colour.
    epsilon : float
        The variance of colour below which the picture counts as flat.
    """

    def __init__(self, guide: Array, window: int, epsilon: float) -> None:
        self._window = window
        self._colours = [np.ascontiguousarray(c) for c in np.atleast_3d(guide).transpose(2, 0, 1)]
        # Variances are small differences of large sums, which float32 would lose.
        precise = [colour.astype(np.float64) for colour in self._colours]
        means = [box_mean(colour, window) for colour in precise]
        covariance = [
            [
                box_mean(precise[i] * precise[j], window) - means[i] * means[j] + epsilon * (i == j)
                for j in range(len(means))
            ]
            for i in range(len(means))
        ]
        self._means = [mean.astype(np.float32) for mean in means]
        self._inverse = [
            [entry.astype(np.float32) for entry in row] for row in _inverse(covariance)
        ]

    def __call__(self, values: Array) -> Array:
        """Filter a float32 map of the guide's size."""
        offset = box_mean(values, self._window)
        covariances = [
            box_mean(colour * values, self._window) - mean * offset
            for colour, mean in zip(self._colours, self._means, strict=True)
        ]
        fitted = np.zeros_like(values)
        for row, colour, mean in zip(self._inverse, self._colours, self._means, strict=True):
            slope = np.zeros_like(values)
            for entry, covariance in zip(row, covariances, strict=True):
                cv2.accumulateProduct(entry, covariance, slope)
            offset -= slope * mean
            cv2.accumulateProduct(box_mean(slope, self._window), colour, fitted)
        fitted += box_mean(offset, self._window)
        return fitted


def refine_matte(
    rough: Array,
    guide: Array,
    fidelity: float | Array,
    *,
    window: int = 3,
    epsilon: float = 1e-4,
    iterations: int = 100,
) -> Array:
    """Minimise ``αᵀ L α + λ |α − rough|²`` (X. Zhu 2013, eq. 2.19) by conjugate gradients.

    Parameters
    ----------
    rough : (Y, X) float32 array
        The first estimate of α.
    guide : (Y, X) or (Y, X, 3) float32 array
        The picture, on 0..1, whose matting Laplacian is L.
    fidelity : float or (Y, X) float32 array
        λ: how firmly α keeps to `rough`, at each pixel if it is an array.
    window, epsilon : int, float
        The Laplacian's window side and regulariser (eq. 2.20).
    iterations : int
        The most steps to take. A step carries α about one window further.
    """
    return next(refine_mattes([rough], guide, fidelity, window, epsilon, iterations))


def refine_mattes(
    roughs: Iterable[Array],
    guide: Array,
    fidelity: float | Array,
    window: int = 3,
    epsilon: float = 1e-4,
    iterations: int = 100,
) -> Iterator[Array]:
    """Do `refine_matte` for several mattes of one picture, whose statistics they share."""
    area = window * window
    smooth = GuidedFilter(guide, window, epsilon / area)
    weight = np.asarray(fidelity / area, np.float32)
    return (_solve(smooth, weight, rough, iterations) for rough in roughs)


def _solve(smooth: GuidedFilter, weight: Array, rough: Array, iterations: int) -> Array:
    alpha = rough.astype(np.float32)
    residual = smooth(alpha) - alpha
    direction = residual.copy()
    size = _dot(residual, residual)
    enough = rough.size * (_TOLERANCE * float(weight.mean())) ** 2
    for _ in range(iterations):
        if size <= enough:
            break
        image = (1 + weight) * direction - smooth(direction)
        curvature = _dot(direction, image)
        if curvature <= 0:  # only rounding is left
            break
        alpha += size / curvature * direction
        residual -= size / curvature * image
        size, last_size = _dot(residual, residual), size
        direction = residual + size / last_size * direction
    return alpha


def _dot(first: Array, second: Array) -> float:
    """Sum without BLAS, whose order of summation depends on its threads."""
    return float((first * second).sum())


def _inverse(matrix: list[list[Array]]) -> list[list[Array]]:
    """Invert a symmetric 1 x 1 or 3 x 3 matrix at every pixel."""
    if len(matrix) == 1:
        return [[1 / matrix[0][0]]]
    cofactors = [
        [
            matrix[i - 2][j - 2] * matrix[i - 1][j - 1]
            - matrix[i - 2][j - 1] * matrix[i - 1][j - 2]
            for j in range(3)
        ]
        for i in range(3)
    ]
    determinant = sum(matrix[0][j] * cofactors[0][j] for j in range(3))
    return [[cofactor / determinant for cofactor in row] for row in cofactors]
