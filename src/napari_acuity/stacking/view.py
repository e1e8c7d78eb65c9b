"""One plane of a stack as it lies in the common frame, with its light levelled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, whole_window, window_shape
from napari_acuity.imaging.filters import gaussian, gradients
from napari_acuity.imaging.remapping import remap
from napari_acuity.imaging.warping import (
    between_windows,
    enlarged,
    source_window,
    translation,
    warp_together,
)
from napari_acuity.stacking.fusion.defects import Repairs

_MOST_DISTORTION = 0.35  # the stretch or shear at which a plane's detail counts half
_CUBIC_REACH = 2  # pixels
_OPENCV_DTYPES = np.uint8, np.uint16, np.float32


@dataclass(frozen=True)
class LocalShifts:
    """A plane's (rows, columns, 2) local shifts, and the matrix from their grid to a window."""

    shifts: Array
    to_window: Array

    @classmethod
    def seen_in(cls, window: Window, shifts: Array, plane_shape: tuple[int, ...]) -> LocalShifts:
        """Place a grid of shifts, whose cells evenly fill a plane, in a window of that plane."""
        spacing = np.divide(plane_shape[:2], shifts.shape[:2])
        top, left = (spacing - 1) / 2 - (window[0].start, window[1].start)
        return cls(shifts, translation(top, left) @ np.diag([*spacing, 1]))

    @cached_property
    def reliability(self) -> Array:
        """How reliable each cell is, 0..1. Shifts that distort the plane are often wrong."""
        spacing = np.diag(self.to_window)[:2].astype(np.float32)
        slopes = zip(gradients(self.shifts), spacing, strict=True)
        distortion = sum(np.square(slope / step).sum(-1) for slope, step in slopes)
        return np.asarray(
            1 / (1 + gaussian(np.asarray(distortion), 1) / _MOST_DISTORTION**2), np.float32
        )

    def positions(self, tile: Window, stride: int) -> list[Array]:
        """Return the shifted row and column of every `stride`-th pixel of a tile."""
        down, across = (np.arange(s.start, s.stop, stride, dtype=np.float32) for s in tile)
        return [
            start + enlarged(self.shifts[..., axis], self.to_window, tile, stride)
            for axis, start in enumerate((down[:, None], across))
        ]


