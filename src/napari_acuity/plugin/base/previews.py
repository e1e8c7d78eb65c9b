"""The ways to get a quick result from a widget's call."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.source import Index, Source
from napari_acuity.io.result_parts import parts_of
from napari_acuity.plugin.base.call import Call
from napari_acuity.plugin.base.live_preview import Preview
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.stacking.fusion.preview import binned

_WHOLE_IMAGE = {"region": None, "crop": False}  # a preview has its own area
_READING = 0.4  # the fraction of the time that binning takes


def of_middle(
    call: Call[Any],
    area: Window,
    at: Index,
    progress: Progress,
    *,
    pixels: int,
    stack_axis: str | None,
    look: Mapping[str, Any],
) -> Preview:
    """Run a call on the middle of an area at full resolution, since blur is measured in pixels."""
    area = _middle(area, pixels)
    kept = "C" + (Source.of(call.data).stack_axis(stack_axis) if stack_axis else "")
    image = _run(call, _excerpt(call.data, area, at, kept), progress)
    return Preview(image, origin_of(area), image.sizes["X"] / window_shape(area)[1], look)


def of_binned(call: Call[Any], area: Window, at: Index, progress: Progress) -> Preview:
    """Run a call on all of an area of a focus stack, at about the resolution of the screen."""
    small, side = binned(call.data, area, at, progress.part(0, _READING))
    return Preview(_run(call, small, progress.part(_READING, 1)), origin_of(area), 1 / side)


def of_lazy(image: Acquisition, at: Index, offset: tuple[int, int], **look: Any) -> Preview:
    """Compute one time point of a lazy result."""
    return Preview(_excerpt(image, (slice(None), slice(None)), at, "C"), offset, look=look)


def _run(call: Call[Any], data: Acquisition, progress: Progress) -> Acquisition:
    settings = {name: _WHOLE_IMAGE.get(name, value) for name, value in call.settings.items()}
    parts = parts_of(call.function(data, progress=progress, **settings)).values()
    return next(part for part in parts if isinstance(part, Acquisition))


def _middle(area: Window, pixels: int) -> Window:
    height, width = window_shape(area)
    fraction = min(math.sqrt(pixels / (height * width)), 1)
    cuts = (int(length * (1 - fraction) / 2) for length in (height, width))
    rows, columns = (slice(s.start + cut, s.stop - cut) for s, cut in zip(area, cuts, strict=True))
    return rows, columns


def _excerpt(image: Acquisition, area: Window, at: Index, kept: str) -> Acquisition:
    """Read an area, at one position of the axes T and Z unless they are `kept`."""
    dropped = {
        axis: min(max(at.get(axis, 0), 0), length - 1)
        for axis, length in image.sizes.items()
        if axis in "TZ" and axis not in kept
    }
    where: dict[str, int | slice] = {**dropped, "Y": area[0], "X": area[1]}
    return replace(
        image,
        data=to_numpy(image.data[tuple(where.get(axis, slice(None)) for axis in image.axes)]),
        axes="".join(axis for axis in image.axes if axis not in dropped),
        spacing={axis: step for axis, step in image.spacing.items() if axis not in dropped},
    )
