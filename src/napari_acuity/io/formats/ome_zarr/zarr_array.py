"""An array of a Zarr store, read and written by windows."""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array
from napari_acuity.io.failures import decoding, import_extra

Key: TypeAlias = int | slice | tuple[int | slice, ...]

_SHORTEST_CHUNK = 1024  # along Y and X; with smaller ones, dask's bookkeeping takes most time


@dataclass(frozen=True, eq=False)
class ZarrArray:
    """A stored array under our axes. Unlike the library's own handle, it can be pickled.

    Attributes
    ----------
    stored_axes, axes : str
        The letters of the axes as stored and as shown. Those not shown have length 1.
    coarser : tuple of ZarrArray
        The further levels of its pyramid.
    """

    path: Path
    stored_axes: str
    axes: str
    shape: tuple[int, ...]
    stored_chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    coarser: tuple[ZarrArray, ...] = ()

    @classmethod
    def at(cls, path: Path, stored_axes: str, axes: str) -> ZarrArray:
        """Open the array in a folder."""
        stored = open_stored(path)
        order = [stored_axes.index(axis) for axis in axes]
        shape, chunks = (tuple(sizes[n] for n in order) for sizes in (stored.shape, stored.chunks))
        return cls(path, stored_axes, axes, shape, chunks, stored.dtype)

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    def __getitem__(self, key: Key) -> Array:
        stored_key, order = self._translated(key)
        with decoding(self.path):
            pixels = open_stored(self.path)[stored_key].transpose(np.argsort(order))
        return np.array(pixels, order="C")  # the library's buffer is read-only

    def __setitem__(self, key: Key, pixels: Array) -> None:
        stored_key, order = self._translated(key)
        open_stored(self.path)[stored_key] = np.transpose(pixels, order)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray(self[()], dtype)

    def to_dask(self) -> Any:
        """Return the same array as a dask array, whose chunks split none of the stored ones."""
        import dask.array

        least = {"Y": _SHORTEST_CHUNK, "X": _SHORTEST_CHUNK, "S": self.shape[-1]}
        return dask.array.from_array(
            self,
            chunks=tuple(
                step * math.ceil(least.get(axis, 1) / step)
                for axis, step in zip(self.axes, self.stored_chunks, strict=True)
            ),
            name=f"zarr-{uuid.uuid4().hex}",
            fancy=False,
            meta=np.empty((0,) * self.ndim, self.dtype),
        )

    def _translated(self, key: Key) -> tuple[tuple[int | slice, ...], list[int]]:
        """Return the key for the stored array, and where each axis that it leaves is shown."""
        given = dict(zip(self.axes, key if isinstance(key, tuple) else (key,), strict=False))
        where = dict.fromkeys(self.axes, slice(None)) | given
        left = [axis for axis in self.axes if isinstance(where[axis], slice)]
        order = [left.index(axis) for axis in self.stored_axes if axis in left]
        return tuple(where.get(axis, 0) for axis in self.stored_axes), order


def open_stored(path: Path) -> Any:
    """Return the library's handle of the array in a folder."""
    return import_extra("ngff_zarr", "zarr", path).open_array(path)