@dataclass(frozen=True)
class View:
    """One plane seen in a window of the result. It is resampled once, a tile at a time.

    Attributes
    ----------
    recorded : list of array
        Each channel's pixels on the sensor's grid.
    repairs : list of Repairs or None
        What replaces each channel's defects. It is written into each tile as that is read.
    matrix : (3, 3) array
        From those pixels to the window's.
    gains : (channels, colours) array
        What the pixels are multiplied by.
    shape : tuple of int
        The window's.
    is_still : bool
        Whether all planes of the stack are used as they were recorded.
    """

    recorded: list[Array]
    repairs: Sequence[Repairs | None]
    matrix: Array
    gains: Array
    shape: tuple[int, int]
    is_still: bool
    local: LocalShifts | None = None

    def pixels(self, tile: Window | None = None) -> list[Array]:
        """Return each channel in a part of the window: as stored if still, else as float32."""
        tile = tile or whole_window(self.shape)
        if self.is_still and not any(self.repairs):
            return [channel[tile] for channel in self.recorded]
        return [
            _merged(colours).reshape(window_shape(tile) + channel.shape[2:])
            for colours, channel in zip(self.colours(tile), self.recorded, strict=True)
        ]

    def colours(self, tile: Window) -> list[Sequence[Array]]:
        """Do as `pixels`, with each colour as a plane of its own, which is quicker to resample."""
        if self.is_still:
            return self._repaired(tile)
        if self.local is not None:
            rows, columns = self._sensor_positions(self.local, tile, 1)
            needed = self._part_read(rows, 0), self._part_read(columns, 1)
            rows -= needed[0].start
            columns -= needed[1].start
            return [
                [remap(colour, rows, columns, cv2.INTER_CUBIC) for colour in channel]
                for channel in self._levelled(needed)
            ]
        if (self.matrix == np.eye(3)).all() and self.recorded[0].shape[:2] == self.shape:
            return self._levelled(tile)
        needed = source_window(self.matrix, tile, self.recorded[0].shape)
        matrix = between_windows(self.matrix, needed, tile)
        return [warp_together(c, matrix, window_shape(tile)) for c in self._levelled(needed)]

    def coverage(self, tile: Window, stride: int = 1) -> Array | None:
        """Tell where the plane reaches, at every `stride`-th pixel; None if that is everywhere."""
        if self.is_still:
            return None
        height, width = self.recorded[0].shape[:2]
        if self.local is not None:
            y, x = self._sensor_positions(self.local, tile, stride)
            return np.asarray((y >= -0.5) & (y <= height - 0.5) & (x >= -0.5) & (x <= width - 0.5))
        down, across = (np.arange(s.start, s.stop, stride, dtype=float) for s in tile)
        covered = None
        for line, length in zip(np.linalg.inv(self.matrix)[:2], (height, width), strict=True):
            by_row, by_column = line[0] * down + line[2], line[1] * across
            for terms in ((by_row + 0.5, by_column), (length - 0.5 - by_row, -by_column)):
                if terms[0].min() + terms[1].min() < 0:
                    covered = (
                        np.ones((len(down), len(across)), bool) if covered is None else covered
                    )
                    _clear_where_negative(covered, *terms)
        return covered

    def reliability(self, tile: Window, stride: int) -> Array | None:
        """Return how reliable the local alignment is, 0..1, or None if there is none."""
        local = self.local
        return None if local is None else enlarged(local.reliability, local.to_window, tile, stride)

    def without_pixels(self) -> View:
        """Return a view that only tells `coverage` and `reliability`, and frees the plane."""
        return replace(self, recorded=[np.broadcast_to(0, c.shape) for c in self.recorded])

    def _levelled(self, part: Window) -> list[Sequence[Array]]:
        return [
            [
                np.multiply(colour, gain, dtype=np.float32)
                for colour, gain in zip(colours, [*gains, 1], strict=False)
            ]
            for colours, gains in zip(self._repaired(part), self.gains, strict=True)
        ]

    def _repaired(self, part: Window) -> list[Sequence[Array]]:
        channels = [_split(channel[part]) for channel in self.recorded]
        for colours, repairs in zip(channels, self.repairs, strict=True):
            if repairs:
                repairs.apply(colours, part)
        return channels

    def _sensor_positions(self, local: LocalShifts, tile: Window, stride: int) -> list[Array]:
        y, x = local.positions(tile, stride)
        return [a * y + b * x + c for a, b, c in np.linalg.inv(self.matrix)[:2].tolist()]

    def _part_read(self, positions: Array, axis: int) -> slice:
        ends = positions.min() - _CUBIC_REACH, positions.max() + _CUBIC_REACH + 1
        first, last = np.clip(ends, 0, self.recorded[0].shape[axis] - 1).astype(int).tolist()
        return slice(first, last + 1)


def _split(channel: Array) -> Sequence[Array]:
    """Return a copy of each colour."""
    if channel.ndim == 3 and channel.dtype in _OPENCV_DTYPES:
        return list(cv2.split(channel))  # several times as fast as NumPy's strides
    return [colour.copy() for colour in np.atleast_3d(channel).transpose(2, 0, 1)]


def _merged(colours: Sequence[Array]) -> Array:
    return np.asarray(
        cv2.merge(colours) if colours[0].dtype in _OPENCV_DTYPES else np.dstack(colours)
    )


def _clear_where_negative(mask: Array, by_row: Array, by_column: Array) -> None:
    """Clear a mask where a sum of two monotonic terms is negative, looking only where it can be."""
    rows = np.flatnonzero(by_row + by_column.min() < 0)
    columns = np.flatnonzero(by_column + by_row.min() < 0)
    down, across = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    mask[down, across] &= by_column[across] >= -by_row[down, None]
