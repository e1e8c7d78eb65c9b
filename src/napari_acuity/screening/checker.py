"""The work behind `check_focus`, one plane at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from napari_acuity.core.acquisition import Acquisition, pixel_size
from napari_acuity.core.arrays import ImageLike, median
from napari_acuity.core.errors import InputError
from napari_acuity.core.lazy.large_data import LARGE_PLANE
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import Range, nominal_range
from napari_acuity.metrics.labels_and_reference import LabelPlanes
from napari_acuity.metrics.scorer import LABEL, Row
from napari_acuity.screening.cleaning import CleanPlane
from napari_acuity.screening.edge_blur import edge_blur
from napari_acuity.screening.limits import Example, limit_for, verdict_of
from napari_acuity.screening.scale_space import edges_at_all_scales
from napari_acuity.screening.tiling import Tiling

Images: TypeAlias = Sequence[ImageLike] | ImageLike

COLUMNS = VERDICT, BLUR, BLUR_UM, MAX_BLUR, SATURATED = (
    "verdict",
    "blur",
    "blur_um",
    "max_blur",
    "saturated",
)

_SMALLEST = 16  # px


class FocusChecker:
    """An input with the settings to check its focus. The keywords are those of `check_focus`."""

    def __init__(
        self,
        data: ImageLike,
        *,
        examples: Sequence[Example] = (),
        max_blur: float | None = None,
        labels: ImageLike | None = None,
        channel: int | str | None = None,
        axes: str | None = None,
        data_range: Range | None = None,
    ) -> None:
        self.source = source = Source.of(data, axes)
        if min(source.plane_shape[:2]) < _SMALLEST:
            raise InputError(
                f"An image of {source.sizes['Y']} x {source.sizes['X']} pixels is too small to "
                f"show its focus; give at least {_SMALLEST} x {_SMALLEST}."
            )
        self.white = None if data_range is None else nominal_range(float, data_range)[1]
        self._labels = None if labels is None else LabelPlanes(labels, source)
        self._pixel = pixel_size(source.acquisition)
        every = range(source.sizes.get("C", 1))
        self._limits = {
            number: limit_for(source.acquisition, number, examples)
            if max_blur is None
            else float(max_blur)
            for number in (every if channel is None else [source.channel_number(channel)])
        }

    @property
    def columns(self) -> list[str]:
        """The keys of a row."""
        measured = [name for name in COLUMNS if name != BLUR_UM or self._pixel]
        return [*self.source.leading_axes, *([LABEL] if self._labels else []), *measured]

    @cached_property
    def indices(self) -> list[dict[str, int]]:
        """The positions of the planes to check."""
        return [index for index in self.source.indices() if index.get("C", 0) in self._limits]

    def limit(self, index: Index) -> float:
        """Return the largest blur that is in focus in a plane."""
        return self._limits[index.get("C", 0)]

    def rows(self, progress: ProgressCallback | None = None) -> Iterator[Row]:
        """Yield the rows in order, as soon as they are known."""
        report = Progress(progress)
        if self._is_slide:
            for number, index in enumerate(self.indices):
                count = len(self.indices)
                yield self._slide_row(index, report.part(number / count, (number + 1) / count))
            return
        for rows in report.map(self.rows_at, self.indices, "Checking the focus"):
            yield from rows

    def rows_at(self, index: Index) -> list[Row]:
        """Check one plane. There is one row, or one for each label in the plane."""
        if self._is_slide:
            return [self._slide_row(index, Progress())]
        plane = CleanPlane.of(self.source.plane(index), self.white)
        scales = [*edges_at_all_scales(plane)]
        if self._labels is None:
            return [self._row(index, edge_blur(scales), plane.saturated.mean())]
        return [
            self._row(
                {**index, LABEL: label},
                edge_blur(scales, region),
                plane.saturated[region.window][region.mask].mean(),
            )
            for label, region in self._labels.regions(index).items()
        ]

    @property
    def _is_slide(self) -> bool:
        return self._labels is None and math.prod(self.source.plane_shape[:2]) > LARGE_PLANE

    def _slide_row(self, index: Index, progress: Progress) -> Row:
        """Take the median over the tiles that show the specimen."""
        blur, saturated = Tiling.of(self.source, white=self.white).measure(index, None, progress)
        known = blur[~np.isnan(blur)]
        return self._row(index, median(known) if known.size else math.nan, saturated.mean())

    def _row(self, position: Index, blur: float, saturated: Any) -> Row:
        limit = self.limit(position)
        row = {**position, VERDICT: verdict_of(blur, limit), BLUR: blur}
        if self._pixel:
            row[BLUR_UM] = blur * self._pixel
        return row | {MAX_BLUR: limit, SATURATED: float(saturated)}


def measure_examples(good: Images | None, axes: str | None = None) -> list[Example]:
    """Measure every plane of the good examples. `axes` applies to arrays that have as many."""
    if good is None:
        return []
    images: Any = [good] if hasattr(good, "shape") or isinstance(good, str) else good
    examples = []
    for image in images if np.iterable(images) else [images]:
        takes_axes = axes and np.ndim(image) == len(axes)
        checker = FocusChecker(image, axes=axes if takes_axes else None)
        examples += _examples_in(checker.source.acquisition, [*checker.rows()])
    if not examples:
        raise InputError("The list of good examples is empty; give an image, or leave good out.")
    return examples


def _examples_in(image: Acquisition, rows: Sequence[Row]) -> list[Example]:
    """Take the sharpest plane along Z, since no stack is in focus throughout."""
    sharpest: dict[tuple[int, int], float] = {}
    for row in rows:
        key = (row.get("T", 0), row.get("C", 0))
        sharpest[key] = float(np.fmin(sharpest.get(key, math.nan), row[BLUR]))
    channels, pixel = image.sizes.get("C", 1), pixel_size(image)
    return [Example(blur, channel, channels, pixel) for (_, channel), blur in sharpest.items()]
