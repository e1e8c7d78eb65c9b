"""Filters on float32 planes. All mirror the border, and take any number of samples."""

from __future__ import annotations

import cv2
import numpy as np

from napari_acuity.core.arrays import Array

MIRROR = cv2.BORDER_REFLECT  # c b a | a b c, which SciPy calls "reflect"

_CENTRAL_DIFFERENCE = np.array([[-0.5, 0, 0.5]], np.float32)


def gaussian(plane: Array, sigma: float, size: int = 0) -> Array:
    """Blur with a Gaussian, cut off at an odd `size`, or by default at four σ."""
    blurred: Array = cv2.GaussianBlur(plane, (size, size), sigma, borderType=MIRROR)
    return blurred


def box_mean(plane: Array, size: int) -> Array:
    """Average over a square window, at a cost that does not depend on its size."""
    mean: Array = cv2.blur(plane, (size, size), borderType=MIRROR)
    return mean


def correlate(plane: Array, weights: Array) -> Array:
    """Correlate with a 2-D kernel. Flip the kernel to convolve."""
    filtered: Array = cv2.filter2D(plane, -1, weights, borderType=MIRROR)
    return filtered


def gradients(plane: Array) -> tuple[Array, Array]:
    """Return the central differences along Y and along X."""
    return correlate(plane, _CENTRAL_DIFFERENCE.T), correlate(plane, _CENTRAL_DIFFERENCE)


def squared_magnitude(down: Array, across: Array) -> Array:
    """Return the square of each gradient's length."""
    squares: Array = down * down
    squares += across * across
    return squares


def magnitude(down: Array, across: Array) -> Array:
    """Return each gradient's length. OpenCV's own rounds it by where the arrays lie in memory."""
    squares = squared_magnitude(down, across)
    np.sqrt(squares, out=squares)
    return squares


def gradient_energy(plane: Array, window: int) -> Array:
    """Return the mean squared gradient in a window about each pixel (X. Zhu 2013, eq. 2.8)."""
    return np.maximum(box_mean(squared_magnitude(*gradients(plane)), window), 0)


def square(radius: int) -> Array:
    """Return the footprint that reaches `radius` pixels to each side, for OpenCV's morphology."""
    return np.ones((2 * radius + 1, 2 * radius + 1), np.uint8)


def local_range(plane: Array, radius: int) -> Array:
    """Return the largest value minus the smallest, in the `square` around each pixel."""
    spread: Array = cv2.morphologyEx(plane, cv2.MORPH_GRADIENT, square(radius))
    return spread


def resize(plane: Array, shape: tuple[int, ...]) -> Array:
    """Resample to the first two lengths of `shape`: by area when shrinking, else bilinearly."""
    method = (
        cv2.INTER_AREA
        if shape[0] * shape[1] < plane.shape[0] * plane.shape[1]
        else cv2.INTER_LINEAR
    )
    resized: Array = cv2.resize(plane, (shape[1], shape[0]), interpolation=method)
    return resized
