"""The work behind `check_focus`, one plane at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from napari_acuity.core.acquisition import Acquisition, pixel_size
from napari_acuity.core.arrays import Array, ImageLike, median
from napari_acuity.core.errors import InputError
from napari_acuity.core.lazy.large_data import LARGE_PLANE
from napari_acuity.core.parallel.progress import SILENT, Progress, ProgressCallback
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
TILES_OUT_OF_FOCUS = "tiles_out_of_focus"

_SMALLEST = 16  # px


class FocusChecker:
    """An input with the settings to check its focus. Most keywords are those of `check_focus`.

    `by_tiles` adds the fraction of tiles that is out of focus, which a slide always gets.
    """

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
        by_tiles: bool = False,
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
        self.by_tiles = labels is None and (by_tiles or self.is_slide)
        self._tiles: dict[tuple[int, ...], tuple[Array, Array]] = {}
        every = range(source.sizes.get("C", 1))
        self._channels = every if channel is None else [source.channel_number(channel)]
        self.set_limit(examples, max_blur)

    def set_limit(self, examples: Sequence[Example], max_blur: float | None) -> None:
        """Choose what counts as in focus. Tiles that were measured are not measured again."""
        self._examples, self._max_blur = examples, max_blur
        self.has_limit = bool(examples) or max_blur is not None
        self._limits = {number: self._limit_of(number) for number in self._channels}

    def call(self, function: str, **settings: object) -> str:
        """Write a public call on this input, with the limit that is in use, as Python."""
        limit, *others = set(self._limits.values())
        if self.has_limit:
            settings |= {"good": _GoodImages()} if others else {"max_blur": limit}
        return self.source.call(function, **settings)

    @property
    def columns(self) -> list[str]:
        """The keys of a row."""
        measured = [name for name in COLUMNS if name != BLUR_UM or self._pixel]
        measured += [TILES_OUT_OF_FOCUS] * self.by_tiles
        return [*self.source.leading_axes, *([LABEL] if self._labels else []), *measured]

    @cached_property
    def indices(self) -> list[dict[str, int]]:
        """The positions of the planes to check."""
        return [index for index in self.source.indices() if index.get("C", 0) in self._limits]

    def limit(self, index: Index) -> float:
        """Return the largest blur that is in focus in a plane."""
        channel = index.get("C", 0)
        return self._limits.get(channel) or self._limit_of(channel)

    def tiles(self, index: Index, tiling: Tiling, progress: Progress) -> tuple[Array, Array]:
        """Return what `Tiling.measure` gives for a whole plane. It is measured only once."""
        key = (tiling.side, *(index[axis] for axis in self.source.leading_axes))
        if key not in self._tiles:
            self._tiles[key] = tiling.measure(index, None, progress)
        return self._tiles[key]

    def rows(self, progress: ProgressCallback | None = None) -> Iterator[Row]:
        """Yield the rows in order, as soon as they are known."""
        report = Progress(progress)
        if self.is_slide:
            for number, index in enumerate(self.indices):
                count = len(self.indices)
                yield self._slide_row(index, report.part(number / count, (number + 1) / count))
            return
        for rows in report.map(self.rows_at, self.indices, "Checking the focus"):
            yield from rows

    def rows_at(self, index: Index, progress: Progress = SILENT) -> list[Row]:
        """Check one plane. There is one row, or one for each label in the plane."""
        if self.is_slide:
            return [self._slide_row(index, progress)]
        if self.by_tiles:  # here, where its progress can be reported
            self.tiles(index, Tiling.of(self.source, white=self.white), progress)
        plane = CleanPlane.of(self.source.plane(index), self.white)
        scales = [*edges_at_all_scales(plane, for_regions=self._labels is not None)]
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

    def judgement(self, index: Index, blur: float) -> Row:
        """Return those cells of a row that depend on the limit."""
        limit = self.limit(index)
        cells: Row = {VERDICT: verdict_of(blur, limit), MAX_BLUR: limit}
        if self.by_tiles:
            tiles, _ = self.tiles(index, Tiling.of(self.source, white=self.white), SILENT)
            known = tiles[~np.isnan(tiles)]
            cells[TILES_OUT_OF_FOCUS] = float(np.mean(known > limit)) if known.size else math.nan
        return cells

    @property
    def is_slide(self) -> bool:
        """Whether a plane is too large to measure at once, so that it is judged by its tiles."""
        return self._labels is None and math.prod(self.source.plane_shape[:2]) > LARGE_PLANE

    def _limit_of(self, channel: int) -> float:
        if self._max_blur is not None:
            return float(self._max_blur)
        return limit_for(self.source.acquisition, channel, self._examples)

    def _slide_row(self, index: Index, progress: Progress) -> Row:
        """Take the median over the tiles that show the specimen."""
        blur, saturated = self.tiles(index, Tiling.of(self.source, white=self.white), progress)
        known = blur[~np.isnan(blur)]
        return self._row(index, median(known) if known.size else math.nan, saturated.mean())

    def _row(self, position: Index, blur: float, saturated: Any) -> Row:
        measured = {BLUR: blur, BLUR_UM: blur * (self._pixel or 0), SATURATED: float(saturated)}
        row = {**position, **measured, **self.judgement(position, blur)}
        return {name: row[name] for name in self.columns}


class _GoodImages:
    """Stands for the good examples in a recorded call, since only their blur is at hand."""

    def __repr__(self) -> str:
        return "good"


def measure_examples(good: Images | None, axes: str | None = None) -> list[Example]:
    """Measure every plane of the good examples. `axes` applies to arrays that have as many."""
    if good is None:
        return []
    images: Any = [good] if hasattr(good, "shape") or isinstance(good, str) else good
    examples = []
    for image in images if np.iterable(images) else [images]:
        takes_axes = axes and np.ndim(image) == len(axes)
        checker = FocusChecker(image, axes=axes if takes_axes else None)
        examples += examples_in(checker.source.acquisition, [*checker.rows()])
    if not examples:
        raise InputError("The list of good examples is empty; give an image, or leave good out.")
    if all(math.isnan(example.blur) for example in examples):
        raise InputError("No specimen was found in the good examples; give images that show some.")
    return examples


def examples_in(image: Acquisition, rows: Sequence[Mapping[str, Any]]) -> list[Example]:
    """Make examples of an image's rows. Only the sharpest plane along Z counts."""
    sharpest: dict[tuple[int, int], float] = {}
    for row in rows:
        key = (row.get("T", 0), row.get("C", 0))
        sharpest[key] = float(np.fmin(sharpest.get(key, math.nan), row[BLUR]))
    return [Example.of(image, channel, blur) for (_, channel), blur in sharpest.items()]
