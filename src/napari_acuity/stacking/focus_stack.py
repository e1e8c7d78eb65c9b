"""`focus_stack`: one sharp image, and its depth, from planes focused at different heights."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from napari_acuity.imaging.arrays import Array, ImageLike, LikeInput
from napari_acuity.imaging.axes import without
from napari_acuity.imaging.errors import require_choice, warn
from napari_acuity.imaging.loops import over
from napari_acuity.imaging.progress import ProgressCallback
from napari_acuity.imaging.source import Source
from napari_acuity.stacking.fusion import METHODS
from napari_acuity.stacking.plan import Plan


@dataclass(frozen=True, eq=False)
class FocusStack:
    """The result of `focus_stack`.

    Attributes
    ----------
    image : array or Acquisition
        The all-in-focus image, in the input's dtype and on its scale, with its axes less Z.
    depth : array or Acquisition
        The fractional index of the sharpest plane, as float32. It has the image's axes less S,
        and less C under a reference channel.
    confidence : array or Acquisition
        How clearly that plane stands out, 0..1. Near 0, depth is filled in from around.
    transforms : ([T,] Z, 3, 3) array
        From each plane's (y, x, 1) to the image's, as napari's ``affine``. Channels share them.
    gains : ([T,] Z[, C]) array
        What each plane was multiplied by to undo flicker.
    """

    image: LikeInput
    depth: LikeInput
    confidence: LikeInput
    transforms: Array
    gains: Array


def focus_stack(
    stack: ImageLike,
    *,
    axes: str | None = None,
    method: Literal["blend", "matting"] = "blend",
    align: Literal["auto"] | bool = "auto",
    reference_channel: int | str | None = None,
    progress: ProgressCallback | None = None,
    lazy: bool = False,
) -> FocusStack:
    """Fuse a focus stack into one sharp image.

    Planes are read a few at a time, so memory does not grow with their number.

    Parameters
    ----------
    stack : array or Acquisition
        Grey, RGB or RGBA planes in order of focus. T and C axes are kept.
    axes : str, optional
        Such as ``"TZCYX"``. By default the first axis is Z, and a last of 3 or 4 is colour.
    method : {"blend", "matting"}
        ``"blend"`` mixes the planes band by band, averages noise where none is sharp, and stays
        within the values that the planes hold at each pixel. ``"matting"`` picks a depth for each
        pixel, after X. Zhu (2013).
    align : "auto" or bool
        Whether to correct shift, rotation, focus breathing and flicker, onto the middle plane.
        ``"auto"`` does so only if the stack moved.
    reference_channel : int or str, optional
        The channel, by number or name, whose focus all channels follow, which keeps
        colocalisation true. By default each channel is fused on its own.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.
    lazy : bool
        Give dask arrays, computed in tiles, for images larger than memory.

    Returns
    -------
    FocusStack

    References
    ----------
    X. Zhu, Measuring Spatially Varying Blur and Its Application in Digital Image Restoration,
    PhD thesis, UC Santa Cruz, 2013, sections 2.1 and 2.2.

    Examples
    --------
    >>> from napari_acuity.samples import focus_stacks
    >>> planes = focus_stacks.focus_stack(size=96).acquisition.data
    >>> fused = focus_stack(planes)
    >>> planes.shape, fused.image.shape, fused.depth.shape
    ((12, 96, 96, 3), (96, 96, 3), (96, 96))
    """
    require_choice("method", method, METHODS)
    require_choice("align", align, ("auto", True, False))
    source = Source.of(stack, axes)
    axis = source.stack_axis("Z")
    reference = None if reference_channel is None else source.channel_number(reference_channel)
    if source.sizes[axis] == 1:
        warn("The stack has only one plane, which is returned as it is.")

    plan = Plan(source, axis, METHODS[method], align, reference)
    if lazy:
        from napari_acuity.stacking.tiled import defer

        image, depth, confidence, transforms, gains = defer(plan)
    else:
        image, depth, confidence, transforms, gains = over(
            source, plan.loop_axes, plan.compute, plan.outputs, progress=progress
        )

    call = source.call(
        "focus_stack", method=method, align=align, reference_channel=reference_channel
    )
    image_axes = without(source.axes, axis)
    map_axes = without(image_axes, "S" if reference is None else "SC")
    return FocusStack(
        source.result(image, image_axes, f"{call}.image"),
        source.result(depth, map_axes, f"{call}.depth"),
        source.result(confidence, map_axes, f"{call}.confidence"),
        transforms,
        gains,
    )
