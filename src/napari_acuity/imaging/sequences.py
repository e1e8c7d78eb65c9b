"""What the methods that turn a time series into one image share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.source import Source
from napari_acuity.imaging.intensity import without_alpha

_MOST_NAMED = 12  # runs of frames in a message
_STRIP_VALUES = 2**19
_OUTLIER_SCALE = 3  # median residuals


def time_axis(source: Source, least: int) -> str:
    """Return the axis along which the frames lie, after checking that there are enough."""
    axis = source.stack_axis("T")
    if (count := source.sizes[axis]) < least:
        there = "is a single frame" if count == 1 else f"are only {count} frames"
        raise InputError(f"There {there}. Use at least {least} frames of the same scene.")
    return axis


def median_over_time(planes: Sequence[Array]) -> Array:
    """Return each pixel's median, or the upper of the middle two. Infinite values are ignored."""
    rows = max(1, _STRIP_VALUES // (planes[0][0].size * len(planes)))

    def strip(top: int) -> Array:
        values = np.stack([plane[top : top + rows] for plane in planes], axis=-1)
        values.sort()
        middle = np.count_nonzero(values < np.inf, axis=-1, keepdims=True) // 2
        return np.take_along_axis(values, middle, -1)[..., 0]

    return np.concatenate(list(parallel_map(strip, range(0, len(planes[0]), rows))))


def brightness_line(ours: Array, theirs: Array, noise: float) -> tuple[float, float, float]:
    """Relate two views of the same pixels, giving outliers less weight.

    Returns the gain from `ours` to `theirs`, and a value of each that correspond. Contrast that is
    no more than `noise` leaves the gain near 1.
    """
    if not ours.size:
        return 1.0, 0.0, 0.0
    residual = theirs - ours - np.median(theirs - ours)
    for _ in range(3):
        scale = _OUTLIER_SCALE * np.median(np.abs(residual)) + noise / 5
        weights = 1 / (1 + (residual / scale) ** 2) ** 2
        x, y = (values - np.average(values, weights=weights) for values in (ours, theirs))
        spreads = [np.average(values**2, weights=weights) + noise**2 for values in (x, y)]
        gain = float(np.sqrt(spreads[1] / spreads[0]))
        residual = y - gain * x
    return gain, float(ours.flat[0] - x.flat[0]), float(theirs.flat[0] - y.flat[0])


def relight(frame: Array, gain: float, offset: float) -> None:
    """Multiply a float32 frame's colours by a gain and add an offset, in place."""
    colours = without_alpha(frame)
    colours *= np.float32(gain)
    colours += np.float32(offset)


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
