"""From pixels to blocks, from local values to a score, and back to the image's grid."""

from __future__ import annotations

from typing import TypeAlias

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError

Mask: TypeAlias = Array | None
"""The pixels that count, as a bool plane. None means all."""

Block: TypeAlias = tuple[int, int]
"""A block's height and width."""


class UndefinedScoreError(InputError):
    """A metric has no value for this image. The message is the reason, as a clause."""


def require_size(grey: Array, side: int) -> None:
    """Refuse a plane that is too small for a metric."""
    if min(grey.shape) < side:
        raise UndefinedScoreError(f"it is smaller than {side} x {side} pixels")


def as_bytes(mask: Mask) -> Mask:
    """Return a mask as OpenCV takes it."""
    return None if mask is None else mask.view(np.uint8)


def fitting_block(shape: tuple[int, ...], side: int) -> Block:
    """Return a square block, or a smaller one if the plane is smaller."""
    return min(side, shape[0]), min(side, shape[1])


def blocks(plane: Array, block: Block) -> Array:
    """View a plane as (row, column, Y, X) of whole blocks. The remainder is dropped."""
    height, width = block
    rows, columns = plane.shape[0] // height, plane.shape[1] // width
    whole = plane[: rows * height, : columns * width]
    return whole.reshape(rows, height, columns, width).swapaxes(1, 2)


def block_sums(plane: Array, block: Block) -> Array:
    """Sum each whole block, in float64."""
    sums: Array = blocks(plane, block).sum(axis=2, dtype=np.float64).sum(axis=2)
    return sums


def block_means(plane: Array, block: Block, mask: Mask = None) -> Array:
    """Average the pixels that count in each block. A block with less than half of them is NaN."""
    area = block[0] * block[1]
    if mask is None:
        return block_sums(plane, block) / area
    counts = block_sums(mask, block)
    return block_sums(plane * mask, block) / np.where(2 * counts >= area, counts, np.nan)


def at_centres(mask: Array, block: Block) -> Array:
    """Sample a mask at the centre of each block."""
    return blocks(mask, block)[:, :, block[0] // 2, block[1] // 2]


def known(values: Array) -> Array:
    """Return the local values that are not NaN. There must be at least one."""
    values = values[~np.isnan(values)]
    if not values.size:
        raise UndefinedScoreError("too little of it is left to measure")
    return values


def on_image_grid(values: Array, block: Block, shape: tuple[int, ...]) -> Array:
    """Give each pixel its block's value. The pixels left over take the nearest block's."""
    rows, columns = (
        np.minimum(np.arange(length) // side, count - 1)
        for length, side, count in zip(shape, block, values.shape, strict=True)
    )
    spread: Array = values.take(rows, axis=0).take(columns, axis=1)
    return spread


def mean_of_nearby(
    values: Array, where: tuple[Array, ...], shape: tuple[int, ...], side: int
) -> Array:
    """Average scattered values in a window around each pixel. An empty window gives NaN."""
    sums, counts = np.zeros((2, *shape))
    sums[where], counts[where] = values, 1
    sums, counts = (
        cv2.boxFilter(plane, -1, (side, side), normalize=False, borderType=cv2.BORDER_CONSTANT)
        for plane in (sums, counts)
    )
    means: Array = np.maximum(sums, 0) / np.where(counts > 0.5, counts, np.nan)
    return means
