"""The labels and the reference that go with an input, matched to its planes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike
from napari_acuity.core.axes import COLOUR_SAMPLES, without
from napari_acuity.core.errors import InputError
from napari_acuity.core.source import Index, Source
from napari_acuity.metrics.preparing import Region


@dataclass(frozen=True)
class MatchedImage:
    """An image on the grid of an input. It is repeated along any axis that it lacks."""

    source: Source

    @classmethod
    def of(cls, data: ImageLike, name: str, lead: Source) -> MatchedImage:
        """Match `data`, which messages call `name`, to the axes of `lead`."""
        shape = tuple(np.shape(data))
        for axes in [data.axes] if isinstance(data, Acquisition) else _likely_axes(shape, lead):
            if len(axes) == len(shape) and all(
                length == lead.sizes.get(axis)
                or (length == 1 and axis not in "YXS")
                or (axis == "S" and length in COLOUR_SAMPLES)
                for axis, length in zip(axes, shape, strict=True)
            ):
                return cls(Source.of(data, axes))
        raise InputError(
            f"The {name} of shape {shape} does not match data of shape {lead.acquisition.shape} "
            f"({lead.axes}); give one plane of the same size for all, or one for each."
        )

    @property
    def is_one_plane(self) -> bool:
        """Whether the same plane is used at every position."""
        return all(self.source.sizes[axis] == 1 for axis in self.source.leading_axes)

    def plane(self, index: Index) -> Array:
        """Load the plane that goes with the input's plane at `index`."""
        sizes = self.source.sizes
        return self.source.plane(
            {axis: index[axis] if sizes[axis] > 1 else 0 for axis in self.source.leading_axes}
        )


class LabelPlanes:
    """The label image that goes with an input."""

    def __init__(self, labels: ImageLike, lead: Source) -> None:
        self._labels = MatchedImage.of(labels, "labels", lead)

    def regions(self, index: Index) -> dict[int, Region]:
        """Return each label's region in the plane at `index`."""
        if self._labels.is_one_plane:
            return self._in_every_plane
        return _regions_of(self._labels.plane(index))

    @cached_property
    def _in_every_plane(self) -> dict[int, Region]:
        return _regions_of(self._labels.plane({}))


def _regions_of(labels: Array) -> dict[int, Region]:
    """Find each label's region in a plane of labels, in ascending order. 0 is background."""
    from scipy.ndimage import find_objects

    names = np.unique(labels)
    if labels.ndim != 2 or names[0] < 0 or (labels.dtype.kind == "f" and (names % 1).any()):
        raise InputError("The labels must be whole numbers, with 0 for background.")
    # Ranks, not the labels themselves, so that a huge label costs no memory.
    ranks = np.searchsorted(names, labels) + 1
    boxes = enumerate(zip(names, find_objects(ranks), strict=True), 1)
    return {
        int(name): Region((box[0], box[1]), ranks[box] == rank)
        for rank, (name, box) in boxes
        if name
    }


def _likely_axes(shape: tuple[int, ...], lead: Source) -> list[str]:
    """List what a bare array's axes may be: the input's, without S or C, or only the last."""
    grey = without(lead.axes, "S")
    fewer = [axes[-len(shape) :] for axes in (without(grey, "C"), grey, lead.axes)]
    return [axes for axes in (lead.axes, *fewer, "YX", "YXS") if {"Y", "X"} <= set(axes)]
