"""A widget's work as a function and its settings, so that it can be done lazily or on files."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.parallel.progress import Progress

Result = TypeVar("Result")


class Call(Generic[Result]):
    """Stands for ``function(data, progress=progress, **settings)``.

    The function is one of the public API, or another that touches no widget and no layer.
    """

    def __init__(
        self, function: Callable[..., Result], data: Acquisition, /, **settings: object
    ) -> None:
        self.function, self.data = function, data
        self.settings: dict[str, Any] = settings

    def __call__(self, progress: Progress) -> Result:
        """Do the work."""
        return self.function(self.data, progress=progress, **self.settings)
