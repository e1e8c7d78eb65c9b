"""The work behind `score`, `scores` and `sharpness_map`, one plane at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from napari_acuity.core.arrays import Array, ImageLike
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import Range, nominal_range, visible_range
from napari_acuity.metrics import definitions
from napari_acuity.metrics.definitions.jnd import ViewingConditions
from napari_acuity.metrics.labels_and_reference import LabelPlanes, MatchedImage
from napari_acuity.metrics.pooling import UndefinedScoreError
from napari_acuity.metrics.preparing import Frame, Region, to_grey
from napari_acuity.metrics.registry import MapFunction, Metric, metric_named

Row: TypeAlias = dict[str, Any]
"""A row of the table, with a value for each of `Scorer.columns`."""

LABEL = "label"
GUESSED_RANGE = ("guessed_black", "guessed_white")
NOTE = "note"  # why a score is NaN; empty if none is

_NOISE_SIGMAS = (1e-100, 1e100)  # H divides by the square


class Scorer:
    """An input with the metrics and settings to score it by.

    The keywords are those of `scores`. `guess` is a range that was guessed from several inputs
    together. It replaces the guess from this input alone.
    """

    def __init__(
        self,
        data: ImageLike,
        metrics: str | Sequence[str],
        *,
        labels: ImageLike | None = None,
        reference: ImageLike | None = None,
        axes: str | None = None,
        data_range: Range | None = None,
        guess: Range | None = None,
        **settings: Any,
    ) -> None:
        self.metrics = checked_metrics(metrics, {"reference": reference, **settings})
        self.source = Source.of(data, axes)
        self._data_range = data_range
        self._settings = {name: value for name, value in settings.items() if value is not None}
        self._labels = None if labels is None else LabelPlanes(labels, self.source)
        self._reference = None
        if reference is not None and any(metric.needs_reference for metric in self.metrics):
            self._reference = MatchedImage.of(reference, "reference", self.source)
        self._ranges: dict[bool, Range] = {}  # by `Metric.has_thresholds`
        self.guessed_range: Range | None = None
        if not all(metric.has_thresholds for metric in self.metrics):
            # An offset changes none of these metrics, and int32's is too large for float32.
            low, high = nominal_range(self.source.dtype, data_range)
            self._ranges[False] = (low, high) if data_range is not None else (0.0, high - low)
        if any(metric.has_thresholds for metric in self.metrics):
            self._ranges[True], guessed = visible_range(self.source, guess or data_range)
            self.guessed_range = self._ranges[True] if guessed or guess else None

    @property
    def columns(self) -> list[str]:
        """The keys of a row: its position, the metrics, any guessed range, and the note."""
        return [
            *self.source.leading_axes,
            *([LABEL] if self._labels else []),
            *(metric.name for metric in self.metrics),
            *(GUESSED_RANGE if self.guessed_range else ()),
            NOTE,
        ]

    def rows_by_plane(self, progress: ProgressCallback | None = None) -> Iterator[list[Row]]:
        """Yield each plane's rows in order, as soon as they are known."""
        return Progress(progress).map(self.rows_at, self.source.indices(), "Scoring")

    def rows_at(self, index: Index) -> list[Row]:
        """Score one plane. There is one row, or one for each label in the plane."""
        frames = self._frames(index)
        if self._labels is None:
            return [self._row(index, frames, None)]
        regions = self._labels.regions(index)
        return [self._row({**index, LABEL: n}, frames, region) for n, region in regions.items()]

    def map_at(self, index: Index, edges: str | None = None) -> Array:
        """Return the first metric's local values in one plane, or a property of EMBM's edges."""
        metric = self.metrics[0]
        function: MapFunction = metric.local_values
        if edges is not None:
            embm = definitions.embm
            function = embm.embm_width_map if edges == "width" else embm.embm_contrast_map
        try:
            frame = self._frames(index)[metric.has_thresholds]
            return frame.local_values(metric, function, self._settings)
        except UndefinedScoreError as reason:
            warn(f"The map of {metric.name} is NaN for {self.source.describe(index)}: {reason}.")
            return np.full(self.source.plane_shape[:2], np.nan, np.float32)

    def warn_of_guess(self) -> None:
        """Tell the user if black and white had to be guessed."""
        if self.guessed_range:
            low, high = self.guessed_range
            warn(
                f"Black and white were guessed as {low:g} and {high:g}, so scores from separate "
                "calls may not be comparable. Give data_range, such as (0, 4095) for 12 bits."
            )

    @cached_property
    def _reference_range(self) -> Range:
        """The input's range, unless the reference is clearly on a different scale."""
        assert self._reference is not None
        own, guessed = visible_range(self._reference.source, self._data_range)
        same_kind = self._reference.source.dtype == self.source.dtype
        return self._ranges[True] if guessed or same_kind else own

    def _frames(self, index: Index) -> dict[bool, Frame]:
        plane = self.source.plane(index)
        reference = None
        if self._reference is not None:
            reference = to_grey(self._reference.plane(index), self._reference_range)
        by_range = {span: Frame.of(plane, span, reference) for span in {*self._ranges.values()}}
        return {kind: by_range[span] for kind, span in self._ranges.items()}

    def _row(self, position: Index, frames: dict[bool, Frame], region: Region | None) -> Row:
        row: Row = dict(position)
        notes = []
        for metric in self.metrics:
            try:
                row[metric.name] = frames[metric.has_thresholds].score(
                    metric, self._settings, region
                )
            except UndefinedScoreError as reason:
                row[metric.name] = math.nan
                notes.append(f"{metric.name} is NaN: {reason}.")
        row.update(zip(GUESSED_RANGE, self.guessed_range or (), strict=False))
        return row | {NOTE: " ".join(notes)}


def checked_metrics(metrics: str | Sequence[str], settings: Mapping[str, Any]) -> list[Metric]:
    """Look up the metrics, and make the checks that the description of `scores` cannot make."""
    names = list(metrics) if np.iterable(metrics) and not isinstance(metrics, str) else [metrics]
    if not names:
        raise InputError("No metric is chosen; name at least one, such as 'bisharp'.")
    found = list(dict.fromkeys(metric_named(str(name)) for name in names))
    for metric in found:
        if metric.needs_reference and settings.get("reference") is None:
            raise InputError(f"{metric.name} compares with a clean image; give a reference.")
    viewing, sigma = settings.get("viewing"), settings.get("noise_sigma")
    if not isinstance(viewing, ViewingConditions | None):
        raise InputError(f"viewing={viewing!r} is not valid; give a ViewingConditions.")
    if isinstance(sigma, Real) and not _NOISE_SIGMAS[0] < float(sigma) < _NOISE_SIGMAS[1]:
        raise InputError(
            f"noise_sigma={sigma!r} is not valid; give a positive number of grey levels, or leave "
            "it out to have it estimated."
        )
    return found
