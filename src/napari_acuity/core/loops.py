"""The loop over planes, or over stacks, that every public function shares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array
from napari_acuity.core.dtypes import result_dtype
from napari_acuity.core.parallel.progress import SILENT, Progress, ProgressCallback
from napari_acuity.core.source import Index, Source

Compute: TypeAlias = Callable[[Index, Progress], Sequence[Array]]
"""Does the work at one position, and returns an array for each `Output`."""


@dataclass(frozen=True)
class Output:
    """What one position yields for one part of a result.

    Where `axes` names the axes of `shape`, the whole takes the input's order of axes.
    Without it, as for a PSF or a matrix, `shape` simply follows the axes of the loop.
    """

    shape: tuple[int, ...]
    dtype: DTypeLike
    axes: str = ""

    @classmethod
    def picture(
        cls, source: Source, dtype: DTypeLike | None, size: tuple[int, int] | None = None
    ) -> Output:
        """Describe a plane with the input's colours, and by default its dtype and its size."""
        shape = source.plane_shape if size is None else size + source.plane_shape[2:]
        return cls(shape, result_dtype(source.dtype, dtype), source.plane_axes)

    @classmethod
    def map(cls, source: Source, dtype: DTypeLike) -> Output:
        """Describe one value for each pixel of the input's plane."""
        return cls(source.plane_shape[:2], dtype, "YX")


def map_positions(
    source: Source,
    axes: str,
    compute: Compute,
    outputs: Sequence[Output],
    *,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> list[Any]:
    """Run `compute` at each position along `axes`, and gather an array for each output.

    With `lazy` the arrays are dask's, with one chunk for each position, and are not yet computed.
    """
    shape = tuple(source.sizes[axis] for axis in axes)
    indices = source.indices(axes)
    if lazy:
        return join_lazy(source, axes, _defer(indices, compute, outputs), outputs)
    arrays = _gather(indices, compute, outputs, shape, Progress(progress))
    return _in_input_order(source, axes, arrays, outputs)


def join_lazy(
    source: Source, axes: str, parts: Sequence[Sequence[Any]], outputs: Sequence[Output]
) -> list[Any]:
    """Do what `map_positions` does, given the dask arrays of each position."""
    import dask.array

    shape = tuple(source.sizes[axis] for axis in axes)
    arrays = [
        dask.array.stack(column).reshape(shape + output.shape)
        for column, output in zip(zip(*parts, strict=True), outputs, strict=True)
    ]
    return _in_input_order(source, axes, arrays, outputs)


def _gather(
    indices: Sequence[Index],
    compute: Compute,
    outputs: Sequence[Output],
    shape: tuple[int, ...],
    progress: Progress,
) -> list[Any]:
    arrays = [np.empty(shape + output.shape, output.dtype) for output in outputs]
    for number, index in enumerate(indices):
        at_position = progress.part(number / len(indices), (number + 1) / len(indices))
        at_position(0.0, "Starting")
        for array, part in zip(arrays, compute(index, at_position), strict=True):
            array[tuple(index.values())] = part
    progress(1.0, "Done")
    return arrays


def _defer(indices: Sequence[Index], compute: Compute, outputs: Sequence[Output]) -> list[Any]:
    from dask.array import from_delayed
    from dask.delayed import delayed

    def parts_at(number: int) -> list[Array]:
        parts = zip(compute(indices[number], SILENT), outputs, strict=True)
        return [np.asarray(part, output.dtype) for part, output in parts]

    jobs = (delayed(parts_at, pure=False)(number) for number in range(len(indices)))
    return [
        [from_delayed(job[k], out.shape, np.dtype(out.dtype)) for k, out in enumerate(outputs)]
        for job in jobs
    ]


def _in_input_order(
    source: Source, axes: str, arrays: Sequence[Any], outputs: Sequence[Output]
) -> list[Any]:
    def ordered(array: Any, has: str) -> Any:
        return array.transpose([has.index(axis) for axis in source.axes if axis in has])

    return [
        ordered(array, axes + output.axes) if output.axes else array
        for array, output in zip(arrays, outputs, strict=True)
    ]
