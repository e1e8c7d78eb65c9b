"""One plane, prepared for the metrics: grey, on 0..255, and without its clipped areas."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.tiles import Window, relative_window
from napari_acuity.imaging.intensity import Range, luminance, normalise
from napari_acuity.metrics.clipping import unclipped
from napari_acuity.metrics.pooling import Mask, UndefinedScoreError
from napari_acuity.metrics.registry import MapFunction, Metric

WHITE = 255.0

_LARGEST_GREY = 1e18  # its square just fits float32


@dataclass(frozen=True)
class Region:
    """A part of a plane: its bounding box, and its pixels within the box."""

    window: Window
    mask: Array


@dataclass(frozen=True)
class Frame:
    """A grey plane with what `clipping.unclipped` found in it, and any reference for it."""

    grey: Array
    picture: Window
    usable: Mask  # of the picture
    reference: Array | None

    @classmethod
    def of(cls, plane: Array, data_range: Range, reference: Array | None = None) -> Frame:
        """Prepare a plane. The reference is grey already."""
        grey = to_grey(plane, data_range)
        low, high = data_range
        return cls(grey, *unclipped(grey, -low * WHITE / (high - low)), reference)

    def score(
        self, metric: Metric, settings: Mapping[str, Any], region: Region | None = None
    ) -> float:
        """Score the picture or a region of it, or raise `UndefinedScoreError`."""
        window, mask, area = self.picture, self.usable, self.grey.size
        if region is not None:
            window, area = _overlap(region.window, self.picture), int(region.mask.sum())
            mask = region.mask[relative_window(window, region.window)]
            if self.usable is not None:
                mask = mask & self.usable[relative_window(window, self.picture)]
        count = self.grey[window].size if mask is None else np.count_nonzero(mask)
        if not count:
            raise UndefinedScoreError("it lies in a black border or a saturated area")
        mask = None if mask is None or count == mask.size else np.ascontiguousarray(mask)
        value = self._run(metric, metric.score, settings, window, mask)
        return float(value * count / area if metric.is_density else value)

    def local_values(
        self, metric: Metric, function: MapFunction, settings: Mapping[str, Any]
    ) -> Array:
        """Return a map of the whole plane, with NaN wherever nothing was measured."""
        local = self._run(metric, function, settings, self.picture, self.usable)
        whole = np.full(self.grey.shape, np.nan, np.float32)
        largest = np.finfo(np.float32).max
        counts = True if self.usable is None else self.usable
        np.copyto(whole[self.picture], np.minimum(local, largest), where=counts)
        return whole

    def _run(
        self,
        metric: Metric,
        function: Callable[..., Any],
        settings: Mapping[str, Any],
        window: Window,
        mask: Mask,
    ) -> Any:
        taken = {name: settings[name] for name in metric.settings if name in settings}
        if metric.needs_reference:
            assert self.reference is not None
            taken["reference"] = self.reference[window]
        return function(np.ascontiguousarray(self.grey[window]), mask, **taken)


def to_grey(plane: Array, data_range: Range) -> Array:
    """Return a plane's luminance as float32, with `data_range` at 0..255."""
    with np.errstate(over="ignore", invalid="ignore"):
        grey = luminance(normalise(plane, data_range, WHITE))
    if not cv2.checkRange(grey, True, -_LARGEST_GREY, _LARGEST_GREY)[0]:
        raise InputError(
            f"The values lie far outside the range {data_range[0]:g} to {data_range[1]:g}; give "
            "the true black and white as data_range."
        )
    return grey


def _overlap(first: Window, second: Window) -> Window:
    rows, columns = (
        slice(max(a.start, b.start), max(a.start, b.start, min(a.stop, b.stop)))
        for a, b in zip(first, second, strict=True)
    )
    return rows, columns
