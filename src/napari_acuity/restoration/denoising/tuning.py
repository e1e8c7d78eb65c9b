"""Finding a filter's best setting with no reference image."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.description import described, recorded_call
from napari_acuity.core.errors import InputError, require_between, require_choice, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import Range, nominal_range, to_dtype
from napari_acuity.restoration.colours import from_colours, span_of, to_colours
from napari_acuity.restoration.deblurring.given_psf import GivenPsf, PsfLike
from napari_acuity.restoration.deblurring.statistics import Signal
from napari_acuity.restoration.denoising.denoisers import DENOISERS, Noisy
from napari_acuity.restoration.denoising.structure import Judge, judges_of

Filter: TypeAlias = Callable[[Array, Any], Any]

_CROPS = 6  # of a large input, over all its planes
_VALUES = (0.001, 1000)  # of the named filters
_PEAK = 255  # scores are stated on 0..255


@dataclass(frozen=True)
class Tuned:
    """A filter's result at its best setting.

    Attributes
    ----------
    image : array or Acquisition
        The filtered input.
    value : object
        The best of `values`.
    values : tuple
        The settings that were tried.
    scores : array
        The score of each. Higher is better.
    at_end : bool
        Whether `value` is the least or the greatest of several, so that a better may lie beyond.
    """

    image: LikeInput
    value: Any
    values: tuple[Any, ...]
    scores: Array
    at_end: bool


@described()
def tune(
    image: ImageLike,
    filter: Filter | str,  # noqa: A002
    values: Iterable[Any] | None = None,
    *,
    metric: Literal["q", "qpro"] = "q",
    psf: PsfLike | None = None,
    axes: str | None = None,
    data_range: Range | None = None,
    dtype: DTypeLike | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> Tuned:
    """Find the setting at which a filter leaves the most structure and the least noise.

    One setting serves the whole input. A large one is judged on a few informative crops.

    Parameters
    ----------
    image : array or Acquisition
        The noisy input, grey or RGB.
    filter : callable or str
        ``filter(plane, value)``, which returns a plane of the same shape; or one of
        ``"non-local-means"``, ``"total-variation"``, ``"wavelet"``, ``"bilateral"``,
        ``"gaussian"`` and ``"deconvolution"``.
    values : iterable, optional
        The settings to try. A named filter has a range of its own, which follows the noise.
    metric : {"q", "qpro"}
        Qpro also counts curved structure, and is slower.
    psf : array, Acquisition or tuple, optional
        For ``"deconvolution"``, as in `deconvolve`.
    axes : str, optional
        A letter an axis, such as ``"ZYX"``.
    data_range : (float, float), optional
        Black and white, by default the dtype's. It only scales the scores.
    dtype : dtype, optional
        Of the result, by default the input's.
    lazy : bool
        Find the setting now, and return the image as a dask array.
    progress : callable, optional
        Gets the fraction done and the step's name, and cancels by returning False.

    Returns
    -------
    Tuned

    References
    ----------
    X. Zhu 2013, sections 3.5 and 5.2.2.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.ndimage import gaussian_filter
    >>> square = np.pad(np.ones((40, 40)), 20)
    >>> noisy = square + np.random.default_rng(0).normal(0, 0.15, square.shape)
    >>> tune(noisy, gaussian_filter, [0.1, 0.8, 6]).value
    0.8
    """
    source = Source.of(image, axes)
    psfs = _psfs_for(filter, psf, source)
    black, white = nominal_range(source.dtype, data_range)
    output = loops.Output.picture(source, dtype)
    overall = Progress(progress)

    trials = _trials(source, psfs, metric, overall.part(0, 0.1))
    settings = _settings(filter, values, trials[0][0])
    scores = _scores(filter, settings, trials, overall.part(0.1, 0.8)) * _PEAK / (white - black)
    value = settings[int(scores.argmax())]
    at_end = _is_at_end(value, settings)
    if at_end:
        warn(f"The best setting, {float(value):g}, is at the end of the range; try beyond it.")

    def compute(index: Index, _: Progress) -> list[Array]:
        return [_Subject.of(source, index, psfs).filtered(filter, value, output.dtype)]

    (data,) = loops.over(
        source, source.leading_axes, compute, [output], lazy=lazy, progress=overall.part(0.8, 1)
    )
    call = recorded_call(source, values=[value], metric=None, data_range=None) + ".image"
    return Tuned(source.result(data, source.axes, call), value, settings, scores, at_end)


@dataclass(frozen=True)
class _Subject:
    """A plane or a crop of it: as it came, for a user's filter, and as our own filters take it."""

    plane: Array
    span: Range
    noisy: Noisy

    @classmethod
    def of(cls, source: Source, index: Index, psfs: GivenPsf | None) -> _Subject:
        plane = source.plane(index)
        span = span_of(plane)
        colours = to_colours(plane, span)
        psf = None if psfs is None else psfs.at(index)
        return cls(plane, span, Noisy(colours, Signal.of(colours), psf))

    def cropped(self, window: Window) -> _Subject:
        noisy = replace(self.noisy, colours=self.noisy.colours[window].copy())
        return _Subject(self.plane[window].copy(), self.span, noisy)

    def filtered(self, function: Filter | str, value: Any, dtype: DTypeLike) -> Array:
        if isinstance(function, str):
            colours = DENOISERS[function].apply(self.noisy, float(value))
            return from_colours(colours, self.plane, self.span, dtype)
        result = np.asarray(function(self.plane.copy(), value))
        if result.shape != self.plane.shape or result.dtype.kind not in "buif":
            raise InputError(
                f"The filter returned {result.dtype} of shape {result.shape} for a plane of shape "
                f"{self.plane.shape}; make it return the filtered plane."
            )
        if not np.isfinite(result).all():
            raise InputError(f"The filter returned NaN or infinity at {value!r}; leave that out.")
        return to_dtype(_on_scale_of(self.plane, result), dtype)


