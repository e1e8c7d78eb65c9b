"""The layers that the score dock's buttons make: chosen planes, and maps."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import dask.array
import numpy as np
import pandas as pd

import napari_acuity as na
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import PLANE_AXES, without
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.metrics.registry import METRICS
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.widgets.score.curve import Curve

_MOST_BYTES = 2**29  # a larger result is lazy: a plane is made when it is looked at
_MAP_PERCENTILES = (0.5, 99.5)  # a few extreme values would leave the rest of a map black
_MAP_SAMPLES = 2**20


@dataclass(frozen=True)
class NewLayer:
    """The arguments of `add_result` that follow the source."""

    result: Acquisition
    suffix: str
    kind: str = "like source"
    settings: Mapping[str, Any] = field(default_factory=dict)


def best_planes(source: LayerInput, frame: pd.DataFrame, curve: Curve) -> NewLayer:
    """Take the best plane along the curve's axis, at each position of the other axes."""
    if curve.best is None:
        raise InputError("No plane scores clearly better than the others; try another metric.")
    stack, axis = source.acquisition, curve.axis
    others = [other for other in stack.axes if other in curve.fixed]
    chosen = np.full([stack.sizes[a] if a in others else 1 for a in stack.axes], curve.best.index)
    for position in itertools.product(*(range(stack.sizes[other]) for other in others)):
        at = dict(zip(others, position, strict=True))
        best = Curve.of(frame, curve.column, axis, {**curve.fixed, **at}, len(curve.values)).best
        if best is None:
            warn(f"Where no plane is best, {axis} = {curve.best.index} was taken.")
        else:
            chosen[tuple(at.get(a, 0) for a in stack.axes)] = best.index
    number = stack.axes.index(axis)
    call = f"np.take_along_axis(np.asarray({stack.call}), np.array({chosen.tolist()}), {number})"
    result = replace(
        stack,
        data=_take_along(_lazy(stack), chosen, number).squeeze(number),
        axes=without(stack.axes, axis),
        spacing={a: step for a, step in stack.spacing.items() if a != axis},
        call=f"{call}.squeeze({number})",
    )
    return NewLayer(_loaded_if_small(result), "best plane")


def planes_beyond(source: LayerInput, curve: Curve, threshold: float) -> NewLayer:
    """Take the planes of the curve that score as well as a threshold, or better."""
    stack, axis, planes = source.acquisition, curve.axis, curve.planes_beyond(threshold)
    side = "above" if curve.column.higher_is_better else "below"
    if not planes:
        raise InputError(f"No plane scores {side} {threshold:g}; change the threshold.")
    if planes[-1] - planes[0] >= len(planes):
        warn(f"The planes are not all neighbours, so the new layer's {axis} is not to scale.")
    number = stack.axes.index(axis)
    result = replace(
        stack,
        data=_lazy(stack)[(slice(None),) * number + (planes,)],
        call=f"np.take({stack.call}, {planes}, {number})",
    )
    translate = _translate_from(source, axis, planes[0])
    suffix = f"{curve.column.name} {side} {threshold:.4g}"
    return NewLayer(_loaded_if_small(result), suffix, settings={"translate": translate})


def metric_maps(
    source: LayerInput,
    metrics: Sequence[str],
    edges: Literal["width", "contrast"] | None,
    settings: Mapping[str, Any],
    progress: Progress,
) -> list[NewLayer]:
    """Map each metric. `edges` applies to ``embm``."""
    stack, layers = source.acquisition, []
    pixels = math.prod(length for axis, length in stack.sizes.items() if axis != "S")
    lazy = pixels * np.float32().nbytes > _MOST_BYTES and bool(without(stack.axes, PLANE_AXES))
    for number, metric in enumerate(metrics):
        part = edges if metric == "embm" else None
        part_done = progress.part(number / len(metrics), (number + 1) / len(metrics))
        used = {k: v for k, v in settings.items() if k in (*METRICS[metric].settings, "data_range")}
        local = na.sharpness_map(stack, metric, edges=part, lazy=lazy, progress=part_done, **used)
        middle = tuple(slice(None) if a in "YX" else n // 2 for a, n in local.sizes.items())
        limits = _contrast_limits(to_numpy(local.data[middle] if lazy else local.data))
        appearance = {"colormap": "inferno", "contrast_limits": limits}
        layers.append(NewLayer(local, f"{metric} {part or 'map'}", "map", appearance))
    return layers


def _lazy(stack: Acquisition) -> Any:
    if isinstance(stack.data, dask.array.Array):
        return stack.data
    chunks = tuple(-1 if axis in PLANE_AXES else 1 for axis in stack.axes)
    return dask.array.from_array(stack.data, chunks, name=False)


def _loaded_if_small(result: Acquisition) -> Acquisition:
    is_small = result.data.nbytes <= _MOST_BYTES
    return replace(result, data=np.array(to_numpy(result.data))) if is_small else result


def _take_along(data: Any, chosen: Array, axis: int) -> Any:
    """Do what `numpy.take_along_axis` does, to a dask array, reading only the chosen planes."""
    varying = next((number for number, length in enumerate(chosen.shape) if length > 1), None)
    before = (slice(None),) * (axis if varying is None else varying)
    if varying is None:
        return data[(*before, slice(chosen.item(), chosen.item() + 1))]
    parts = [(*before, slice(number, number + 1)) for number in range(chosen.shape[varying])]
    return dask.array.concatenate([_take_along(data[p], chosen[p], axis) for p in parts], varying)


def _translate_from(source: LayerInput, axis: str, first: int) -> Array:
    """Return the translation of a layer that begins at one of the source's planes."""
    axes = source.acquisition.axes
    geometry = source.geometry(axes)
    translate: Array = np.array(geometry["translate"], float)
    number = [a for a in source.layer_axes if a in axes].index(axis)
    translate[number] += first * geometry["scale"][number]
    return translate


def _contrast_limits(local: Array) -> tuple[float, float]:
    sample = local.ravel()[:: local.size // _MAP_SAMPLES | 1]
    known = sample[np.isfinite(sample)]
    low, high = map(float, np.percentile(known, _MAP_PERCENTILES)) if len(known) else (0.0, 1.0)
    return low, high if high > low else low + max(1.0, abs(low))
