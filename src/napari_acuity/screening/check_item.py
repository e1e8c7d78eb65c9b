"""All that a focus check of many files makes of one of them, from one pass over its planes."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.io.result_parts import MAIN
from napari_acuity.screening.checker import FocusChecker
from napari_acuity.screening.focus_map import map_tiles
from napari_acuity.screening.planes_in_focus import range_in_focus, taken

KEEP_PLANES, MAP = "keep_planes", "map"


def check_item(
    image: Acquisition, wanted: Collection[str], progress: Progress, **settings: Any
) -> dict[str, Any]:
    """Return the table, and those other parts that are wanted, as the function of a `Job`.

    `settings` are the keywords of `FocusChecker`.
    """
    checker = FocusChecker(image, by_tiles=MAP in wanted, **settings)
    source, rows = checker.source, [*checker.rows(progress)]
    parts: dict[str, Any] = {MAIN: rows}
    if MAP in wanted:
        parts[MAP] = map_tiles(checker, checker.call("focus_map")).verdicts
    if KEEP_PLANES in wanted:
        planes = range_in_focus(source, rows, has_limit=checker.has_limit)
        call = checker.call("planes_in_focus", channel=settings["channel"])
        parts[KEEP_PLANES] = taken(source, planes, f"{call}.stack")
    return parts
