"""What all writers need: an image's planes one by one, in a dtype that the format can hold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import PLANE_AXES, without
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress

_SLAB_BYTES = 2**28  # up to this much is computed at once, so that no chunk is computed twice


@dataclass(frozen=True)
class Outgoing:
    """An image to be written in the format `kind`. Messages name it by its final `path`."""

    image: Acquisition
    path: Path
    kind: str
    dtype: np.dtype[Any]
    progress: Progress

    def held_as(self, substitutes: Mapping[str, str]) -> Outgoing:
        """Choose the substitute for the image's dtype, if the format needs one."""
        if self.dtype.name not in substitutes:
            return self
        return replace(self, dtype=np.dtype(substitutes[self.dtype.name]))

    def refusal(self, what: str, advice: str = "write OME-TIFF (.tif)") -> InputError:
        """Make the error for something that the format cannot hold."""
        return InputError(f"{self.path}: {self.kind} cannot hold {what}; {advice}.")

    def planes(self, order: str | None = None) -> Iterator[Array]:
        """Yield each (Y, X) or (Y, X, S) plane, in C order along the leading axes or `order`."""
        image = self.image
        leading = "".join(a for a in order or without(image.axes, PLANE_AXES) if a in image.axes)
        count = int(np.prod([image.sizes[axis] for axis in leading]))
        planes = self.progress.each(_planes(image, leading), "Writing", count)
        for number, plane in enumerate(planes, 1):
            stored = self._converted(plane)
            if number == count and self.dtype.name != image.dtype.name:
                warn(
                    f"{self.path}: {self.kind} cannot hold {image.dtype.name}, so the same values "
                    f"are stored as {self.dtype}."
                )
            yield stored

    def _converted(self, plane: Array) -> Array:
        with np.errstate(all="ignore"):
            stored = np.ascontiguousarray(plane, self.dtype)
            if self.dtype.name == plane.dtype.name or _same_values(plane, stored):
                return stored
        raise self.refusal(
            f"these {plane.dtype.name} values",
            f"convert them to {self.dtype}, or write OME-Zarr (.zarr)"
            + " or OME-TIFF (.tif)" * (self.kind != "OME-TIFF"),
        )


def _same_values(plane: Array, stored: Array) -> bool:
    """Compare both ways, since either alone misses a wrapped sign or a rounded 64-bit integer."""
    return all(
        np.array_equal(plane, other, equal_nan=True)
        for other in (stored, stored.astype(plane.dtype))
    )


def _planes(image: Acquisition, leading: str) -> Iterator[Array]:
    order = [image.axes.index(axis) for axis in leading + PLANE_AXES if axis in image.axes]
    plane_shape = tuple(image.shape[number] for number in order[len(leading) :])
    for slab in _slabs(image, leading):
        pixels = np.asarray(image.data[tuple(slab.get(axis, slice(None)) for axis in image.axes)])
        yield from pixels.transpose(order).reshape(-1, *plane_shape)


def _slabs(image: Acquisition, leading: str) -> Iterator[dict[str, slice]]:
    """Cut an image into runs of planes that split none of dask's chunks, if those fit in memory."""
    sizes = image.sizes
    chunk = dict(zip(image.axes, getattr(image.data, "chunksize", ()), strict=False))
    steps = dict.fromkeys(leading, 1)
    if joint := [number for number, axis in enumerate(leading) if chunk.get(axis, 1) > 1]:
        first, inner = leading[joint[0]], leading[joint[0] + 1 :]
        wide = steps | {first: chunk[first]} | {axis: sizes[axis] for axis in inner}
        if np.prod([*(sizes | wide).values()], dtype=float) * image.dtype.itemsize <= _SLAB_BYTES:
            steps = wide
    for place in np.ndindex(*(-(-sizes[axis] // steps[axis]) for axis in leading)):
        yield {
            axis: slice(n * steps[axis], (n + 1) * steps[axis])
            for axis, n in zip(leading, place, strict=True)
        }
