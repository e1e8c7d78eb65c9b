"""Deconvolving a volume in overlapping tiles, at once or as a dask graph."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import CHECKPOINT, Progress
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import nominal_range, to_dtype
from napari_acuity.restoration.volumes.richardson_lucy import Recipe

MOST_PLANES = 96  # of a tile with its margins

_LARGEST_TILE = (MOST_PLANES, 464, 464)  # with a PSF's usual border, a plane's FFT has 512²
_MARGINS = (16, 32, 32)
_MOST_WEIGHED = 36  # tiles; they are all in memory until the total light is known
_EVEN_CLAIM = 0.25  # of the mean light; a tile that was dark in the survey may be bright later
_REMEMBERED_BYTES = 2**30


@dataclass(frozen=True)
class _Span:
    """Where a tile lies along one axis: its `core`, and the same with its margins."""

    core: slice
    padded: slice

    @property
    def inside(self) -> slice:
        return slice(self.core.start - self.padded.start, self.core.stop - self.padded.start)

    def core_at(self, zoom: float) -> slice:
        return slice(math.floor(self.core.start * zoom), math.ceil(self.core.stop * zoom))


@dataclass(frozen=True)
class _Restored:
    """The specimen's `light` in a tile's core, and how much light was `recorded` there."""

    light: Array
    recorded: float


class TileMemory:
    """Keeps the last tiles, so that a lazy result can be read plane by plane."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tiles: dict[Any, _Restored] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return TileMemory, ()  # a worker of a cluster starts with none

    def get(self, key: Any) -> _Restored | None:
        """Return a tile, if it is still here."""
        return self._tiles.get(key)

    def keep(self, key: Any, tile: _Restored) -> None:
        """Add a tile, and forget the oldest ones if there is no room for it."""
        with self._lock:
            self._tiles[key] = tile
            while sum(kept.light.nbytes for kept in self._tiles.values()) > _REMEMBERED_BYTES:
                del self._tiles[next(iter(self._tiles))]


