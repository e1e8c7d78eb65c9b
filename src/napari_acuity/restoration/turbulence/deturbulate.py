"""The public function of turbulence removal."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, current_settings, described
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.regions import checked_region
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import denormalise
from napari_acuity.imaging.sequences import time_axis
from napari_acuity.restoration.turbulence.frame_statistics import FEWEST_FRAMES, FrameStatistics
from napari_acuity.restoration.turbulence.pipeline import Restored, restore

if TYPE_CHECKING:
    import pandas as pd

_SMALLEST_SIDE = 16
_WIDEST_PSF = 10
_NOT_SETTINGS = ("frames", "axes", "progress")  # the arguments that a recorded call leaves out


@dataclass(frozen=True)
class _Sequences:
    """The input, the settings, and the restoration of each sequence, such as each channel."""

    source: Source
    axis: str
    output: loops.Output
    settings: Mapping[str, Any]
    restored: Mapping[tuple[int, ...], Restored] = field(default_factory=dict)

    @property
    def others(self) -> str:
        return without(self.source.leading_axes, self.axis)

    @property
    def call(self) -> str:
        return self.source.call("deturbulate", **self.settings)

    def at(self, index: Index) -> Restored:
        return self.restored[tuple(index[axis] for axis in self.others)]

    def collect(
        self, restore_one: Callable[[Index, Progress], Restored], progress: ProgressCallback | None
    ) -> Deturbulated:
        """Restore each sequence with the given function, and join the results."""
        source, output, restored = self.source, self.output, {}

        def compute(index: Index, part: Progress) -> list[Any]:
            restored[(*index.values(),)] = one = restore_one(index, part)
            span = one.steadier.statistics.span
            images = one.image, one.fused.image
            return [*(denormalise(i, span, output.dtype, 255) for i in images), one.psf_sigma]

        outputs = [output, output, loops.Output((), float)]
        image, fused, sigma = loops.map_positions(
            source, self.others, compute, outputs, progress=progress
        )
        return Deturbulated(
            source.result(image, without(source.axes, self.axis), f"{self.call}.image"),
            source.result(fused, without(source.axes, self.axis), f"{self.call}.fused"),
            sigma if self.others else float(sigma),
            replace(self, restored=restored),
        )


@dataclass(frozen=True, eq=False)
class Deturbulated:
    """The result of `deturbulate`. Both images lie at the frames' mean position.

    Attributes
    ----------
    image : array or Acquisition
        The steady, sharp image.
    fused : array or Acquisition
        The same image before deconvolution.
    psf_sigma : float or array
        The σ in pixels of the Gaussian blur that was removed, 0 for none. With channels or
        planes, there is one for each.
    """

    image: LikeInput
    fused: LikeInput
    psf_sigma: float | Array
    _sequences: _Sequences = field(repr=False)

    @property
    def ranking(self) -> pd.DataFrame:
        """A table with one row for each frame.

        After the frame's index come ``sharpness`` (1 for the median frame), ``rank`` (1 for the
        sharpest), ``used``, the scene's drift as ``shift_y`` and ``shift_x``, and a ``note`` that
        says what is wrong with the frame, if anything.
        """
        sequences = self._sequences
        restored = ((i, sequences.at(i)) for i in sequences.source.indices(sequences.others))
        rankings = ((index, one.steadier.statistics, one.used) for index, one in restored)
        return joined_rankings(sequences.axis, rankings)

    def steadied(
        self, *, lazy: bool = False, progress: ProgressCallback | None = None
    ) -> LikeInput:
        """Return every frame registered onto `image`, without drift, shimmer and flicker.

        The frames are read and registered again, so they must still be there, unchanged. With
        `lazy` that happens one frame at a time, when the frame is shown or written.
        """
        sequences = self._sequences
        source = sequences.source

        def compute(index: Index, _: Progress) -> list[Array]:
            restored = sequences.at(index)
            frame = restored.steadier.steady(index[sequences.axis], restored.centring)
            span = restored.steadier.statistics.span
            return [denormalise(frame.pixels, span, sequences.output.dtype, 255)]

        (data,) = loops.map_positions(
            source, source.leading_axes, compute, [sequences.output], lazy=lazy, progress=progress
        )
        return source.result(data, source.axes, f"{sequences.call}.steadied()")


@described(stack_axis="T")
def deturbulate(
    frames: ImageLike,
    *,
    keep: Annotated[float, Between(0, 100), Unit("%")] = 100,
    region: Window | None = None,
    registration: Literal["splines", "flow"] = "splines",
    psf_sigma: Annotated[float | None, Between(0, _WIDEST_PSF), Unit("px")] = None,
    axes: str | None = None,
    dtype: DTypeLike | None = None,
    progress: ProgressCallback | None = None,
) -> Deturbulated:
    """Make one steady, sharp image from frames seen through hot air or moving water.

    The frames are read one at a time, so memory does not grow with their number. Blank, torn and
    cut-off frames are left out, with a warning that names them.

    Parameters
    ----------
    frames : array or Acquisition
        Three or more frames along T, grey or RGB. Channels and planes are restored separately.
    keep : float
        The percentage of the frames to use, sharpest first. Fewer frames are faster, but noisier.
    region : (slice, slice), optional
        The rectangle to restore, as ``np.s_[top:bottom, left:right]``.
    registration : {"splines", "flow"}
        How each frame is registered. "splines" refines the optical flow with B-splines. "flow"
        uses the optical flow alone, which is faster and a little less accurate.
    psf_sigma : float, optional
        The σ in pixels of the Gaussian blur to remove at the end, or 0 for none. By default it is
        measured in the fused image. Lower it if edges get halos.
    axes : str, optional
        One letter for each axis, such as ``"TCYX"``.
    dtype : dtype, optional
        The data type of the results, by default the input's. A float keeps finer grey levels.
    progress : callable, optional
        Called with the fraction done and the name of the step. Return ``False`` to cancel.

    Returns
    -------
    Deturbulated

    References
    ----------
    X. Zhu, Measuring Spatially Varying Blur and Its Application in Digital Image Restoration,
    PhD thesis, UC Santa Cruz, 2013, sections 2.3 and 5.2.1.

    Examples
    --------
    >>> from napari_acuity.samples.turbulence import turbulence
    >>> result = deturbulate(turbulence(count=8, size=64).acquisition.data, keep=50)
    >>> result.image.shape, int(result.ranking.used.sum())
    ((64, 64), 4)
    """
    source, axis, window = checked_input(frames, axes, region, keep)
    output = loops.Output.picture(source, dtype, window_shape(window))
    settings = {k: v for k, v in current_settings().items() if k not in _NOT_SETTINGS}

    def restore_one(index: Index, part: Progress) -> Restored:
        planes, where = source.planes(axis, index, window), source.describe(index)
        return restore(planes, keep, registration, psf_sigma, where, part)

    return _Sequences(source, axis, output, settings).collect(restore_one, progress)


def checked_input(
    frames: ImageLike, axes: str | None, region: Window | None, keep: float
) -> tuple[Source, str, Window]:
    """Return the input, its time axis and the rectangle to restore, if they can be used."""
    source = Source.of(frames, axes, stack_axis="T")
    axis = time_axis(source, FEWEST_FRAMES)
    window = checked_region(region, source.plane_shape)
    height, width = window_shape(window)
    if min(height, width) < _SMALLEST_SIDE:
        raise InputError(
            f"{height} x {width} pixels are too few to register. Use frames or a region of "
            f"at least {_SMALLEST_SIDE} x {_SMALLEST_SIDE} pixels."
        )
    if keep == 0:
        raise InputError("keep=0 leaves no frame. Use a percentage above 0, up to 100.")
    return source, axis, window


def joined_rankings(
    axis: str, sequences: Iterable[tuple[Index, FrameStatistics, Array]]
) -> pd.DataFrame:
    """Make one table from each sequence's position, frame statistics and used frames."""
    import pandas as pd

    tables = []
    for index, statistics, used in sequences:
        numbers = np.arange(len(statistics.faults))
        shift_y, shift_x = (statistics.shifts - statistics.shifts[used].mean(0)).T
        columns = {
            "sharpness": statistics.sharpness,
            "rank": statistics.ranks(),
            "used": np.isin(numbers, used),
            "shift_y": shift_y,
            "shift_x": shift_x,
            "note": statistics.faults,
        }
        tables.append(pd.DataFrame({axis: numbers, **index, **columns}))
    return pd.concat(tables, ignore_index=True)
