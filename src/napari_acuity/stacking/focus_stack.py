"""`focus_stack`: one sharp image, and its depth, from planes focused at different heights."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np

from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import UsedBy, described, recorded_call
from napari_acuity.core.errors import warn
from napari_acuity.core.loops import join_lazy, map_positions
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.warping import translation
from napari_acuity.stacking.alignment.framing import AlignChoice, Framing
from napari_acuity.stacking.alignment.transforms import Alignment
from napari_acuity.stacking.fusion.methods import METHODS
from napari_acuity.stacking.fusion.schedule import Schedule
from napari_acuity.stacking.pipeline import (
    CORRECTING_FRACTION,
    Fusion,
    FusionSettings,
    fuse_time_point,
)
from napari_acuity.stacking.preparation.corrections import (
    CorrectedStack,
    CorrectionSettings,
    correct_time_points,
    cropped,
)
from napari_acuity.stacking.selection import PlaneChoice
from napari_acuity.stacking.verdict import Verdict
from napari_acuity.stacking.verdict_table import verdict_table


@dataclass(frozen=True, eq=False, repr=False)
class FocusStack:
    """The result of `focus_stack`. Planes are numbered as in the input, even if some are left out.

    Attributes
    ----------
    image : array or Acquisition
        The all-in-focus image, in the input's dtype and on its scale, with its axes less Z.
    depth : array or Acquisition
        The fractional index of the sharpest plane, as float32. It has the image's axes less S,
        and less C under a reference channel.
    confidence : array or Acquisition
        How clearly that plane stands out, 0..1. Near 0, depth is filled in from around.
    alignment : Alignment
        The planes' motion, to save or to use on another stack.
    gains : ([T,] Z[, C]) array
        What each plane was multiplied by to level the light. Of RGB, it is the colours' mean.
    used : ([T,] Z) array of bool
        Which planes were fused.
    region : (slice, slice)
        The rows and columns of the aligned planes that the image shows.
    axes : str
        The image's axes.
    z_step : float or None
        The input's step between planes in µm, if it was calibrated.
    """

    image: LikeInput
    depth: LikeInput
    confidence: LikeInput
    alignment: Alignment
    gains: Array
    used: Array
    region: Window
    axes: str
    z_step: float | None
    _colour_gains: Array | None = field(default=None, kw_only=True)
    _verdicts: Array = field(kw_only=True)
    _method: str = field(kw_only=True)
    _call: str = field(kw_only=True)

    def __repr__(self) -> str:
        return self._call

    @property
    def transforms(self) -> Array:
        """A ([T,] Z, 3, 3) array: from each plane's (y, x, 1) to the image's, as in napari."""
        shift = translation(*(span.start for span in self.region)) - np.eye(3)
        moved: Array = self.alignment.transforms - shift
        return moved

    @property
    def colour_gains(self) -> Array:
        """`gains` for each colour, along a last axis of length 3 for RGB and 1 for grey."""
        return self.gains[..., None] if self._colour_gains is None else self._colour_gains

    @property
    def labels(self) -> LikeInput:
        """The chosen plane at each pixel, counted from 1, to be edited for `retouch`."""
        source = Source.of(self.depth, depth_axes(self))
        chosen = np.rint(source.acquisition.data).astype(np.min_scalar_type(self.used.shape[-1]))
        return source.result(chosen + 1, source.axes, f"{self!r}.labels")

    @cached_property
    def verdict(self) -> Verdict:
        """What was found and done. To get it of a lazy result, the whole stack is fused."""
        return Verdict.of(self._verdicts)

    def _parts(self, wanted: Collection[str]) -> dict[str, Any]:
        """Return what a batch or a subcommand can save besides the fields, and warn of faults."""
        verdict = verdict_table(self._verdicts, self._method, wanted="verdict" in wanted)
        labels = self.labels if "labels" in wanted else None
        return {"labels": labels, "transforms": self.alignment.save, "verdict": verdict}


def packed_verdicts(fused: FocusStack) -> LikeInput:
    """Return what `Verdict.of` takes, for those who compute a lazy result in their own way."""
    return fused._verdicts


def depth_axes(fused: FocusStack) -> str:
    """Return the axes of a result's depth and confidence."""
    axes = without(fused.axes, "S")
    return axes if len(axes) == len(fused.depth.shape) else without(axes, "C")


