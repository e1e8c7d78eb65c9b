"""A focus stack at one time point, served as aligned planes of any window."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.warping import between_windows, source_window
from napari_acuity.stacking.fusion.defects import Defects
from napari_acuity.stacking.kept_planes import KeptPlanes, probe_places
from napari_acuity.stacking.preparation.dust import Shadow, without_shadows
from napari_acuity.stacking.view import LocalShifts, View

PLANES_AHEAD = 4  # decoding is a fraction of the work, and each plane in flight costs memory
_BYTES_AHEAD = 2**27  # while a fusion holds its own memory


@dataclass(frozen=True)
class Stack:
    """The planes along `axis` at some positions of the other axes: one for each channel.

    Attributes
    ----------
    numbers : sequence of int
        The number that each plane has in the input.
    transforms : (Z, 3, 3) array
        From each plane's (y, x, 1) to the result's.
    gains : (Z, channels, colours) array
        What each plane is multiplied by to level the light. Alpha is not among the colours.
    dust : sequence of sequences of Shadow
        For each channel, the shadows of dust on the sensor that are removed.
    local_shifts : (Z, rows, columns, 2) array or None
        As in `Alignment`.
    kept : KeptPlanes or None
        The planes that were decoded so far, if they are kept for the next pass.
    """

    source: Source
    axis: str
    channels: Sequence[Index]
    numbers: Sequence[int]
    transforms: Array
    gains: Array
    dust: Sequence[Sequence[Shadow]]
    local_shifts: Array | None = None
    kept: KeptPlanes | None = None

    @classmethod
    def at(cls, source: Source, axis: str, position: Index) -> Stack:
        """Return the stack at a time point, with all its channels, as it was recorded."""
        channels = [{**position, **at} for at in source.indices("C" if "C" in source.axes else "")]
        count = source.sizes[axis]
        gains = np.ones((count, len(channels), colour_count(source.plane_shape)))
        transforms = np.tile(np.eye(3), (count, 1, 1))
        return cls(source, axis, channels, range(count), transforms, gains, [()] * len(channels))

    def select(self, channels: Sequence[int]) -> Stack:
        """Return the stack of some channels, in the order given."""
        return replace(
            self,
            channels=[self.channels[number] for number in channels],
            gains=self.gains[:, list(channels)],
            dust=[self.dust[number] for number in channels],
        )

    def only(self, planes: Sequence[int] | Array) -> Stack:
        """Return the stack of some planes."""
        chosen = list(planes)
        return replace(
            self,
            numbers=[self.numbers[plane] for plane in chosen],
            transforms=self.transforms[chosen],
            gains=self.gains[chosen],
            local_shifts=None if self.local_shifts is None else self.local_shifts[chosen],
        )

    def keeping_planes(self, numbers: Sequence[int]) -> Stack:
        """Return a stack that avoids decoding these planes again, if they lie in files."""
        data = self.source.acquisition.data
        if isinstance(data, np.ndarray) or hasattr(data, "dask"):
            return self
        return replace(self, kept=KeptPlanes(self.axis, numbers, self._bytes_in(self.shape)))

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a plane."""
        return self.source.plane_shape

    @property
    def is_moved(self) -> bool:
        """Whether any plane is resampled."""
        return self.local_shifts is not None or bool((self.transforms != np.eye(3)).any())

    @property
    def is_levelled(self) -> bool:
        """Whether the light of any plane is changed."""
        return bool((self.gains != 1).any())

    @property
    def is_still(self) -> bool:
        """Whether every plane is used as it was recorded."""
        return not (self.is_moved or self.is_levelled)

    def shifts_or_zeros(self, shape: tuple[int, ...]) -> Array:
        """Return the local shifts, or else zeros of this shape for each plane."""
        shifts = self.local_shifts
        return np.zeros((len(self), *shape), np.float32) if shifts is None else shifts

    def load(self, number: int, window: Window | None = None) -> list[Array]:
        """Return each channel of a plane as it was recorded."""
        return [self._load({**at, self.axis: self.numbers[number]}, window) for at in self.channels]

    def probes(self, window: Window) -> list[Sequence[Array]]:
        """Return, for each channel, the planes that stand for the stack: first, middle and last."""
        numbers = probe_places(len(self))
        return list(zip(*parallel_map(lambda n: self.load(n, window), numbers), strict=True))

    def sensor_window(self, window: Window) -> Window:
        """Return the part of the recorded planes that any of them needs to fill `window`."""
        if not self.is_moved:
            return window
        if self.local_shifts is not None:
            margin = math.ceil(max(self.local_shifts.max(), -self.local_shifts.min()))
            rows, columns = (slice(span.start - margin, span.stop + margin) for span in window)
            window = rows, columns
        return source_window(self.transforms, window, self.shape)

    def view(self, number: int, window: Window, defects: Sequence[Defects] = ()) -> View:
        """Load what a plane needs to fill `window`, and repair the defects of `sensor_window`."""
        sensor = self.sensor_window(window)
        pairs = zip(self.load(number, sensor), self.dust, strict=True)
        recorded = [without_shadows(channel, sensor, shadows) for channel, shadows in pairs]
        repairs = [defects[n].repairs(c) if defects else None for n, c in enumerate(recorded)]
        local = None
        if self.local_shifts is not None:
            local = LocalShifts.seen_in(window, self.local_shifts[number], self.shape)
        return View(
            recorded,
            repairs,
            between_windows(self.transforms[number], sensor, window),
            self.gains[number],
            window_shape(window),
            is_still=self.is_still,
            local=local,
        )

    def views(
        self, window: Window, defects: Sequence[Defects] = (), numbers: Sequence[int] | None = None
    ) -> Iterator[View]:
        """Yield the view of each plane, or of those in `numbers`, loading a few ahead."""
        wanted = range(len(self)) if numbers is None else numbers
        size = self._bytes_in(window_shape(window) + self.shape[2:])
        most = min(max(_BYTES_AHEAD // size, 1), PLANES_AHEAD)
        return parallel_map(lambda n: self.view(n, window, defects), wanted, most=most, ahead=True)

    def _bytes_in(self, shape: tuple[int, ...]) -> int:
        return len(self.channels) * math.prod(shape) * self.source.dtype.itemsize

    def _load(self, index: Index, window: Window | None) -> Array:
        if self.kept is None:
            return self.source.plane(index, window)
        return self.kept.load(self.source, index, window)


def colour_count(plane_shape: tuple[int, ...]) -> int:
    """Return 1 for a grey plane, and 3 for an RGB or RGBA one."""
    return min(math.prod(plane_shape[2:]), 3)
