"""Small copies of the planes. All checks work on these, so they cost little."""

from __future__ import annotations

import math
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.parallel.tiles import Window, whole_window, window_shape
from napari_acuity.imaging.filters import resize
from napari_acuity.imaging.intensity import luminance, without_alpha
from napari_acuity.imaging.remapping import remap
from napari_acuity.imaging.warping import translation, warp
from napari_acuity.stacking.fusion.levels import measured_window
from napari_acuity.stacking.selection import covered_part
from napari_acuity.stacking.stack import PLANES_AHEAD, Stack, colour_count

_THUMBNAIL_PIXELS = 270_000
_MOST_PIXELS_READ = 2**26
_CELLS = 1000  # about this many in a plane
_CONTRAST_SAMPLES = 8  # along each side of a cell
_BYTES_IN_MEMORY = 2**24  # more thumbnails go to a temporary file, so memory is flat in Z


@dataclass(frozen=True)
class Grid:
    """Square bins of `side` pixels in a window of a plane. Pixels left over are dropped."""

    window: Window
    side: int

    @classmethod
    def covering(cls, window: Window, most: int) -> Grid:
        """Divide a window into at most about `most` bins."""
        shape = window_shape(window)
        side = min(math.ceil(math.sqrt(math.prod(shape) / most)), *shape)
        return cls(window, side)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of bins along Y and X."""
        height, width = window_shape(self.window)
        return height // self.side, width // self.side

    @property
    def to_plane(self) -> Array:
        """The matrix from a bin's (y, x, 1) to that of its centre in the plane."""
        top, left = (span.start + (self.side - 1) / 2 for span in self.window)
        matrix: Array = translation(top, left) @ np.diag([self.side, self.side, 1.0])
        return matrix

    def in_bins(self, matrix: Array) -> Array:
        """Restate a motion of the plane as a motion of the bins."""
        restated: Array = np.linalg.inv(self.to_plane) @ matrix @ self.to_plane
        return restated

    def in_pixels(self, matrix: Array) -> Array:
        """Restate a motion of the bins as a motion of the plane."""
        restated: Array = self.to_plane @ matrix @ np.linalg.inv(self.to_plane)
        return restated


class Thumbnails:
    """A grey thumbnail of each plane, and its mean colour in much larger cells.

    Attributes
    ----------
    grid, cell_grid : Grid
        Where the pixels of a thumbnail, and the cells, lie in a plane.
    guides : sequence of int
        The channels that have thumbnails. All channels have cells.
    cells : (Z, channels, rows, columns, colours) array
        Planes that were not read are zero.
    contrast : array
        For each value of `cells`, the variance of its pixels over the square of their mean.
    detail : (Z, rows, columns) array
        How much fine detail the first guide has in each cell.
    """

    def __init__(self, stack: Stack, guides: Sequence[int], grid: Grid, store: IO[bytes]) -> None:
        self.guides, self.grid = guides, grid
        cell = Grid.covering(whole_window(grid.shape), _CELLS)
        self.cell_grid = Grid(grid.window, cell.side * grid.side)
        colours = colour_count(stack.shape)
        self.cells = np.zeros((len(stack), len(stack.channels), *cell.shape, colours), np.float32)
        self.contrast = np.zeros_like(self.cells)
        self.detail = np.zeros((len(stack), *cell.shape), np.float32)
        self._stack, self._cell_side = stack, cell.side
        self._store, self._lock = store, threading.Lock()
        self._offsets: dict[int, int] = {}

    def read(self, number: int) -> None:
        """Make the thumbnails and the cells of a plane."""
        greys = {}
        for channel, plane in enumerate(self._stack.load(number, self.grid.window)):
            small = binned(without_alpha(plane), self.grid.side)
            cells = binned(small, self._cell_side)
            self.cells[number, channel] = cells.reshape(self.cells.shape[2:])
            self.contrast[number, channel] = _contrast(plane, self.cell_grid)
            greys[channel] = luminance(small)
        curvature = np.abs(cv2.Laplacian(greys[self.guides[0]], -1))
        self.detail[number] = binned(curvature, self._cell_side)
        with self._lock:
            self._offsets[number] = self._store.seek(0, 2)
            for channel in self.guides:
                self._store.write(np.ascontiguousarray(greys[channel]).data)

    def grey(self, number: int, guide: int = 0) -> Array:
        """Return a plane's thumbnail, of the channel at this place among the guides."""
        size = 4 * math.prod(self.grid.shape)
        with self._lock:
            self._store.seek(self._offsets[number] + guide * size)
            return np.frombuffer(self._store.read(size), np.float32).reshape(self.grid.shape)

    def combined(self, number: int) -> Array:
        """Return the sum of a plane's thumbnails, each with the same contrast."""
        if len(self.guides) == 1:
            return self.grey(number)
        greys = (self.grey(number, guide).astype(float) for guide in range(len(self.guides)))
        return np.asarray(sum((g - g.mean()) / (g.std() or 1) for g in greys), np.float32)

    def aligned(self, stack: Stack, number: int, guide: int = 0) -> Array:
        """Return a thumbnail as it lies in the common frame, with its light levelled."""
        grey = self.grey(number, guide) * np.float32(stack.gains[number, self.guides[guide]].mean())
        if (stack.transforms[number] != np.eye(3)).any():
            grey = warp(grey, self.grid.in_bins(stack.transforms[number]), smooth=True)
        if stack.local_shifts is None:
            return grey
        shifts = resize(stack.local_shifts[number], grey.shape) / self.grid.side
        rows, columns = np.indices(grey.shape, np.float32)
        return remap(grey, rows + shifts[..., 0], columns + shifts[..., 1])

    def covered(self, stack: Stack, numbers: Sequence[int]) -> Array:
        """Mark the pixels that all these aligned thumbnails reach."""
        covered = np.zeros(self.grid.shape, bool)
        transforms = self.grid.in_bins(stack.transforms[list(numbers)])
        with suppress(InputError):  # they have no area in common
            covered[covered_part(whole_window(covered.shape), transforms, covered.shape)] = True
        return covered


