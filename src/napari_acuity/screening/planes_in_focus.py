"""Keeping only the planes of a stack that are in focus."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import ImageLike, LikeInput
from napari_acuity.core.description import described, recorded_call
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.core.parallel.progress import ProgressCallback
from napari_acuity.core.source import Source
from napari_acuity.metrics.scorer import Row
from napari_acuity.screening.check_focus import MaxBlur, examples_from
from napari_acuity.screening.checker import BLUR, MAX_BLUR, FocusChecker, Images
from napari_acuity.screening.limits import limit_from_examples


@dataclass(frozen=True)
class PlanesInFocus:
    """The result of `planes_in_focus`.

    Attributes
    ----------
    stack : array or Acquisition
        The planes that were kept, with their values unchanged.
    planes : range
        Their numbers in the input.
    """

    stack: LikeInput
    planes: range


@described("Z")
def planes_in_focus(
    stack: ImageLike,
    *,
    good: Images | None = None,
    max_blur: MaxBlur = None,
    channel: int | str | None = None,
    axes: str | None = None,
    progress: ProgressCallback | None = None,
) -> PlanesInFocus:
    """Drop the blurred and empty planes at both ends of a focus stack.

    All planes from the first to the last one in focus are kept, so the Z spacing stays true. The
    same planes are kept at every time point and in every channel.

    Parameters
    ----------
    stack : array or Acquisition
        A focus stack.
    good, max_blur
        As for `check_focus`. Without them, the stack's sharpest plane is the good example.
    channel : int or str, optional
        The one channel that decides. By default a plane is kept if any channel is in focus.
    axes : str, optional
        The stack's axes, such as ``"ZCYX"``.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Returns
    -------
    PlanesInFocus

    Examples
    --------
    >>> from skimage import data, filters
    >>> planes_in_focus([filters.gaussian(data.coins(), s) for s in (5, 3, 1.3, 1, 3)]).planes
    range(2, 4)
    """
    examples = examples_from(good, max_blur, axes)
    checker = FocusChecker(stack, examples=examples, max_blur=max_blur, channel=channel, axes=axes)
    source = checker.source
    source.stack_axis("Z")  # which refuses a single plane before the work
    planes = range_in_focus(source, checker.rows(progress), has_limit=checker.has_limit)
    return PlanesInFocus(taken(source, planes, f"{recorded_call(source)}.stack"), planes)


def range_in_focus(source: Source, rows: Iterable[Row], *, has_limit: bool) -> range:
    """Find the planes to keep, from the rows of `check_focus`.

    Unless the user `has_limit`, each channel's limit comes from its sharpest plane.
    """
    axis = source.stack_axis("Z")
    channels: dict[int, list[Row]] = defaultdict(list)
    for row in rows:
        if not math.isnan(row[BLUR]):
            channels[row.get("C", 0)].append(row)
    if not channels:
        raise InputError("No specimen was found in any plane, so none is in focus.")
    kept = [row[axis] for own in channels.values() for row in _in_focus(own, has_limit)]
    sharpest = min((row for own in channels.values() for row in own), key=lambda row: row[BLUR])
    if not kept:
        raise InputError(
            f"No plane is in focus. The sharpest has a blur of {sharpest[BLUR]:.1f} px, and the "
            f"limit is {sharpest[MAX_BLUR]:.1f} px; raise max_blur to keep it."
        )
    if sharpest[BLUR] > sharpest[MAX_BLUR]:
        warn(
            f"Even the sharpest plane has a blur of {sharpest[BLUR]:.1f} px, so the stack may have "
            "missed the focus. If this is normal for your microscope, give max_blur."
        )
    return range(min(kept), max(kept) + 1)


def taken(source: Source, planes: range, call: str) -> LikeInput:
    """Return some planes of a stack as a result."""
    before = (slice(None),) * source.axes.index(source.stack_axis("Z"))
    data = to_numpy(source.acquisition.data[(*before, slice(planes.start, planes.stop))])
    return source.result(data if data.flags.owndata else np.array(data), source.axes, call)


def _in_focus(rows: Sequence[Row], has_limit: bool) -> list[Row]:
    limit = None if has_limit else limit_from_examples([min(row[BLUR] for row in rows)])
    return [row for row in rows if row[BLUR] <= (limit or row[MAX_BLUR])]
