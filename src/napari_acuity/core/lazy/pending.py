"""What follows from a lazy result, and should not make it be computed twice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from napari_acuity.core.arrays import Array


@dataclass(frozen=True)
class Pending:
    """A part of a result that is ``finish(data)``, once the small dask array `data` is known.

    It is computed in one pass with the lazy images, even if it is not written: `finish` may warn.
    """

    data: Any
    finish: Callable[[Array], Any]