def thumbnail_grid(shape: tuple[int, ...], *, whole: bool) -> Grid:
    """Return the grid of the thumbnails. Of a huge plane it covers the middle, unless `whole`."""
    is_huge = shape[0] * shape[1] > _MOST_PIXELS_READ and not whole
    return Grid.covering(
        measured_window(shape) if is_huge else whole_window(shape), _THUMBNAIL_PIXELS
    )


@contextmanager
def read_thumbnails(
    stack: Stack, numbers: Sequence[int], guides: Sequence[int], grid: Grid, progress: Progress
) -> Iterator[Thumbnails]:
    """Read some planes of a stack. Their thumbnails last until the ``with`` block ends."""
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as store:
        thumbnails = Thumbnails(stack, guides, grid, store)
        reading = parallel_map(thumbnails.read, numbers, most=PLANES_AHEAD)
        list(progress.each(reading, "Checking planes", len(numbers)))
        yield thumbnails


def _contrast(plane: Array, cells: Grid) -> Array:
    """Estimate the contrast in each cell from a few of its pixels, since binning would lower it."""
    rows, columns = (
        np.arange(count * _CONTRAST_SAMPLES) * cells.side // _CONTRAST_SAMPLES
        for count in cells.shape
    )
    sample = np.asarray(without_alpha(plane.take(rows, 0).take(columns, 1)), np.float32)
    sample = sample / (np.abs(sample).max() or 1)
    mean, mean_square = (binned(values, _CONTRAST_SAMPLES) for values in (sample, sample * sample))
    return np.atleast_3d(np.maximum(mean_square / (mean * mean + 1e-12) - 1, 0))


def binned(plane: Array, side: int) -> Array:
    """Return the float32 mean of each square of `side` pixels. Pixels left over are dropped."""
    height, width = (length // side for length in plane.shape[:2])
    plane = plane[: height * side, : width * side]
    if plane.dtype in (np.uint8, np.uint16) and side > 2:
        while side % 2 == 0:
            side //= 2  # OpenCV halves integers several times as fast as it does anything else
            plane = resize(plane, (height * side, width * side))
        if side > 1:  # NumPy adds whole rows quickly
            sums = np.uint16 if plane.dtype == np.uint8 and side < 256 else np.uint32
            rows = plane.reshape(height, side, *plane.shape[1:]).sum(1, sums)
            return resize(np.multiply(rows, 1 / side, dtype=np.float32), (height, width))
    values = np.asarray(plane, np.float32)
    return values if side == 1 else resize(values, (height, width))
