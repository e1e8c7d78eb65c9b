"""The verdict as the command line and batch runs give it: warnings, and a table of one row."""

from __future__ import annotations

from typing import Any

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.lazy.pending import Pending
from napari_acuity.stacking.verdict import STATISTICS, Verdict


def verdict_table(
    verdicts: Any, method: str | None, *, wanted: bool = False
) -> list[dict[str, Any]] | Pending | None:
    """Warn of a faulty acquisition and return the rows, or do so once a lazy result is fused.

    That takes the focus of a whole plane at once. Matting has it at every pixel, so a lazy result
    of that method is judged only if the table is `wanted`.
    """
    if not hasattr(verdicts, "dask"):
        return _judged(verdicts)
    return Pending(verdicts, _judged) if wanted or method != "matting" else None


def _judged(verdicts: Array) -> list[dict[str, Any]]:
    verdict = Verdict.of(verdicts)
    for fault in verdict.faults:
        warn(fault)
    return [{name: getattr(verdict, name) for name in STATISTICS} | {"verdict": str(verdict)}]
