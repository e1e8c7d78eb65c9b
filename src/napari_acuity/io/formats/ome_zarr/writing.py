"""OME-Zarr 0.5 with a pyramid, written a chunk at a time."""

from __future__ import annotations

import base64
import itertools
import json
import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import dask.array
import ngff_zarr
import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import PLANE_AXES, without
from napari_acuity.core.colours import display_colours
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import thread_count
from napari_acuity.core.parallel.tiles import tiles
from napari_acuity.io.formats.ome_zarr.stored_array import StoredArray
from napari_acuity.io.formats.output_planes import Outgoing
from napari_acuity.io.record import SOFTWARE, Record

_CHUNK = 1024  # pixels along Y and X. The pyramid ends with the level that fits in one.
_STORED_ORDER = "TCSZYX"  # OME-Zarr has no colour axis, so S stands where C would
_SAMPLES = {"red": "FF0000", "green": "00FF00", "blue": "0000FF", "alpha": "000000"}
_PYRAMID_FRACTION = 0.2  # of the progress


def write_ome_zarr(draft: Path, outgoing: Outgoing) -> None:
    """Lay out the empty store, fill its full resolution, and derive the other levels from that."""
    image, progress = outgoing.image, outgoing.progress
    if {"C", "S"} <= {*image.axes}:
        raise outgoing.refusal("channels that are each in colour")
    try:
        levels = _create(draft, image, outgoing.dtype)
        _fill(levels[0], replace(outgoing, progress=progress.part(0, 1 - _PYRAMID_FRACTION)))
        _fill_pyramid(levels, progress.part(1 - _PYRAMID_FRACTION, 1))
    except Exception as error:
        if type(error).__module__.startswith("zarrista"):  # as when the disk is full
            raise OSError(str(error)) from error
        raise
    _describe(draft, image, levels[-1])


def _create(store: Path, image: Acquisition, dtype: np.dtype[Any]) -> list[StoredArray]:
    stored = "".join(axis for axis in _STORED_ORDER if axis in image.axes)
    dims = list(stored.replace("S", "C").lower())
    axes = [_axis(dim, image) for dim in dims]
    halvings = max(math.ceil(math.log2(max(image.sizes["Y"], image.sizes["X"]) / _CHUNK)), 0)
    images, datasets = [], []
    for level in range(halvings + 1):
        factors = [2**level if axis in "YX" else 1 for axis in stored]
        shape = [math.ceil(image.sizes[a] / f) for a, f in zip(stored, factors, strict=True)]
        scale = [image.spacing.get(a, 1.0) * f for a, f in zip(stored, factors, strict=True)]
        empty = dask.array.empty(shape, dtype=dtype, chunks=_chunks(stored))
        steps = dict(zip(dims, scale, strict=True))
        images.append(ngff_zarr.NgffImage(empty, dims, steps, dict.fromkeys(dims, 0.0)))
        datasets.append(ngff_zarr.Dataset(str(level), [ngff_zarr.Scale(scale)]))
    metadata = ngff_zarr.Metadata(axes, datasets, None, name=image.name or "image", type="nearest")
    ngff_zarr.to_ome_zarr(
        store,
        ngff_zarr.NgffMultiscales(images, metadata),
        version="0.5",
        metadata_only=True,
        consolidate_metadata=False,
    )
    shown = without(image.axes, PLANE_AXES) + "YX" + "S" * ("S" in stored)
    return [StoredArray(store / dataset.path, stored, shown) for dataset in datasets]


def _axis(dim: Any, image: Acquisition) -> ngff_zarr.Axis:
    known = dim.upper() in image.spacing
    if dim == "c":
        return ngff_zarr.Axis(dim, "channel")
    if dim == "t":
        return ngff_zarr.Axis(dim, "time", "second" if known else None)
    return ngff_zarr.Axis(dim, "space", "micrometer" if known else None)


def _chunks(axes: str) -> tuple[int, ...]:
    return tuple({"Y": _CHUNK, "X": _CHUNK, "S": -1}.get(axis, 1) for axis in axes)


def _fill(target: StoredArray, outgoing: Outgoing) -> None:
    image, leading = outgoing.image, without(target.axes, PLANE_AXES)
    data = image.data
    if isinstance(data, PlaneArray) and data.stored_chunks:
        data = data.to_dask()
    if not isinstance(data, dask.array.Array):
        places = np.ndindex(*(image.sizes[axis] for axis in leading))
        for plane, place in zip(outgoing.planes(), places, strict=True):
            target[place] = plane
        return
    # With a task for each stored chunk, no two write to one file, on a cluster either.
    data = data.transpose([image.axes.index(a) for a in target.axes]).rechunk(_chunks(target.axes))

    def report(_key: Any, _result: Any, _graph: Any, state: dict[str, Any], _worker: Any) -> None:
        done, *left = (len(state[kind]) for kind in ("finished", "running", "ready", "waiting"))
        outgoing.progress(done / (done + sum(left)), "Writing")

    # Leaving the pool waits for its tasks, which would otherwise write on after a failure.
    with _Pool(thread_count()) as pool:
        callbacks = [(None, None, None, report, None)]
        dask.array.store(data, cast(Any, target), lock=False, pool=pool, callbacks=callbacks)


class _Pool(ThreadPoolExecutor):
    """Runs tasks in the caller's context, so that their warnings reach the caller."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(copy_context().run, fn, *args, **kwargs)


def _fill_pyramid(levels: list[StoredArray], progress: Progress) -> None:
    """Take every second pixel. Unlike a mean, that is right for labels and masks too."""
    jobs = [
        (fine, coarse, place, tile.core)
        for fine, coarse in itertools.pairwise(levels)
        for array in [coarse.lazy()]
        for place in np.ndindex(array.leading_shape)
        for tile in tiles(array.plane_shape, _CHUNK)
    ]
    for fine, coarse, place, window in progress.each(jobs, "Writing the pyramid"):
        doubled = (slice(2 * span.start, 2 * span.stop - 1, 2) for span in window)
        coarse[(*place, *window)] = fine[(*place, *doubled)]
    progress(1.0, "Done")


def _describe(store: Path, image: Acquisition, coarsest: StoredArray) -> None:
    """Add how viewers should show the channels, and our own record."""
    count = image.sizes.get("C", 1)
    colours = [colour.removeprefix("#").upper() for colour in display_colours(image)]
    channels = list(zip(image.channels or [""] * count, colours, strict=True))
    if "S" in image.axes:
        channels = list(_SAMPLES.items())[: image.sizes["S"]]
    shown = [
        {"label": label, "color": colour, "active": True, "window": _window(coarsest, number)}
        for number, (label, colour) in enumerate(channels)
    ]
    record = json.loads(Record.of(image).to_json())[SOFTWARE]
    record["colour"] = "S" in image.axes
    record["icc_profile"] = base64.b64encode(image.icc_profile or b"").decode()
    record["exif"] = base64.b64encode(image.exif or b"").decode()
    group = json.loads((store / "zarr.json").read_bytes())
    group["attributes"]["ome"]["omero"] = {"channels": shown}
    group["attributes"][SOFTWARE] = record
    (store / "zarr.json").write_text(json.dumps(group, indent=2))


def _window(level: StoredArray, channel: int) -> dict[str, float]:
    """Return the range of a channel's middle plane. Red, green and blue share one range."""
    middle = {axis: size // 2 for axis, size in zip(level.axes, level.lazy().shape, strict=True)}
    plane = level[tuple((middle | {"C": channel})[a] for a in without(level.axes, PLANE_AXES))]
    values = plane[np.isfinite(plane)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    return {"min": low, "max": high, "start": low, "end": high}
