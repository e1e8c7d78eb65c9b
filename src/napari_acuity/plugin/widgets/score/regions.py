"""A Labels or Shapes layer as label images on the grid of an image layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from napari import Viewer
from napari.layers import Labels, Shapes

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.core.lazy.plane_array import PlaneArray
from napari_acuity.plugin.layers.coordinates import matrix_between
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import full_resolution

_ELLIPSE_CORNERS = 96  # the polygon then stays within 0.06% of the radius
_WITHOUT_AREA = ("line", "path")


@dataclass(frozen=True)
class LabelRegions:
    """The labels under each pixel of an image. The column ``label`` holds their values."""

    labels: Acquisition
    column = "label"
    first_number = 1

    def label_images(self) -> list[Acquisition]:
        """Return the labels."""
        return [self.labels]


@dataclass(frozen=True)
class ShapeRegions:
    """Outlines in an image's (Y, X), which apply to every plane. ``shape`` counts them from 0."""

    outlines: Sequence[Array | None]
    plane_shape: tuple[int, int]
    column = "shape"
    first_number = 0

    def label_images(self) -> list[Acquisition]:
        """Paint the shapes as labels from 1, in several images if some of them overlap."""
        from skimage.draw import polygon

        images: list[Array] = []
        for number, outline in enumerate(self.outlines):
            pixels = (
                () if outline is None else polygon(outline[:, 0], outline[:, 1], self.plane_shape)
            )
            if not np.size(pixels):
                warn(f"Shape {number} has no area on the image, and was left out.")
                continue
            image = next((image for image in images if not image[pixels].any()), None)
            if image is None:
                image = np.zeros(self.plane_shape, np.min_scalar_type(len(self.outlines)))
                images.append(image)
            image[pixels] = number + 1
        return [Acquisition(image, "YX") for image in images]


def regions_on(
    viewer: Viewer, source: LayerInput, regions: Labels | Shapes
) -> LabelRegions | ShapeRegions:
    """Bring regions to the grid of `source`, whatever the two layers' scales and positions."""
    sizes = source.acquisition.sizes
    if isinstance(regions, Labels):
        data = full_resolution(regions.data, {"multiscale": regions.multiscale})
        matrix = matrix_between(viewer, source.layers[0], regions)
        return LabelRegions(_resampled(data, matrix, source))
    if not regions.nshapes:
        raise InputError(f"{regions.name!r} is empty; draw a shape in it, or choose no regions.")
    matrix = matrix_between(viewer, regions, source.layers[0])
    matrix = matrix[[source.layer_axes.index(axis) for axis in "YX"]]
    outlines = [
        None if kind in _WITHOUT_AREA else _outline(corners, kind) @ matrix.T[:-1] + matrix.T[-1]
        for corners, kind in zip(regions.data, regions.shape_type, strict=True)
    ]
    return ShapeRegions(outlines, (sizes["Y"], sizes["X"]))


def _outline(corners: Array, kind: str) -> Array:
    """Return a shape as a polygon. napari gives an ellipse as the four corners around it."""
    if kind != "ellipse":
        return corners
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)
    radii = (corners[[1, 3]] - corners[0]) / 2
    outline: Array = corners.mean(0) + np.column_stack([np.cos(angles), np.sin(angles)]) @ radii
    return outline


def _resampled(labels: Array, matrix: Array, source: LayerInput) -> Acquisition:
    """Look up the nearest label for each pixel of `source`, one plane at a time."""
    sizes = source.acquisition.sizes
    steps = dict(zip(source.layer_axes, matrix.T, strict=False))
    leading = [axis for axis in steps if axis in sizes and axis not in "YX" and steps[axis].any()]
    plane_shape = (sizes["Y"], sizes["X"])

    def load(index: tuple[int, ...]) -> Array:
        at = dict(
            zip([*leading, *"YX"], [*index, *np.indices(plane_shape, sparse=True)], strict=True)
        )
        window, within, inside = [], [], np.ones(plane_shape, bool)
        for number, length in enumerate(labels.shape):
            moves = (steps[axis][number] * at[axis] for axis in at if steps[axis][number])
            nearest = np.floor(sum(moves, matrix[number, -1] + 0.5)).astype(int)
            clipped = np.clip(nearest, 0, length - 1)
            inside &= nearest == clipped
            window.append(slice(clipped.min(), clipped.max() + 1))
            within.append(clipped - clipped.min())
        plane: Array = to_numpy(labels[tuple(window)])[tuple(within)] * inside
        return plane

    leading_shape = tuple(sizes[axis] for axis in leading)
    planes = PlaneArray(leading_shape, plane_shape, np.dtype(labels.dtype), load)
    return Acquisition(planes, "".join(leading) + "YX")
