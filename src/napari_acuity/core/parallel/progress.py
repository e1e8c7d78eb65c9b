"""Progress reports, which are also the points at which work can be cancelled."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sized
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from napari_acuity.core.errors import CancelledError
from napari_acuity.core.parallel.threads import parallel_map

Item = TypeVar("Item")
Result = TypeVar("Result")

ProgressCallback: TypeAlias = Callable[[float, str], object]
"""Gets the fraction done (0..1) and the step's name. Returning ``False`` cancels."""


@dataclass(frozen=True)
class Progress:
    """The progress of a part of a job. It is a callback, so it can be passed as ``progress=``."""

    callback: ProgressCallback | None = None
    start: float = 0.0
    stop: float = 1.0

    def __call__(self, fraction: float, step: str) -> None:
        """Report that `fraction` of this part is done."""
        if self.callback is not None and self.callback(self._overall(fraction), step) is False:
            raise CancelledError("Cancelled.")

    def part(self, start: float, stop: float) -> Progress:
        """Return the part that lies between two fractions of this one."""
        return Progress(self.callback, self._overall(start), self._overall(stop))

    def each(self, items: Iterable[Item], step: str, total: int | None = None) -> Iterator[Item]:
        """Yield the items, reporting after each. Give `total` if they have no length."""
        if total is None:
            assert isinstance(items, Sized)
            total = len(items)
        self(0.0, step)
        for done, item in enumerate(items, 1):
            yield item
            self(done / total, step)

    def map(
        self, function: Callable[[Item], Result], items: Collection[Item], step: str
    ) -> Iterator[Result]:
        """Work like `threads.parallel_map`, and report after each result."""
        return self.each(parallel_map(function, items), step, len(items))

    def _overall(self, fraction: float) -> float:
        return self.start * (1 - fraction) + self.stop * fraction


SILENT = Progress()

CHECKPOINT = ContextVar("checkpoint", default=SILENT)
"""What a slow task of a dask graph reports to, so that it stops when its job is cancelled."""