def _on_scale_of(plane: Array, result: Array) -> Array:
    """Undo the scaling to 0..1 by which scikit-image's filters turn integers into floats."""
    values = result.astype(np.float64)
    if plane.dtype.kind not in "ui" or result.dtype.kind != "f":
        return values
    scaled = values * np.iinfo(plane.dtype).max
    return scaled if np.abs(scaled - plane).mean() < np.abs(values - plane).mean() else values


def _psfs_for(function: Filter | str, psf: PsfLike | None, source: Source) -> GivenPsf | None:
    if not callable(function):
        require_choice("filter", function, DENOISERS)
    if function == "deconvolution" and psf is None:
        raise InputError("Deconvolution needs a PSF; give one, such as psf=('disc', 3).")
    if function != "deconvolution" and psf is not None:
        raise InputError("Only the filter 'deconvolution' takes a PSF; leave the PSF out.")
    return None if psf is None else GivenPsf.of(psf, source)


def _trials(
    source: Source, psfs: GivenPsf | None, metric: str, progress: Progress
) -> list[tuple[_Subject, Judge]]:
    """Take crops with their judges from a few planes, spread evenly over the input."""
    indices = source.indices()
    count = min(len(indices), _CROPS)
    trials = []
    for number in progress.each(range(count), "Finding structure"):
        subject = _Subject.of(source, indices[(2 * number + 1) * len(indices) // (2 * count)], psfs)
        judges = judges_of(subject.noisy.colours, metric, math.ceil(_CROPS / count))
        trials += [(subject.cropped(judge.crop.padded), judge) for judge in judges]
    return trials


def _settings(
    function: Filter | str, values: Iterable[Any] | None, subject: _Subject
) -> tuple[Any, ...]:
    if values is None and isinstance(function, str):
        return tuple(DENOISERS[function].values(subject.noisy.signal))
    settings = tuple(values) if isinstance(values, Iterable) else ()
    if not settings:
        raise InputError("There are no values to try; list the filter's settings, as in [1, 2, 4].")
    for value in settings if isinstance(function, str) else ():
        require_between("value", value, *_VALUES)
    return settings


def _scores(
    function: Filter | str,
    settings: tuple[Any, ...],
    trials: list[tuple[_Subject, Judge]],
    progress: Progress,
) -> Array:
    """Return each setting's mean score, on the input's intensity scale.

    Of the judges' two views it takes the one in which filtering gains more. On thin lines the fine
    one prefers the noisy input, and on fine texture the coarse one does.
    """

    def mean_score(result_of: Callable[[_Subject], Array]) -> Array:
        scores = [judge(result_of(subject)) * np.ptp(subject.span) for subject, judge in trials]
        return np.asarray(np.mean(scores, 0))

    def score(value: Any) -> Array:
        return mean_score(lambda s: to_colours(s.filtered(function, value, np.float64), s.span))

    unfiltered = mean_score(lambda subject: subject.noisy.colours)
    if len(settings) > 1 and not unfiltered.any():
        raise InputError("The image has no structure to tune on; give a single value to apply.")
    # A user's filter may not be safe in threads.
    rows = parallel_map(score, settings, most=None if isinstance(function, str) else 1)
    scores = np.array(list(progress.each(rows, "Trying settings", len(settings))))
    gains = scores.max(0) / np.where(unfiltered > 0, unfiltered, np.inf)
    return scores[:, int(gains.argmax())]


def _is_at_end(value: Any, settings: tuple[Any, ...]) -> bool:
    numbers = all(isinstance(setting, Real) for setting in settings)
    return numbers and len(set(settings)) > 1 and value in (min(settings), max(settings))
