"""The kinds of array that the package passes around, and quick statistics of them."""

from __future__ import annotations

import math
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
"""A NumPy array. A *plane* is one of shape (Y, X) or (Y, X, S)."""

LikeInput: TypeAlias = Any
"""A result of the input's kind: NumPy for arrays, dask if lazy, `Acquisition` for one."""


class ImageLike(Protocol):
    """A NumPy or dask array, an `Acquisition`, or anything else that becomes an array."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the pixels."""


def median(values: ArrayLike) -> float:
    """Work like `numpy.median` on finite values, but without its slow import of masked arrays."""
    flat = np.ravel(values)
    middle = [(flat.size - 1) // 2, flat.size // 2]
    return float(np.partition(flat, middle)[middle].mean())


def sampling_step(count: int, wanted: int) -> int:
    """Return the step along Y and X that leaves at least `wanted` of `count` values, or all."""
    return max(1, math.isqrt(count // wanted))
