"""`project`: any stack's values along one depth map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.dtypes import result_dtype
from napari_acuity.core.errors import InputError
from napari_acuity.core.loops import Output, map_positions
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.stacking.alignment.framing import Framing
from napari_acuity.stacking.focus_stack import FocusStack, depth_axes, focus_stack
from napari_acuity.stacking.surface.sampling import SLABS
from napari_acuity.stacking.surface.smoothing import smooth_surface

_FUSING_FRACTION = 0.8  # of the time, where the depth has to be found


@described(stack_axis="Z")
def project(
    stack: ImageLike,
    depth: ImageLike | FocusStack | None = None,
    *,
    axes: str | None = None,
    reference_channel: int | str | None = None,
    offset: Annotated[float, Between()] = 0.0,
    thickness: Annotated[float, Between(0)] = 0.0,
    slab: Literal["mean", "max"] = "mean",
    smoothness: Annotated[float, Between(0), Unit("px")] = 0.0,
    dtype: DTypeLike | None = None,
    progress: ProgressCallback | None = None,
    lazy: bool = False,
) -> LikeInput:
    """Sample a stack along a depth map, such as that of another channel.

    Parameters
    ----------
    stack : array or Acquisition
        The planes to read. Every channel and time point is projected.
    depth : array, Acquisition or FocusStack, optional
        A fractional plane index a pixel: one map for all, or one a time point or channel. With a
        whole result of `focus_stack`, the stack is also aligned and cropped as that one was.
        By default it is `focus_stack` of this stack.
    axes : str, optional
        The stack's, such as ``"ZCYX"``.
    reference_channel : int or str, optional
        The channel, by number or name, whose depth serves all, where there is one a channel.
    offset : float
        Planes to add to the depth. Beyond the stack, its end plane is taken.
    thickness : float
        Of a slab centred on the surface, in planes. The part of it outside the stack is ignored.
    slab : {"mean", "max"}
        What to take from the slab.
    smoothness : float
        The σ, in pixels, over which the depth is made one continuous surface.
    dtype : dtype, optional
        The result's. By default the stack's.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.
    lazy : bool
        Give a dask array, with one chunk per channel and time point.

    Returns
    -------
    array or Acquisition
        The stack's axes less Z.

    Examples
    --------
    >>> ramp = np.arange(0.0, 50, 10).reshape(5, 1, 1) * np.ones((1, 2))
    >>> project(ramp, np.array([[0.5, 2.0]]), offset=1)
    array([[15., 30.]])
    """
    source = Source.of(stack, axes)
    kind = result_dtype(source.dtype, dtype)
    rest = Progress(progress)
    if depth is None:
        first, rest = rest.part(0, _FUSING_FRACTION), rest.part(_FUSING_FRACTION, 1)
        fused = focus_stack(
            stack, axes=axes, reference_channel=reference_channel, progress=first, lazy=lazy
        )
    surface = _Surface.of(fused if depth is None else depth, source, reference_channel)
    framing = surface.framing

    def compute(index: Index, part: Progress) -> list[Array]:
        planes = framing.stack_at(index)
        middle = surface.at(index, smoothness).astype(float) + offset
        top, bottom = (
            np.clip(middle + side * thickness / 2, 0, len(planes) - 1) for side in (-1, 1)
        )
        numbers = range(int(top.min()), int(np.ceil(bottom.max())) + 1)
        views = planes.select([index.get("C", 0)]).views(framing.region, numbers=numbers)
        numbered = zip(numbers, part.each(views, "Projecting", len(numbers)), strict=True)
        return [SLABS[slab](numbered, top, bottom, kind)]

    output = Output(tuple(framing.sizes[a] for a in source.plane_axes), kind, source.plane_axes)
    loop_axes = without(source.leading_axes, framing.axis)
    (image,) = map_positions(source, loop_axes, compute, [output], lazy=lazy, progress=rest)
    call = recorded_call(source)
    return source.result(image, without(source.axes, framing.axis), call)


@dataclass(frozen=True)
class _Surface:
    """A depth map that is known to fit a stack, and the frame in which it does."""

    framing: Framing
    depth: Source
    confidence: Source | None = None
    channel: int | None = None

    @classmethod
    def of(
        cls, depth: ImageLike | FocusStack, stack: Source, reference: int | str | None
    ) -> _Surface:
        if isinstance(depth, FocusStack):
            framing = Framing.of(stack, depth.alignment)
            maps = [Source.of(part, depth_axes(depth)) for part in (depth.depth, depth.confidence)]
            surface = cls(replace(framing, region=depth.region), maps[0], maps[1])
        else:
            framing = Framing.of(stack, False)
            surface = cls(framing, Source.of(depth, _axes_of(depth, framing)))
        sizes = dict(surface.depth.sizes)
        if reference is not None and "C" in sizes:
            del sizes["C"]
            surface = replace(surface, channel=surface.depth.channel_number(reference))
        _check_fit(sizes, surface.framing)
        return surface

    def at(self, index: Index, smoothness: float) -> Array:
        """Return the depth for a channel and time point of the stack."""
        index = index if self.channel is None else {**index, "C": self.channel}
        at = {axis: index[axis] for axis in self.depth.leading_axes}
        confidence = self.confidence.plane(at) if self.confidence and smoothness else None
        return smooth_surface(self.depth.plane(at), confidence, smoothness)


def _check_fit(has: dict[str, int], framing: Framing) -> None:
    """Refuse a map that has an axis which the stack's fused image lacks, or of another length."""
    sizes = {a: length for a, length in framing.sizes.items() if a not in framing.axis + "S"}
    if not has.items() <= sizes.items():
        raise InputError(
            f"The depth has the axes {has}, which do not fit the stack's {sizes}; "
            "give a map of the same size, or choose one of its channels with reference_channel."
        )


def _axes_of(depth: ImageLike, framing: Framing) -> str | None:
    """Name the axes of a bare depth map: those of the stack, less C first and then T."""
    if isinstance(depth, Acquisition):
        return None
    shape = np.shape(depth)
    for dropped in ("", "C", "CT"):
        axes = without(framing.source.axes, framing.axis + "S" + dropped)
        if len(axes) == len(shape):
            return axes
    raise InputError(
        f"A depth of shape {shape} does not fit a stack with the axes "
        f"{framing.source.axes}; give a plane index for each pixel."
    )
