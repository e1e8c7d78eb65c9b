"""The ``region=`` keyword: a rectangle of a plane, as ``np.s_[top:bottom, left:right]``."""

from __future__ import annotations

from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.tiles import Window, whole_window


def checked_region(region: Window | None, shape: tuple[int, ...]) -> Window:
    """Return a region with plain bounds that lie within a plane."""
    if region is None:
        return whole_window(shape)
    try:
        spans = [range(length)[span] for span, length in zip(region, shape[:2], strict=True)]
    except (TypeError, ValueError, IndexError):
        spans = []
    if not spans or not all(isinstance(span, range) and span and span.step == 1 for span in spans):
        raise InputError(
            f"region={region!r} is not a rectangle within {shape[0]} x {shape[1]} pixels; "
            "give one as np.s_[top:bottom, left:right]."
        )
    rows, columns = (slice(span.start, span.stop) for span in spans)
    return rows, columns
