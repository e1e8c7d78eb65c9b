"""What to read of an acquisition that lacks some of the planes that were planned."""

from __future__ import annotations

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn


def usable_sizes(where: str, axes: str, acquired: Array) -> dict[str, int]:
    """Return how many steps to read along each axis, and warn if any plane is missing.

    An acquisition that was stopped early is cut to its complete steps of T, or else of Z. Planes
    that are missing elsewhere stay in it, and the reader makes them black.

    Examples
    --------
    >>> from napari_acuity.core.errors import collect_warnings
    >>> with collect_warnings():
    ...     usable_sizes("a.tif", "TZ", np.arange(12).reshape(4, 3) < 7)
    {'T': 2, 'Z': 3}
    """
    kept = acquired
    for axis in (axis for axis in "TZ" if axis in axes):
        number = axes.index(axis)
        steps = np.moveaxis(kept, number, 0).reshape(kept.shape[number], -1)
        length = int(np.flatnonzero(steps.any(axis=1))[-1]) + 1
        earlier, last = steps[: length - 1], steps[length - 1]
        # If the earlier steps differ too, a channel was skipped on purpose and nothing broke off.
        if length > 1 and (earlier == steps[0]).all() and last.sum() < steps[0].sum():
            length -= 1
        kept = kept.take(range(length), axis=number)
    sizes = dict(zip(axes, kept.shape, strict=True))
    if kept.shape != acquired.shape:
        read = " and ".join(
            f"the first {sizes[axis]} of {planned} steps of {axis}"
            for axis, planned in zip(axes, acquired.shape, strict=True)
            if sizes[axis] < planned
        )
        warn(
            f"{where} holds {acquired.sum()} of the {acquired.size} planes that were planned. The "
            f"acquisition seems to have been stopped early, so only {read} were read."
        )
    if missing := kept.size - kept.sum():
        warn(f"In {where}, {missing} planes were never acquired, and are black.")
    return sizes
