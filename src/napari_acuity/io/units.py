"""Convert steps from the units that files use to µm and seconds."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_acuity.core.arrays import median

_MICROMETRES = {
    **dict.fromkeys(("pm", "picometer"), 1e-6),
    **dict.fromkeys(("å", "angstrom"), 1e-4),
    **dict.fromkeys(("nm", "nanometer"), 1e-3),
    **dict.fromkeys(("um", "μm", "micron", "micrometer"), 1.0),
    **dict.fromkeys(("mm", "millimeter"), 1e3),
    **dict.fromkeys(("cm", "centimeter"), 1e4),
    **dict.fromkeys(("in", "inch"), 25400.0),
    **dict.fromkeys(("m", "meter"), 1e6),
}
_SECONDS = {
    **dict.fromkeys(("ns", "nanosecond"), 1e-9),
    **dict.fromkeys(("us", "μs", "microsecond"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millisecond"), 1e-3),
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
    **dict.fromkeys(("d", "day"), 86400.0),
}


def spacing_from(**steps: tuple[Any, str | None]) -> dict[str, float]:
    r"""Convert a ``(step, unit)`` for each axis. What is missing, zero or unknown is left out.

    Examples
    --------
    >>> spacing_from(X=(250, "nm"), Y=(1, "pixel"), Z=("-2", "\\u00B5m"), T=(None, "s"))
    {'X': 0.25, 'Z': 2.0}
    """
    spacing = {}
    for axis, (step, unit) in steps.items():
        factors = _SECONDS if axis == "T" else _MICROMETRES
        spelling = _plain(str(unit))
        factor = factors.get(spelling) or factors.get(spelling.removesuffix("s"), 0)
        try:
            size = abs(float(step)) * factor
        except (TypeError, ValueError):
            continue
        if 0 < size < math.inf:
            spacing[axis] = size
    return spacing


def usual_step(positions: ArrayLike) -> float | None:
    """Return the median step between positions or times, or None if there are fewer than two.

    Examples
    --------
    >>> usual_step([0, 2, 4, 30])
    2.0
    """
    steps = np.diff(np.asarray(positions, float))
    return median(steps) if steps.size else None


def _plain(unit: str) -> str:
    """Remove differences in escapes, in case, in the sign for micro and in spelling."""
    unescaped = re.sub(r"\\u([0-9a-fA-F]{4})", lambda match: chr(int(match[1], 16)), unit)
    return unescaped.strip().casefold().replace("metre", "meter")
