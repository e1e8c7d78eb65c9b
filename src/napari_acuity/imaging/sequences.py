"""What the methods that turn a time series into one image share."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from napari_acuity.imaging.errors import InputError
from napari_acuity.imaging.source import Source

_MOST_NAMED = 12  # runs of frames in a message


def time_axis(source: Source, least: int) -> str:
    """Return the axis along which the frames lie, once there are known to be enough of them."""
    axis = source.stack_axis("T")
    if (count := source.sizes[axis]) < least:
        there = "is a single frame" if count == 1 else f"are only {count} frames"
        raise InputError(f"There {there}; give at least {least} frames of the same scene.")
    return axis


def name_frames(numbers: Iterable[int]) -> str:
    """Name frames for a message.

    Examples
    --------
    >>> name_frames([3]), name_frames([0, 4, 5, 6, 9])
    ('frame 3', 'frames 0, 4-6, 9')
    """
    ordered = sorted(numbers)
    runs = [[n for _, n in run] for _, run in groupby(enumerate(ordered), lambda p: p[1] - p[0])]
    names = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:_MOST_NAMED]]
    more = sum(map(len, runs[_MOST_NAMED:]))
    return f"frame{'s' * (len(ordered) > 1)} {', '.join(names)}" + f" and {more} more" * (more > 0)
