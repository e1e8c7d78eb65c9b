"""Undo what a camera changes by itself from one frame of a stack to the next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from napari_acuity.core.errors import warn
from napari_acuity.io.failures import listed
from napari_acuity.io.formats.photographs.camera_raw import RawDeveloper
from napari_acuity.io.series import Series, Stored


def with_same_settings(frames: Sequence[Series]) -> list[Series]:
    """Give all frames the most common orientation, and raw frames the first one's white balance.

    A camera that points down cannot tell which way is up, and tags its frames at random.
    """
    stored = [frame.stored for frame in frames if frame.stored is not None]
    # Frames that differ in their stored shape were really rotated, and their tags say how.
    if len(stored) < len(frames) or len({one.shape for one in stored}) > 1:
        return list(frames)
    usual = Counter(one.orientation for one in stored).most_common(1)[0][0]
    if odd := [one.path.name for one in stored if one.orientation != usual]:
        warn(
            f"The camera tagged {listed(odd)} with another orientation than the other frames. "
            "All frames were read in the most common orientation."
        )
    changes = [_changes(one, stored[0], usual) for one in stored]
    return [
        replace(one, **change).series()[0] if change else frame
        for frame, one, change in zip(frames, stored, changes, strict=True)
    ]


def _changes(frame: Stored, first: Stored, orientation: int) -> dict[str, Any]:
    changes: dict[str, Any] = (
        {} if frame.orientation == orientation else {"orientation": orientation}
    )
    if isinstance(frame.load, RawDeveloper) and isinstance(first.load, RawDeveloper):
        changes["load"] = RawDeveloper(frame.load.file, first.load.file)
    return changes
