"""When the steps of a fusion run. Here they run at once; in `tiled` they become a dask graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from napari_acuity.core.arrays import LikeInput
from napari_acuity.core.loops import Output
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.parallel.tiles import Tile, Window, whole_window, window_shape
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.fusion.methods import Fused

Result = TypeVar("Result")
Shared = TypeVar("Shared")


class Schedule:
    """Runs each step at once, on the whole of an area.

    Parameters
    ----------
    area : Tile
        Its padded rectangle is fused, and its core is kept.
    focus_stride : int
        The number of pixels between the samples of the measured focus.
    """

    def __init__(self, area: Tile, focus_stride: int, progress: Progress = SILENT) -> None:
        self._area, self._shape = area, window_shape(area.padded)
        self._focus_stride = focus_stride
        self._progress, self._done = progress, 0.0

    def once(self, step: Callable[[Progress], Result], *, until: float) -> Result:
        """Run a long step whose result all tiles need. It takes the progress up to `until`."""
        return step(self._advance(until))

    def call(self, step: Callable[..., Result], *arguments: Any) -> Result:
        """Run a short step."""
        return step(*arguments)

    def fuse(
        self,
        step: Callable[[Shared, Window, Progress], Fused],
        shared: Shared,
        channels: int,
        *,
        until: float,
    ) -> tuple[LikeInput, Focus]:
        """Fuse the area. Returns each channel's image, and the focus as it was measured."""
        images, focus = step(shared, self._area.padded, self._advance(until))
        assert len(images) == channels
        return images, focus

    def enlarge(self, focus: Focus) -> tuple[LikeInput, LikeInput]:
        """Return the depth and the confidence at every pixel of the area."""
        large = focus.enlarged(self._focus_stride, whole_window(self._shape), self._shape)
        return large.depth, large.confidence

    def picture(self, channels: Sequence[LikeInput], output: Output) -> LikeInput:
        """Cut the core out of each channel, and join them."""
        cores = [channel[self._area.inside] for channel in channels]
        return (np.stack(cores) if len(cores) > 1 else cores[0]).reshape(output.shape)

    def array(self, values: Any, output: Output) -> LikeInput:
        """Turn the result of a step, or a list of such results, into an array."""
        return np.asarray(values, output.dtype).reshape(output.shape)

    def _advance(self, until: float) -> Progress:
        start, self._done = self._done, until
        return self._progress.part(start, until)