@dataclass(frozen=True)
class TiledVolume:
    """One ZYX volume of an input. Without a `recipe` and a `light_map`, it is only copied."""

    source: Source
    axis: str
    index: Index
    recipe: Recipe | None
    dtype: np.dtype[Any]
    light_map: Array | None

    def fill(self, result: Array, progress: Progress) -> None:
        """Compute the volume now, into `result`."""
        count = len(self._tiles)
        parts = (progress.part(done / count, (done + 1) / count) for done in range(count))
        weighed = {number: self._restore(number, next(parts)) for number in self._weights}
        gain = _gain([_totals(weighed[n], weight) for n, weight in self._weights.items()])
        for number, spans in enumerate(self._tiles):
            tile = weighed.pop(number, None) or self._restore(number, next(parts))
            result[tuple(span.core for span in spans)] = self._finish(tile, gain)

    def deferred(self, memory: TileMemory) -> Any:
        """Return the volume as a dask array, with a chunk for each tile."""
        import dask.array
        from dask.delayed import delayed

        def restore(number: int) -> _Restored:
            return self._remembered(number, memory)

        def finish(tile: _Restored, gain: float) -> Array:
            return self._finish(tile, gain)

        restored = [delayed(restore, pure=False)(number) for number in range(len(self._tiles))]
        totals = [delayed(_totals)(restored[n], weight) for n, weight in self._weights.items()]
        gain = delayed(_gain)(totals)
        chunks = np.empty(len(restored), object)
        for number, spans in enumerate(self._tiles):
            shape = tuple(span.core.stop - span.core.start for span in spans)
            finished = delayed(finish, pure=False)(restored[number], gain)
            chunks[number] = dask.array.from_delayed(finished, shape, self.dtype)
        return dask.array.block(chunks.reshape([len(spans) for spans in self._spans]).tolist())

    @cached_property
    def _spans(self) -> list[list[_Span]]:
        shape = (self.source.sizes[self.axis], *self.source.plane_shape)
        return list(map(_spans_along, shape, _LARGEST_TILE, _MARGINS))

    @cached_property
    def _tiles(self) -> list[tuple[_Span, ...]]:
        return list(itertools.product(*self._spans))

    @cached_property
    def _weights(self) -> dict[int, float]:
        """The tiles on which the total light is measured, and for how many tiles each stands."""
        if self.light_map is None:
            return {}
        zoom = np.divide(self.light_map.shape, self.source.plane_shape)
        light = [
            self.light_map[y.core_at(zoom[0]), x.core_at(zoom[1])].mean(dtype=float)
            for _, y, x in self._tiles
        ]
        return _sample_by_light(np.array(light), _MOST_WEIGHED)

    def _remembered(self, number: int, memory: TileMemory) -> _Restored:
        key = (*self.index.values(), number)
        tile = memory.get(key) or self._restore(number, CHECKPOINT.get())
        memory.keep(key, tile)
        return tile

    def _restore(self, number: int, progress: Progress) -> _Restored:
        z, y, x = self._tiles[number]
        planes = self.source.planes(self.axis, self.index, (y.padded, x.padded))
        volume = np.array([planes[plane] for plane in range(z.padded.start, z.padded.stop)])
        core = (z.inside, y.inside, x.inside)
        if self.recipe is None:
            return _Restored(volume[core].astype(np.result_type(volume, np.float32)), 0.0)
        recorded = volume[core].sum(dtype=float) - self.recipe.camera.offset * volume[core].size
        return _Restored(self.recipe.restore(volume, progress)[core].copy(), float(recorded))

    def _finish(self, tile: _Restored, gain: float) -> Array:
        values = tile.light
        if self.recipe is not None:
            exact = np.result_type(self.dtype, np.float32)
            values = np.multiply(values, gain, dtype=exact) + self.recipe.camera.offset
        if self.dtype.kind in "ui" and values.max() > nominal_range(self.dtype)[1] + 0.5:
            warn(
                f"Some peaks of the deconvolved stack are too high for {self.dtype}, and were "
                "clipped. Set dtype to float32 to keep their light."
            )
        return to_dtype(values, self.dtype)


def _spans_along(length: int, largest: int, margin: int) -> list[_Span]:
    """Cut an axis into as few tiles as possible, all of about the same size with their margins."""
    count = max(math.ceil((length - 2 * margin) / (largest - 2 * margin)), 1)
    inner = np.linspace(margin, length - margin, count + 1).round().astype(int)[1:-1].tolist()
    return [
        _Span(slice(start, stop), slice(max(start - margin, 0), min(stop + margin, length)))
        for start, stop in itertools.pairwise([0, *inner, length])
    ]


def _sample_by_light(light: Array, count: int) -> dict[int, float]:
    """Choose `count` tiles, bright ones more often. Each gets the inverse of its chance as weight.

    An even choice could miss a small specimen, and empty tiles call for a very different gain.
    """
    if len(light) <= count:
        return dict.fromkeys(range(len(light)), 1.0)
    claims = light + (_EVEN_CLAIM * light.mean() or 1.0)
    chances = np.zeros(len(light))
    for _ in range(count):  # what a tile cannot use beyond a chance of 1 goes to the others
        rest = chances < 1
        left = count - np.count_nonzero(~rest)
        chances[rest] = np.minimum(claims[rest] * left / claims[rest].sum(), 1)
    chosen = np.searchsorted(np.cumsum(chances), np.arange(count) + 0.5)
    return {int(number): float(1 / chances[number]) for number in chosen}


def _totals(tile: _Restored, weight: float) -> tuple[float, float]:
    return weight * tile.recorded, weight * float(tile.light.sum(dtype=float))


def _gain(totals: Sequence[tuple[float, float]]) -> float:
    """Return the one factor for the whole volume that gives it back its recorded light.

    The iterations alone do not keep it, because light crosses the faces of the volume both ways.
    """
    recorded, restored = np.reshape(totals, (-1, 2)).sum(axis=0)
    return float(max(recorded, 0) / restored) if restored > 0 else 0.0