@described(stack_axis="Z")
def focus_stack(
    stack: ImageLike,
    *,
    axes: str | None = None,
    method: Literal["blend", "matting", "surface"] = "blend",
    align: AlignChoice = "auto",
    reference_channel: int | str | None = None,
    planes: PlaneChoice = None,
    skip_idle: bool = False,
    region: Window | None = None,
    crop: bool = False,
    level_light: bool = True,
    near_end: Annotated[Literal["first", "last"] | None, UsedBy("blend", "matting")] = None,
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
        One letter for each axis, such as ``"TZCYX"``. By default the first axis is Z, and a last
        axis of length 3 or 4 is colour.
    method : {"blend", "matting", "surface"}
        How the planes are combined. ``"blend"`` mixes them band by band, and averages noise where
        none is sharp. ``"matting"`` picks a depth for each pixel, after X. Zhu (2013).
        ``"surface"`` follows one smooth surface of focus, for thin or refracting specimens.
    align : "auto", "local", bool or Alignment
        Whether to correct shift, rotation and focus breathing. ``"auto"`` does so only if the
        stack moved. ``"local"`` also corrects parallax and a swaying specimen. An `Alignment`
        gives the motion instead. False leaves both the position and the light as they are.
    reference_channel : int or str, optional
        The channel, by number or name, whose focus all channels follow. This keeps colocalisation
        true. By default each channel is fused on its own.
    planes : slice or sequence of int, optional
        The planes to fuse, counted from 0. By default all, except any that are dark, unevenly lit
        or of another scene.
    skip_idle : bool
        Leave out the planes that add nothing: those that are nowhere the sharpest, nor next to it.
    region : (slice, slice), optional
        The rectangle to fuse. Write it as ``np.s_[top:bottom, left:right]``.
    crop : bool
        Keep only the area that all aligned planes cover.
    level_light : bool
        Correct flicker, and drift in the brightness or colour of the light. Steady light and
        optical sections are left as they are.
    near_end : {"first", "last"}, optional
        Which end of the stack is nearest the lens. If it is given, the background does not show
        through opaque objects in front of it.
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
    source = Source.of(stack, axes)
    framing = Framing.of(source, align, reference_channel, planes, region)
    if len(framing.planes) == 1:
        warn("The stack has only one plane, which is returned as it is.")
    rest = Progress(progress)
    checks = CorrectionSettings(
        level_light=bool(level_light),
        leave_out=planes is None,
        for_fusion=True,
        follows_surface=method == "surface",
        keep_planes=not lazy and (not crop or len(framing.positions) == 1),
    )
    corrected = None
    if crop:  # the size of the result depends on the motion at every time point
        corrected = correct_time_points(framing, checks, rest.part(0, CORRECTING_FRACTION))
        framing, rest = cropped(framing, corrected), rest.part(CORRECTING_FRACTION, 1)
    settings = FusionSettings(
        framing, checks, METHODS[method], bool(skip_idle), None if method == "surface" else near_end
    )
    fusion = _fuse_time_points(settings, corrected, rest, lazy=lazy)

    call = recorded_call(source, planes=None if planes is None else framing.planes)
    image_axes = without(source.axes, framing.axis)
    map_axes = without(image_axes, "S" if framing.reference is None else "SC")
    return FocusStack(
        source.result(fusion.image, image_axes, f"{call}.image"),
        source.result(fusion.depth, map_axes, f"{call}.depth"),
        source.result(fusion.confidence, map_axes, f"{call}.confidence"),
        Alignment(
            fusion.transforms,
            source.plane_shape[:2],
            local_shifts=fusion.local_shifts if framing.is_local else None,
            _call=f"{call}.alignment",
        ),
        fusion.gains.mean(-1),
        fusion.used,
        framing.region,
        image_axes,
        source.acquisition.spacing.get("Z"),
        _colour_gains=fusion.gains,
        _verdicts=fusion.verdicts,
        _method=method,
        _call=call,
    )


def _fuse_time_points(
    settings: FusionSettings,
    corrected: list[CorrectedStack] | None,
    progress: Progress,
    *,
    lazy: bool,
) -> Fusion[LikeInput]:
    """Fuse every time point, now or as dask arrays, and join the results."""
    framing, area, stride = settings.framing, settings.area, settings.method.focus_stride
    source, loop_axes = framing.source, framing.loop_axes

    def run(position: Index, schedule: Schedule) -> Fusion[LikeInput]:
        known = corrected[framing.time_point(position)] if corrected else None
        return fuse_time_point(settings, position, known, schedule)

    if lazy:
        from napari_acuity.stacking.fusion.tiled import TiledSchedule

        parts = [run(at, TiledSchedule(area, stride, source)) for at in framing.positions]
        return Fusion(*join_lazy(source, loop_axes, parts, settings.outputs))

    def run_now(position: Index, part: Progress) -> Fusion[LikeInput]:
        return run(position, Schedule(area, stride, part))

    return Fusion(*map_positions(source, loop_axes, run_now, settings.outputs, progress=progress))
