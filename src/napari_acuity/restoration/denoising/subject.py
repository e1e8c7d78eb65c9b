"""A plane or a crop of it, ready to be filtered by a named filter or by the user's own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.imaging.intensity import Range, to_dtype
from napari_acuity.restoration.colours import from_colours, span_of, to_colours
from napari_acuity.restoration.denoising.denoisers import DENOISERS, Noisy

Filter: TypeAlias = Callable[[Array, Any], Any]
"""``filter(plane, value)``, which returns the filtered plane."""


@dataclass(frozen=True)
class Subject:
    """The pixels in two forms: `plane` for a user's filter, and `noisy` for the named filters."""

    plane: Array
    span: Range
    noisy: Noisy

    @classmethod
    def of(cls, plane: Array, psf: Array | None) -> Subject:
        """Measure a whole plane of any dtype."""
        span = span_of(plane)
        return cls(plane, span, Noisy.of(to_colours(plane, span), psf))

    def cropped(self, window: Window) -> Subject:
        """Return a part, which keeps the measurements of the whole."""
        noisy = replace(self.noisy, colours=self.noisy.colours[window].copy())
        return Subject(self.plane[window].copy(), self.span, noisy)

    def plus(self, change: Array) -> Subject:
        """Return a copy with a change added to its colours, as far as its dtype allows."""
        plane = from_colours(self.noisy.colours + change, self.plane, self.span, self.plane.dtype)
        return Subject(plane, self.span, replace(self.noisy, colours=to_colours(plane, self.span)))

    def filtered(
        self, function: Filter | str, value: Any, dtype: DTypeLike, progress: Progress = SILENT
    ) -> Array:
        """Return the filtered plane, on the input's intensity scale."""
        if isinstance(function, str):
            colours = DENOISERS[function].apply(self.noisy, float(value), progress)
            return from_colours(colours, self.plane, self.span, dtype)
        result = np.asarray(function(self.plane.copy(), value))
        if result.shape != self.plane.shape or result.dtype.kind not in "buif":
            raise InputError(
                f"The filter returned {result.dtype} of shape {result.shape} for a plane of shape "
                f"{self.plane.shape}; make it return the filtered plane."
            )
        if not np.isfinite(result).all():
            raise InputError(
                f"The filter returned NaN or infinity for the value {value!r}; remove that value."
            )
        return to_dtype(_on_scale_of(self.plane, result), dtype)

    def filtered_colours(self, function: Filter | str, value: Any) -> Array:
        """Return the filtered plane in the form of `noisy.colours`."""
        return to_colours(self.filtered(function, value, np.float64), self.span)


def _on_scale_of(plane: Array, result: Array) -> Array:
    """Undo the scaling to 0..1 by which scikit-image's filters turn integers into floats."""
    values = result.astype(np.float64)
    if plane.dtype.kind not in "ui" or result.dtype.kind != "f":
        return values
    scaled = values * np.iinfo(plane.dtype).max
    return scaled if np.abs(scaled - plane).mean() < np.abs(values - plane).mean() else values
