"""`align_stack`: the planes of a focus stack, brought onto one another but not fused."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.description import described, recorded_call
from napari_acuity.core.loops import Output, map_positions
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.stacking.alignment.framing import AlignChoice, Framing
from napari_acuity.stacking.alignment.transforms import Alignment
from napari_acuity.stacking.preparation.corrections import (
    CorrectionSettings,
    correct_time_points,
    cropped,
)

_ESTIMATING_FRACTION = 0.5  # of the time


@dataclass(frozen=True, eq=False)
class AlignedStack:
    """The result of `align_stack`.

    Attributes
    ----------
    image : array or Acquisition
        The aligned planes, with the input's axes and dtype.
    alignment : Alignment
        Their motion, to save or to use on another stack.
    region : (slice, slice)
        The rows and columns of the common frame that the image shows.
    """

    image: LikeInput
    alignment: Alignment
    region: Window


@described(stack_axis="Z")
def align_stack(
    stack: ImageLike,
    *,
    axes: str | None = None,
    align: AlignChoice = True,
    reference_channel: int | str | None = None,
    crop: bool = False,
    level_light: bool = True,
    progress: ProgressCallback | None = None,
    lazy: bool = False,
) -> AlignedStack:
    """Undo shift, rotation, focus breathing and flicker, as `focus_stack` does before it fuses.

    Parameters
    ----------
    stack : array or Acquisition
        Planes in order of focus. Each time point is brought onto its own middle plane.
    axes : str, optional
        One letter for each axis, such as ``"TZCYX"``. By default the first axis is Z, and a last
        axis of length 3 or 4 is colour.
    align : True, "auto", "local" or Alignment
        How to correct motion. ``"auto"`` leaves a stack that did not move where it is.
        ``"local"`` also corrects parallax and a swaying specimen. An `Alignment` gives the motion.
    reference_channel : int or str, optional
        The channel in which the motion is measured. By default all channels are used together.
    crop : bool
        Keep only the area that all planes cover. Otherwise a plane's border is repeated.
    level_light : bool
        Correct flicker, and drift in the brightness or colour of the light.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.
    lazy : bool
        Give a dask array, with one chunk per plane. The motion is still measured at once.

    Returns
    -------
    AlignedStack

    Examples
    --------
    >>> import numpy as np
    >>> from skimage import data
    >>> shaken = np.stack([data.camera()[n : n + 200, :200] for n in (100, 104, 107)])
    >>> align_stack(shaken).alignment.transforms[:, 0, 2].round()
    array([-4.,  0.,  3.])
    """
    source = Source.of(stack, axes)
    whole = Progress(progress)
    framing = Framing.of(source, align, reference_channel)
    settings = CorrectionSettings(level_light=bool(level_light))
    corrected = correct_time_points(framing, settings, whole.part(0, _ESTIMATING_FRACTION))
    framing = cropped(framing, corrected) if crop else framing
    stacks = [time_point.stack for time_point in corrected]

    def move(index: Index, _: Progress) -> list[Array]:
        planes = stacks[framing.time_point(index)].select([index.get("C", 0)])
        view = planes.view(index[framing.axis], framing.region)
        plane = view.pixels()[0]
        return [plane if view.is_still else to_dtype(plane, source.dtype)]

    shape = tuple(framing.sizes[axis] for axis in source.plane_axes)
    output = Output(shape, source.dtype, source.plane_axes)
    rest = whole.part(_ESTIMATING_FRACTION, 1)
    (image,) = map_positions(source, source.leading_axes, move, [output], lazy=lazy, progress=rest)
    at = slice(None) if framing.loop_axes else 0
    transforms = np.array([each.transforms for each in stacks])[at]
    shifts = np.array([each.shifts_or_zeros(framing.shift_shape) for each in stacks])[at]
    call = recorded_call(source)
    return AlignedStack(
        source.result(image, source.axes, f"{call}.image"),
        Alignment(
            transforms,
            source.plane_shape[:2],
            local_shifts=shifts if framing.is_local else None,
            _call=f"{call}.alignment",
        ),
        framing.region,
    )
