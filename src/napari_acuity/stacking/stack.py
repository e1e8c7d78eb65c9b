"""A focus stack at one time point, served as aligned planes of any window."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.parallel.tiles import Window, whole_window, window_shape
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.warping import between_windows, source_window, warp
from napari_acuity.stacking.fusion.defects import Defects

_PLANES_AHEAD = 4  # decoding is a fraction of the work, and each plane in flight costs memory


@dataclass(frozen=True)
class Stack:
    """The planes along `axis` at some positions of the other axes: one for each channel.

    Attributes
    ----------
    transforms : (Z, 3, 3) array
        From each plane's (y, x, 1) to the result's.
    gains : (Z, channels) array
        What each plane is multiplied by to undo flicker.
    """

    source: Source
    axis: str
    channels: Sequence[Index]
    transforms: Array
    gains: Array

    @classmethod
    def at(cls, source: Source, axis: str, position: Index) -> Stack:
        """Return the stack at a time point, with all its channels, not aligned."""
        channels = [{**position, **at} for at in source.indices("C" if "C" in source.axes else "")]
        count = source.sizes[axis]
        return cls(
            source,
            axis,
            channels,
            np.tile(np.eye(3), (count, 1, 1)),
            np.ones((count, len(channels))),
        )

    def select(self, channels: Sequence[int]) -> Stack:
        """Return the stack of some channels, in the order given."""
        chosen = list(channels)
        return replace(
            self, channels=[self.channels[c] for c in chosen], gains=self.gains[:, chosen]
        )

    def __len__(self) -> int:
        return self.source.sizes[self.axis]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a plane."""
        return self.source.plane_shape

    @property
    def is_still(self) -> bool:
        """Whether every plane is used as it is."""
        return bool((self.transforms == np.eye(3)).all() and (self.gains == 1).all())

    def load(self, number: int, window: Window | None = None) -> list[Array]:
        """Return each channel of a plane as it was recorded."""
        return [self.source.plane({**at, self.axis: number}, window) for at in self.channels]

    def probes(self, window: Window) -> list[Sequence[Array]]:
        """Return, for each channel, the planes that stand for the stack: first, middle and last."""
        numbers = sorted({0, len(self) // 2, len(self) - 1})
        return list(zip(*parallel_map(lambda n: self.load(n, window), numbers), strict=True))

    def sensor_window(self, window: Window) -> Window:
        """Return the part of the recorded planes that any of them needs to fill `window`."""
        return window if self.is_still else source_window(self.transforms, window, self.shape)

    def view(self, number: int, window: Window, defects: Sequence[Defects] = ()) -> View:
        """Load what a plane needs to fill `window`, repairing the defects of `sensor_window`."""
        sensor = self.sensor_window(window)
        recorded = self.load(number, sensor)
        repaired = (
            [d.repair(c) for d, c in zip(defects, recorded, strict=True)] if defects else recorded
        )
        matrix = between_windows(self.transforms[number], sensor, window)
        return View(
            recorded, repaired, matrix, self.gains[number], window_shape(window), self.is_still
        )

    def views(
        self, window: Window, defects: Sequence[Defects] = (), numbers: Sequence[int] | None = None
    ) -> Iterator[View]:
        """Yield the view of each plane, or of those in `numbers`, loading a few ahead."""
        wanted = range(len(self)) if numbers is None else numbers
        return parallel_map(lambda n: self.view(n, window, defects), wanted, most=_PLANES_AHEAD)


@dataclass(frozen=True)
class View:
    """One plane seen in a window of the result. It is resampled once, a tile at a time.

    Attributes
    ----------
    recorded, repaired : list of array
        Each channel's pixels on the sensor's grid, with and without its defects.
    matrix : (3, 3) array
        From those pixels to the window's.
    shape : tuple of int
        The window's.
    """

    recorded: list[Array]
    repaired: list[Array]
    matrix: Array
    gains: Array
    shape: tuple[int, int]
    is_still: bool

    def pixels(self, tile: Window | None = None) -> list[Array]:
        """Return each channel in a part of the window: as stored if still, else as float32."""
        tile = tile or whole_window(self.shape)
        if self.is_still:
            return [channel[tile] for channel in self.repaired]
        pairs = list(zip(self.repaired, self.gains, strict=True))
        if (self.matrix == np.eye(3)).all() and self.repaired[0].shape[:2] == self.shape:
            return [np.multiply(channel[tile], gain, dtype=np.float32) for channel, gain in pairs]
        needed = source_window(self.matrix, tile, self.repaired[0].shape)
        matrix = between_windows(self.matrix, needed, tile)
        return [
            warp(np.multiply(channel[needed], gain, dtype=np.float32), matrix, window_shape(tile))
            for channel, gain in pairs
        ]

    def coverage(self, tile: Window, stride: int = 1) -> Array | None:
        """Tell where the plane reaches, at every `stride`-th pixel; None if that is everywhere."""
        if self.is_still:
            return None
        down, across = (np.arange(s.start, s.stop, stride, dtype=float) for s in tile)
        covered = None
        for line, length in zip(
            np.linalg.inv(self.matrix)[:2], self.repaired[0].shape, strict=False
        ):
            by_row, by_column = line[0] * down + line[2], line[1] * across
            if by_row.min() + by_column.min() < -0.5:
                covered = _both(covered, by_column >= -0.5 - by_row[:, None])
            if by_row.max() + by_column.max() > length - 0.5:
                covered = _both(covered, by_column <= length - 0.5 - by_row[:, None])
        return covered


def _both(first: Array | None, second: Array) -> Array:
    return second if first is None else first & second
