"""A lazy array that needs no dask. Importing dask would double the time of a short command."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array

_SHORTEST_CHUNK = 1024  # along Y and X; with smaller ones, dask's bookkeeping takes most time


@dataclass(frozen=True, eq=False)
class PlaneArray:
    """An array whose planes are loaded when they are indexed.

    Attributes
    ----------
    leading_shape, plane_shape : tuple of int
        The lengths of the axes that count planes, and the shape of one plane.
    dtype : numpy.dtype
        The type of the pixels.
    load : callable
        Gives the plane at an index of the leading axes. It must be safe to call from several
        threads, and picklable to run on a cluster.
    stored_chunks : tuple of int
        The shape of a chunk, if the data is stored in chunks and not in whole planes. `load` must
        then also accept slices, and indices along the axes of a plane.
    coarser : tuple of PlaneArray
        The smaller levels of its pyramid, if it has one.
    """

    leading_shape: tuple[int, ...]
    plane_shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[tuple[Any, ...]], Array]
    stored_chunks: tuple[int, ...] = ()
    coarser: tuple[PlaneArray, ...] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self.leading_shape + self.plane_shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    def __getitem__(self, key: int | slice | tuple[int | slice, ...]) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        if self.stored_chunks:
            return self.load(key)
        leading, within = key[: len(self.leading_shape)], key[len(self.leading_shape) :]
        numbers = np.arange(math.prod(self.leading_shape)).reshape(self.leading_shape)[leading]

        def part(number: int) -> Array:
            index = tuple(map(int, np.unravel_index(number, self.leading_shape)))
            return self.load(index)[within]

        if numbers.ndim == 0:
            return part(int(numbers))
        part_shape = np.broadcast_to(0, self.plane_shape)[within].shape
        gathered = np.empty(numbers.shape + part_shape, self.dtype)
        for position, number in np.ndenumerate(numbers):
            gathered[position] = part(int(number))
        return gathered

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[()], dtype)

    def to_dask(self) -> Any:
        """Return the same array as a dask array, whose chunks are planes or whole stored chunks."""
        import dask.array

        chunks = (1,) * len(self.leading_shape) + self.plane_shape
        if self.stored_chunks:
            least = [*chunks]
            y = len(self.leading_shape)
            least[y] = least[y + 1] = _SHORTEST_CHUNK
            chunks = tuple(
                step * math.ceil(length / step)
                for length, step in zip(least, self.stored_chunks, strict=True)
            )
        return dask.array.from_array(
            self,
            chunks=chunks,
            name=f"planes-{uuid.uuid4().hex}",
            fancy=False,
            meta=np.empty((0,) * self.ndim, self.dtype),
        )
