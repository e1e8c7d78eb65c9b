"""An array of a Zarr store, read and written by windows."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.io.failures import decoding, import_extra, unsupported

Key: TypeAlias = tuple[int | slice, ...]

# ngff-zarr's reader is the faster one, but knows only these codecs. zarr-python reads the others.
_COMMON_CODECS = {"blosc", "bytes", "crc32c", "gzip", "sharding_indexed", "transpose", "zstd"}


@dataclass(frozen=True)
class StoredArray:
    """A stored array with its axes in our order. Unlike a library's handle, it can be pickled.

    Attributes
    ----------
    stored_axes, axes : str
        The letters of the axes as stored and as shown. Those not shown have length 1.
    """

    path: Path
    stored_axes: str
    axes: str

    def lazy(self) -> PlaneArray:
        """Return it as an array that reads only the chunks under each window."""
        stored, split = open_stored(self.path), self.axes.index("Y")
        order = [self.stored_axes.index(axis) for axis in self.axes]
        shape, chunks = (tuple(sizes[n] for n in order) for sizes in (stored.shape, stored.chunks))
        dtype = np.dtype(stored.dtype).newbyteorder("=")
        return PlaneArray(shape[:split], shape[split:], dtype, self.__getitem__, chunks)

    def __getitem__(self, key: Key) -> Array:
        stored_key, order = self._translated(key)
        with decoding(self.path):
            stored = open_stored(self.path)
        with decoding(self.path, RuntimeError, ValueError):  # as raised by the codecs
            pixels = np.asarray(stored[stored_key])
        # A copy, because the library's buffer is read-only.
        return np.array(
            pixels.transpose(np.argsort(order)), pixels.dtype.newbyteorder("="), order="C"
        )

    def __setitem__(self, key: Key, pixels: Array) -> None:
        stored_key, order = self._translated(key)
        open_stored(self.path)[stored_key] = np.transpose(pixels, order)

    def _translated(self, key: Key) -> tuple[Key, list[int]]:
        """Return the key for the stored array, and where each remaining axis is shown."""
        where = dict.fromkeys(self.axes, slice(None)) | dict(zip(self.axes, key, strict=False))
        left = [axis for axis in self.axes if isinstance(where[axis], slice)]
        order = [left.index(axis) for axis in self.stored_axes if axis in left]
        return tuple(where.get(axis, 0) for axis in self.stored_axes), order


def open_stored(path: Path) -> Any:
    """Return a library's handle of the array in a folder."""
    rare = _codecs(path) - _COMMON_CODECS
    if not rare:
        ngff_zarr = import_extra("ngff_zarr", "zarr", path)
        with suppress(Exception):  # it also refuses some valid settings of these codecs
            stored = ngff_zarr.open_array(path)
            if stored.chunks:  # asking for them makes it interpret the array's description
                return stored
    zarr = import_extra("zarr", "zarr", path)
    try:
        return zarr.open_array(path, mode="r")
    except (ValueError, KeyError) as error:
        feature = f"the codecs {', '.join(sorted(rare))}" if rare else str(error)
        raise unsupported(path, feature) from error


def _codecs(path: Path) -> set[str]:
    """Name the compressors and filters of an array, in Zarr 3 or 2."""
    if not (path / "zarr.json").is_file():
        notes = json.loads((path / ".zarray").read_bytes())
        return {
            one["id"] for one in (notes.get("compressor"), *(notes.get("filters") or ())) if one
        }
    names, codecs = set(), json.loads((path / "zarr.json").read_bytes())["codecs"]
    while codecs:
        codec = codecs.pop()
        names.add(codec if isinstance(codec, str) else codec["name"])
        if "configuration" in codec:
            codecs += codec["configuration"].get("codecs", [])  # those inside a shard
    return names
