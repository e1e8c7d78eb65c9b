"""Results of large data, of which only the time point or plane being looked at is computed."""

from __future__ import annotations

import math
import threading
import uuid
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import dask.array
import numpy as np
from napari import Viewer

from napari_acuity.batch.computing import compute_together
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.source import Index
from napari_acuity.io.result_parts import MAIN, parts_of
from napari_acuity.plugin.base.call import Call

_KEPT_BYTES = 2**30  # of the positions seen last


def run_lazily(call: Call[Any], shown: Index, progress: Progress) -> Any:
    """Return the call's result, with images that are computed as they are looked at.

    The position `shown` is computed now, and so is the first, which napari reads of a new layer.
    """
    settings = {**call.settings, "lazy": True}
    result = call.function(call.data, progress=progress.part(0, 0), **settings)
    images = {
        name: part
        for name, part in parts_of(result).items()
        if isinstance(part, Acquisition) and isinstance(part.data, dask.array.Array)
    }
    if not images:
        return result
    positions = _Positions(images)
    first = (0,) * len(positions.axes)
    wanted = dict.fromkeys([first, positions.nearest(shown)])
    for number, position in enumerate(wanted):
        positions.at(position, progress.part(number / len(wanted), (number + 1) / len(wanted)))
    ready = {name: replace(image, data=positions.array(name)) for name, image in images.items()}
    if isinstance(result, Acquisition):
        return ready[MAIN]
    return {**result, **ready} if isinstance(result, Mapping) else replace(result, **ready)


def slice_in_background(viewer: Viewer) -> None:
    """Have this viewer read its layers off the GUI's thread, so that the sliders stay free.

    napari's public switch, ``settings.experimental.async_``, is not used: it is saved at once
    to the user's preferences, and changes every viewer from then on. This is the only private part
    of napari that the plugin uses. If it is missing, the sliders wait for each computation.
    """
    slicer: Any = getattr(viewer, "_layer_slicer", None)
    if hasattr(slicer, "_force_sync"):
        slicer._force_sync = False


class _Positions:
    """Computes a result's images together at a position along T and Z, and keeps the latest."""

    def __init__(self, images: Mapping[str, Acquisition]) -> None:
        self._images = images
        self._sizes = sizes = next(iter(images.values())).sizes
        self.axes = [
            axis
            for axis in "TZ"
            if axis in sizes
            and all(i.sizes.get(axis) == sizes[axis] for i in images.values())
            # Planes that share a chunk, as in a deconvolved volume, are computed together.
            and all(i.data.chunksize[i.axes.index(axis)] == 1 for i in images.values())
        ]
        position_bytes = sum(image.data.nbytes for image in images.values()) / math.prod(
            sizes[axis] for axis in self.axes
        )
        self._most_kept = max(int(_KEPT_BYTES / position_bytes), 2)
        self._kept: OrderedDict[tuple[int, ...], dict[str, Array]] = OrderedDict()
        self._computing = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Positions, (self._images,)

    def nearest(self, index: Index) -> tuple[int, ...]:
        """Return the position that napari shows with its sliders at `index`."""
        return tuple(min(max(index.get(a, 0), 0), self._sizes[a] - 1) for a in self.axes)

    def at(self, position: tuple[int, ...], progress: Progress = SILENT) -> dict[str, Array]:
        """Return each image at a position, with a length of 1 along its axes."""
        if (kept := self._kept.get(position)) is not None:  # without waiting for another position
            return kept
        with self._computing:
            if position not in self._kept:
                spans = {a: slice(n, n + 1) for a, n in zip(self.axes, position, strict=True)}
                slabs = [
                    image.data[tuple(spans.get(axis, slice(None)) for axis in image.axes)]
                    for image in self._images.values()
                ]
                computed = compute_together(slabs, progress)
                self._kept[position] = dict(zip(self._images, computed, strict=True))
                if len(self._kept) > self._most_kept:
                    self._kept.popitem(last=False)
            return self._kept[position]

    def array(self, name: str) -> Any:
        """Return an image's data: one chunk for each position, or an array if there is only one."""
        if not self.axes:
            return self.at(())[name]
        image = self._images[name]

        def chunk(block_id: tuple[int, ...] = ()) -> Array:
            return self.at(tuple(block_id[image.axes.index(axis)] for axis in self.axes))[name]

        return dask.array.map_blocks(
            chunk,
            name=f"{name}-{uuid.uuid4().hex}",
            chunks=tuple((1,) * n if a in self.axes else (n,) for a, n in image.sizes.items()),
            meta=np.empty((0,) * image.ndim, image.dtype),
        )
