"""The public function of turbulence removal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.regions import checked_region
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import denormalise
from napari_acuity.imaging.sequences import time_axis
from napari_acuity.restoration.turbulence.pipeline import FEWEST_FRAMES, Restored, restore

if TYPE_CHECKING:
    import pandas as pd

_SMALLEST_SIDE = 16
_WIDEST_PSF = 10


@dataclass(frozen=True)
class _Sequences:
    """The restoration at each position along the other axes, such as each channel."""

    source: Source
    axis: str
    output: loops.Output
    call: str
    restored: Mapping[tuple[int, ...], Restored]

    @property
    def others(self) -> str:
        return without(self.source.leading_axes, self.axis)

    def at(self, index: Index) -> Restored:
        return self.restored[tuple(index[axis] for axis in self.others)]


@dataclass(frozen=True, eq=False)
class Deturbulated:
    """The result of `deturbulate`. Both images lie at the frames' mean position.

    Attributes
    ----------
    image : array or Acquisition
        The steady, sharp image.
    fused : array or Acquisition
        The same before deconvolution.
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
        """A row a frame.

        After its index come ``sharpness`` (1 for the median frame), ``rank`` (1 for the
        sharpest), ``used``, the scene's drift as ``shift_y`` and ``shift_x``, and in ``note``
        what is wrong with the frame, if anything.
        """
        import pandas as pd

        sequences, tables = self._sequences, []
        for index in sequences.source.indices(sequences.others):
            restored = sequences.at(index)
            survey = restored.steadier.survey
            numbers = np.arange(len(survey.faults))
            shift_y, shift_x = (survey.shifts - survey.shifts[restored.used].mean(0)).T
            columns = {
                "sharpness": survey.sharpness,
                "rank": survey.ranks(),
                "used": np.isin(numbers, restored.used),
                "shift_y": shift_y,
                "shift_x": shift_x,
                "note": survey.faults,
            }
            tables.append(pd.DataFrame({sequences.axis: numbers, **index, **columns}))
        return pd.concat(tables, ignore_index=True)

    def steadied(
        self, *, lazy: bool = False, progress: ProgressCallback | None = None
    ) -> LikeInput:
        """Return every frame registered onto `image`, with drift, shimmer and flicker taken out.

        The frames are read and registered again, so they must still be there, unchanged. With
        `lazy` that happens a frame at a time, as each is looked at or written.
        """
        sequences = self._sequences
        source = sequences.source

        def compute(index: Index, _: Progress) -> list[Array]:
            restored = sequences.at(index)
            frame = restored.steadier.steady(index[sequences.axis], restored.centring)
            span = restored.steadier.survey.span
            return [denormalise(frame.pixels, span, sequences.output.dtype, 255)]

        (data,) = loops.over(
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

    The frames stream: memory does not grow with their number. Blank, torn and cut-off frames are
    left out, with a warning that names them.

    Parameters
    ----------
    frames : array or Acquisition
        Three or more frames along T, grey or RGB. Each channel and plane is restored by itself.
    keep : float
        The percentage of the frames to use, sharpest first.
    region : (slice, slice), optional
        The rectangle to restore, as ``np.s_[top:bottom, left:right]``.
    registration : {"splines", "flow"}
        Symmetric B-splines started from optical flow, or the flow alone, which is quicker.
    psf_sigma : float, optional
        The σ in pixels of the Gaussian blur to remove at the end, 0 for none. By default it is
        measured at the fused image's edges.
    axes : str, optional
        A letter an axis, such as ``"TCYX"``.
    dtype : dtype, optional
        That of the results, by default the frames'. A float keeps the finer grey levels.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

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
    source = Source.of(frames, axes, stack_axis="T")
    axis = time_axis(source, FEWEST_FRAMES)
    window = checked_region(region, source.plane_shape)
    _check(window_shape(window), keep)
    output = loops.Output.picture(source, dtype, window_shape(window))
    others, found = without(source.leading_axes, axis), {}

    def compute(index: Index, share: Progress) -> list[Any]:
        planes = source.planes(axis, index, window)
        found[(*index.values(),)] = one = restore(planes, keep, registration, psf_sigma, share)
        span = one.steadier.survey.span
        images = (denormalise(plane, span, output.dtype, 255) for plane in (one.image, one.fused))
        return [*images, one.psf_sigma]

    outputs = [output, output, loops.Output((), float)]
    image, fused, sigma = loops.over(source, others, compute, outputs, progress=progress)
    call = recorded_call(source)
    return Deturbulated(
        source.result(image, without(source.axes, axis), f"{call}.image"),
        source.result(fused, without(source.axes, axis), f"{call}.fused"),
        sigma if others else float(sigma),
        _Sequences(source, axis, output, call, found),
    )


def _check(shape: tuple[int, ...], keep: float) -> None:
    if min(shape) < _SMALLEST_SIDE:
        raise InputError(
            f"{shape[0]} x {shape[1]} pixels are too few to register; give frames or a region of "
            f"at least {_SMALLEST_SIDE} x {_SMALLEST_SIDE}."
        )
    if keep == 0:
        raise InputError("keep=0 leaves no frame; give a percentage above 0, up to 100.")
