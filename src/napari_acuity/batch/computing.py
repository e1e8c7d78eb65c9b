"""Computing several lazy arrays in one pass, so that the work which they share is done once."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import psutil
from dask.base import compute
from dask.local import get_async

from napari_acuity.batch.cluster import Client, completed, unwrap
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import CHECKPOINT, Progress
from napari_acuity.core.parallel.threads import single_threaded, thread_count

_WORKING_BYTES = 64  # for each value of a chunk that is being made; blending takes about 45


def compute_together(arrays: Sequence[Any], progress: Progress) -> list[Array]:
    """Compute dask arrays in this process, with progress, cancelling and the caller's warnings."""
    return _compute(arrays, _chunks_at_once(arrays), progress)


def spill(arrays: Sequence[Any], folder: Path, client: Client, progress: Progress) -> list[Any]:
    """Save each chunk of some dask arrays as a file, and return dask arrays that read the files.

    On a cluster the workers write them. No two tasks share a file, and a task may run twice.
    """
    stems = [folder / str(number) for number in range(len(arrays))]
    receipts = [
        array.map_blocks(
            _save_chunk, stem, chunks=(1,) * array.ndim, meta=np.empty((0,) * array.ndim, bool)
        )
        for array, stem in zip(arrays, stems, strict=True)
    ]
    if client is None:
        _compute(receipts, _chunks_at_once(arrays), progress)
    else:
        from distributed import futures_of

        for future in completed(client, futures_of(client.persist(receipts)), progress):
            if future.status in ("error", "cancelled"):
                unwrap(future)
    return [
        dask.array.map_blocks(
            _load_chunk,
            stem,
            name=f"spilled-{os.urandom(8).hex()}",
            chunks=array.chunks,
            meta=np.empty((0,) * array.ndim, array.dtype),
        )
        for array, stem in zip(arrays, stems, strict=True)
    ]


def _chunks_at_once(arrays: Sequence[Any]) -> int:
    """Return one for each core, or as many as fit in the free memory."""
    largest = max(math.prod(array.chunksize) for array in arrays)
    room = int(psutil.virtual_memory().available) // (largest * _WORKING_BYTES)
    return max(min(thread_count(), int(room)), 1)


def _compute(arrays: Sequence[Any], threads: int, progress: Progress) -> list[Array]:
    fraction, has_ended = 0.0, False

    def report(_key: Any, _result: Any, _graph: Any, state: dict[str, Any], _worker: Any) -> None:
        nonlocal fraction
        done, *left = (len(state[kind]) for kind in ("finished", "running", "ready", "waiting"))
        fraction = done / (done + sum(left))
        progress(fraction, "Computing")

    def is_wanted(*_: object) -> bool:
        progress(fraction, "Computing")
        return not has_ended

    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        context = copy_context()
        context.run(CHECKPOINT.set, Progress(is_wanted))
        return pool.submit(context.run, function, *arguments)

    progress(0.0, "Computing")
    fills_the_cores = min(max(array.npartitions for array in arrays), threads) == thread_count()
    with ThreadPoolExecutor(threads) as pool, single_threaded(fills_the_cores):
        scheduler = partial(
            get_async, submit, threads, callbacks=[(None, None, None, report, None)]
        )
        try:
            return list(compute(*arrays, scheduler=scheduler))
        finally:
            has_ended = True  # after an error or Ctrl+C, the pool still waits for running tasks


def _chunk_path(stem: Path, block_id: tuple[int, ...]) -> Path:
    return stem.with_name(f"{stem.name}-{'-'.join(map(str, block_id))}.npy")


def _save_chunk(chunk: Array, stem: Path, block_id: tuple[int, ...] = ()) -> Array:
    draft = stem.with_name(f"{os.urandom(8).hex()}.npy")
    np.save(draft, chunk)
    draft.replace(_chunk_path(stem, block_id))
    return np.ones((1,) * chunk.ndim, bool)


def _load_chunk(stem: Path, block_id: tuple[int, ...] = ()) -> Array:
    chunk: Array = np.load(_chunk_path(stem, block_id))
    return chunk
