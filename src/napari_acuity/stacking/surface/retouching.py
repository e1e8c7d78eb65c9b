"""`retouch`: taking parts of a fused image from planes of one's own choice."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Annotated

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.errors import InputError, require_between
from napari_acuity.core.parallel.progress import SILENT, Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Tile, tiles, window_shape
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.filters import box_mean
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.stacking.alignment.framing import Framing
from napari_acuity.stacking.focus_stack import FocusStack, depth_axes
from napari_acuity.stacking.surface.light_matching import MatchedView

FEATHER = 6  # pixels

_TILE = 128  # pixels: what is redone at once, alike under the brush and in a script
_KEPT_BYTES, _LEAST_KEPT = 2**30, 2  # of decoded planes
_FAINTEST = 1e-4  # a smaller weight is the rounding of the filter


@described(stack_axis="Z")
def retouch(
    stack: ImageLike,
    fused: FocusStack,
    labels: ImageLike,
    *,
    axes: str | None = None,
    feather: Annotated[int, Between(0), Unit("px")] = FEATHER,
    blank: bool = False,
    progress: ProgressCallback | None = None,
) -> LikeInput:
    """Return a fused image in which edited labels choose the plane.

    The planes are aligned as they were for the fusion, and matched to its light.

    Parameters
    ----------
    stack : array or Acquisition
        What was fused.
    fused : FocusStack
        The result of `focus_stack`.
    labels : array or Acquisition
        An edited copy of ``fused.labels``: planes counted from 1. Where a label is 0 or as it
        was, the fused image stays.
    axes : str, optional
        The stack's, such as ``"ZCYX"``.
    feather : int
        How many pixels to either side of a patch's outline it fades.
    blank : bool
        The labels were painted on zeros. All others then count, even those that the fusion chose.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.

    Returns
    -------
    array or Acquisition
        Like ``fused.image``.

    Examples
    --------
    >>> import napari_acuity as na
    >>> from napari_acuity.samples import focus_stacks
    >>> planes = focus_stacks.focus_stack(size=96).acquisition.data
    >>> fused = na.focus_stack(planes)
    >>> labels = fused.labels
    >>> labels[20:60, 20:60] = 1
    >>> np.array_equal(retouch(planes, fused, labels)[30:50, 30:50], planes[0, 30:50, 30:50])
    True
    """
    source = Source.of(stack, axes)
    retoucher = Retoucher(source, fused, feather=feather, blank=blank)
    retoucher.load(labels, Progress(progress))
    call = recorded_call(source)
    return source.result(retoucher.image, fused.axes, call)


class Retoucher:
    """Keeps a copy of a fused image in step with labels that are edited in place.

    Attributes
    ----------
    image, labels : array
        With the axes of the fusion's image and depth. Edit `labels`, then call `update`.
    unedited : array
        The labels at the start.
    """

    def __init__(
        self, stack: Source, fused: FocusStack, *, feather: int = FEATHER, blank: bool = False
    ) -> None:
        self._feather = round(require_between("feather", feather, 0))
        self._axes, self._label_axes = fused.axes, depth_axes(fused)
        framing = Framing.of(stack, fused.alignment)
        self._framing = replace(framing, region=fused.region)
        self._gains = np.asarray(fused.colour_gains)
        sizes = [(a, n) for a, n in self._framing.sizes.items() if a != framing.axis]
        if sizes != list(zip(fused.axes, fused.image.shape, strict=True)):
            raise InputError(f"This stack, of {stack.sizes}, is not the one that was fused.")
        self._fused = np.asarray(fused.image)
        chosen = np.asarray(fused.labels)
        self.unedited = np.zeros_like(chosen) if blank else chosen
        self.image, self.labels = self._fused.copy(), self.unedited.copy()
        self._applied = self.unedited.copy()
        self._tiles = tiles(window_shape(fused.region), _TILE, self._feather)
        plane_bytes = int(np.prod(stack.plane_shape)) * stack.dtype.itemsize
        kept = max(_KEPT_BYTES // plane_bytes, _LEAST_KEPT)
        self._view: Callable[[tuple[tuple[str, int], ...], int], MatchedView]
        self._view = lru_cache(kept)(self._matched_view)

    @property
    def plane_count(self) -> int:
        """The highest label."""
        return self._framing.sizes[self._framing.axis]

    def load(self, labels: ImageLike, progress: Progress = SILENT) -> None:
        """Replace all labels, and apply them."""
        values = np.asarray(labels)
        if isinstance(labels, Acquisition) and sorted(labels.axes) == sorted(self._label_axes):
            values = values.transpose([labels.axes.index(axis) for axis in self._label_axes])
        if values.squeeze().shape != self.labels.squeeze().shape or values.dtype.kind not in "ui":
            raise InputError(
                f"The labels are {values.dtype} of shape {values.shape}; give whole numbers of "
                f"shape {self.labels.shape}, from a fusion with the same settings."
            )
        if values.min() < 0 or values.max() > self.plane_count:
            raise InputError(
                f"The labels run from {values.min()} to {values.max()}; the planes are 1 to "
                f"{self.plane_count}, and 0 keeps the fused image."
            )
        self.labels[...] = values.reshape(self.labels.shape)
        self.update(progress=progress)

    def prepare(self, label: int, at: Index) -> None:
        """Read a label's plane ahead of its use, at a time point. Any thread may call this."""
        if 1 <= label <= self.plane_count:
            for index in self._indices(without(self._axes, "YXS"), at):
                self._view(tuple(index.items()), label - 1)

    def update(self, at: Index | None = None, progress: Progress = SILENT) -> bool:
        """Redo the image where the labels have changed, perhaps only `at` some T or C.

        Labels that name no plane keep the fused image. Returns whether any had changed.
        """
        work = [
            (index, tile)
            for index in self._indices(without(self._label_axes, "YX"), at or {})
            for tile in self._changed_tiles(index)
        ]
        for index, tile in progress.each(work, "Retouching"):
            labels, chosen = (
                _plane(values, self._label_axes, index)[tile.padded]
                for values in (self.labels, self.unedited)
            )
            edits = np.where((labels != chosen) & (labels <= self.plane_count), labels, 0)
            for channel in self._indices(without(self._axes, "YXS"), index):
                _plane(self.image, self._axes, channel)[tile.core] = self._mixed(
                    channel, tile, edits
                )
            _plane(self._applied, self._label_axes, index)[tile.core] = labels[tile.inside]
        return bool(work)

    def _indices(self, axes: str, at: Index) -> list[dict[str, int]]:
        indices = self._framing.source.indices(axes)
        return [index for index in indices if all(at.get(a, n) == n for a, n in index.items())]

    def _changed_tiles(self, index: Index) -> list[Tile]:
        now, before = (_plane(v, self._label_axes, index) for v in (self.labels, self._applied))
        changed = now != before
        rows = changed.any(1).tobytes()  # searched far faster than an array, tile after tile
        return [t for t in self._tiles if 1 in rows[t.padded[0]] and changed[t.padded].any()]

    def _mixed(self, index: Index, tile: Tile, edits: Array) -> Array:
        """Return a tile of the fused image, faded into the planes that `edits` name."""
        fused: Array = _plane(self._fused, self._axes, index)[tile.core]
        change = np.zeros(fused.shape, np.result_type(fused.dtype, np.float32))
        for label in np.unique(edits[edits > 0]).tolist():
            matched = self._view(tuple(index.items()), label - 1)
            weight = _feathered(edits == label, self._feather)[tile.inside]
            if (covered := matched.view.coverage(tile.core)) is not None:
                weight = weight * covered
            change += (
                np.subtract(matched.pixels(tile.core), fused, dtype=change.dtype).T * weight.T
            ).T
        return np.where(change == 0, fused, to_dtype(fused + change, fused.dtype))

    def _matched_view(self, position: tuple[tuple[str, int], ...], number: int) -> MatchedView:
        framing, index = self._framing, dict(position)
        stack = framing.stack_at(index)
        gains = self._gains.reshape(-1, *stack.gains.shape)[framing.time_point(index)]
        stack = replace(stack, gains=gains)
        view = stack.select([index.get("C", 0)]).view(number, framing.region)
        return MatchedView.of(view, _plane(self._fused, self._axes, index))


def _plane(values: Array, axes: str, index: Index) -> Array:
    """Return a plane of an array as a view, which can be written to."""
    plane = values[tuple(index.get(axis, slice(None)) for axis in axes)]
    stored = without(axes, "TZC")
    return np.transpose(plane, [stored.index(axis) for axis in "YXS" if axis in stored])


def _feathered(mask: Array, feather: int) -> Array:
    """Blur a mask with two boxes, which together reach exactly `feather` pixels."""
    weight = mask.astype(np.float32)
    for reach in (feather // 2, feather - feather // 2):
        weight = box_mean(weight, 2 * reach + 1)
    return np.where(weight < _FAINTEST, 0, weight)
