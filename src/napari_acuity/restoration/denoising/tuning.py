"""Finding a filter's best setting without a reference image."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.description import described, recorded_call
from napari_acuity.core.errors import InputError, require_between, require_choice, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import Range, nominal_range
from napari_acuity.restoration.colours import to_colours
from napari_acuity.restoration.deblurring.deconvolution import check_deconvolution
from napari_acuity.restoration.deblurring.given_psf import GivenPsf, PsfLike
from napari_acuity.restoration.denoising.denoisers import BEST_FILTER, DENOISERS
from napari_acuity.restoration.denoising.search import Search
from napari_acuity.restoration.denoising.subject import Filter, Subject

_VALUES = (0.001, 1000)  # the range that the named filters accept
_PEAK = 255  # Q is stated on 0..255
_HARM = -0.1  # an error that grows by less than this fraction may be the estimate's own error
_LEAST_GAIN = 0.01  # of the error; a filter that never removes more is not a denoiser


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
        The score of each setting. Higher is better. Unless a metric was named, it is the estimated
        fraction of the squared error that the filter removes.
    at_end : bool
        Whether `value` is the smallest or the largest of several. A better one may then lie beyond.
    """

    image: LikeInput
    value: Any
    values: tuple[Any, ...]
    scores: Array
    at_end: bool


@described()
def denoise(
    image: ImageLike,
    *,
    axes: str | None = None,
    dtype: DTypeLike | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> Tuned:
    """Remove noise. No setting is needed.

    It measures the photon noise and the grain of each plane, and applies the collaborative filter
    at the strength that leaves the least error. The mean brightness is kept.

    Parameters
    ----------
    image : array or Acquisition
        The noisy input, grey or RGB.
    axes : str, optional
        One letter for each axis, such as ``"ZYX"``.
    dtype : dtype, optional
        The type of the result, by default the input's. A float keeps fractions of a grey level.
    lazy : bool
        Find the strength now, and return the image as a dask array.
    progress : callable, optional
        Gets the fraction done and the step's name, and cancels by returning False.

    Returns
    -------
    Tuned

    References
    ----------
    Dabov, Foi, Katkovnik and Egiazarian 2007, Image denoising by sparse 3-D transform-domain
    collaborative filtering.

    Examples
    --------
    >>> import numpy as np
    >>> light = np.pad(np.full((32, 32), 40.0), 16, constant_values=5)
    >>> counts = np.random.default_rng(0).poisson(light)
    >>> clean = denoise(counts, dtype="float32").image
    >>> bool((clean - light).std() < (counts - light).std() / 3)
    True
    """
    return tune(image, BEST_FILTER, axes=axes, dtype=dtype, lazy=lazy, progress=progress)


@described()
def tune(
    image: ImageLike,
    filter: Filter | str,  # noqa: A002
    values: Iterable[Any] | None = None,
    *,
    metric: Literal["q", "qpro"] | None = None,
    psf: PsfLike | None = None,
    axes: str | None = None,
    data_range: Range | None = None,
    dtype: DTypeLike | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> Tuned:
    """Find the best setting of a filter without a reference image, and apply it.

    One setting is used for the whole input. A large input is judged on a few detailed crops.

    Parameters
    ----------
    image : array or Acquisition
        The noisy input, grey or RGB.
    filter : callable or str
        ``filter(plane, value)``, which returns a plane of the same shape; or one of
        ``"collaborative"``, ``"non-local-means"``, ``"total-variation"``, ``"wavelet"``,
        ``"bilateral"``, ``"gaussian"`` and ``"deconvolution"``.
    values : iterable, optional
        The settings to try. A named filter has a range of its own, which follows the noise.
    metric : {"q", "qpro"}, optional
        Judge each result by its structure, instead of by its estimated error. Qpro also counts
        curved structure, and is slower.
    psf : array, Acquisition or tuple, optional
        The blur for the filter ``"deconvolution"``, as in `deconvolve`.
    axes : str, optional
        One letter for each axis, such as ``"ZYX"``.
    data_range : (float, float), optional
        The values of black and white, by default the dtype's. They only scale the scores of a
        metric.
    dtype : dtype, optional
        The type of the result, by default the input's.
    lazy : bool
        Find the setting now, and return the image as a dask array.
    progress : callable, optional
        Gets the fraction done and the step's name, and cancels by returning False.

    Returns
    -------
    Tuned

    References
    ----------
    Ramani, Blu and Unser 2008 (the estimated error). X. Zhu 2013, sections 3.5 and 5.2.2 (Q).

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

    def subject_at(index: Index) -> Subject:
        return Subject.of(source.plane(index), None if psfs is None else psfs.at(index))

    search = Search(filter, source, subject_at)
    settings = _settings(filter, values, lambda: subject_at(search.indices[0]))
    scores = _scores(
        search, filter, settings, metric, _PEAK / (white - black), overall.part(0, 0.6)
    )
    value = settings[int(scores.argmax())]
    at_end = _is_at_end(value, settings)
    # On pure noise or a clean image, the best filter's own range rightly ends at its limit.
    if at_end and not (filter == BEST_FILTER and values is None):
        warn(
            f"The best setting, {float(value):g}, is at the end of the range. "
            "Give values beyond it to find out whether they are better."
        )

    def compute(index: Index, progress: Progress) -> list[Array]:
        subject = subject_at(index)
        result, noisy = subject.filtered(filter, value, output.dtype, progress), subject.noisy
        if noisy.psf is not None:
            sharp = to_colours(result, subject.span)
            check_deconvolution(
                noisy.colours, sharp, noisy.psf, noisy.signal, source.describe(index)
            )
        return [result]

    (data,) = loops.map_positions(
        source, source.leading_axes, compute, [output], lazy=lazy, progress=overall.part(0.6, 1)
    )
    call = recorded_call(source, values=[value], metric=None, data_range=None) + ".image"
    return Tuned(source.result(data, source.axes, call), value, settings, scores, at_end)


def _scores(
    search: Search,
    function: Filter | str,
    settings: tuple[Any, ...],
    metric: str | None,
    q_scale: float,
    progress: Progress,
) -> Array:
    """Score each setting, and warn if even the best one does harm."""
    if metric is not None:
        scores = q_scale * search.structure(metric, settings, progress.part(0, 0.85))
        if isinstance(function, str) and len(settings) > 1:  # a user's filter may mean to sharpen
            best = settings[int(scores.argmax())]
            if search.error_removed([best], progress.part(0.85, 1))[0] < _HARM:
                warn(
                    f"The setting that {metric!r} prefers, {best:g}, probably makes the image "
                    "worse. Leave the metric out, to judge by the estimated error."
                )
        return scores
    scores = search.error_removed(settings, progress)
    if callable(function) and len(settings) > 1 and scores.max() < _LEAST_GAIN:
        warn(
            "The filter does not reduce the noise at any of these settings, so they were judged "
            "by the metric Q. If the filter is meant to sharpen, set metric='q'."
        )
        return q_scale * search.structure("q", settings, progress.part(1, 1))
    if function == BEST_FILTER and len(settings) > 1 and scores.max() < _LEAST_GAIN:
        warn(
            "No noise to remove was found. If the image looks noisy, its grain is too coarse to "
            "tell from the scene: use it at its original size, and before any compression."
        )
    elif isinstance(function, str) and function != "deconvolution" and scores.max() < _HARM:
        warn("The filter probably removes more detail than noise. Try smaller values.")
    return scores


def _psfs_for(function: Filter | str, psf: PsfLike | None, source: Source) -> GivenPsf | None:
    if not callable(function):
        require_choice("filter", function, DENOISERS)
    if function == "deconvolution" and psf is None:
        raise InputError("Deconvolution needs a PSF; give one, such as psf=('disc', 3).")
    if function != "deconvolution" and psf is not None:
        raise InputError("Only the filter 'deconvolution' takes a PSF; leave the PSF out.")
    return None if psf is None else GivenPsf.of(psf, source)


def _settings(
    function: Filter | str, values: Iterable[Any] | None, subject: Callable[[], Subject]
) -> tuple[Any, ...]:
    if values is None and isinstance(function, str):
        return tuple(DENOISERS[function].values(subject().noisy.signal))
    settings = tuple(values) if isinstance(values, Iterable) else ()
    if not settings:
        raise InputError("There are no values to try; list the filter's settings, as in [1, 2, 4].")
    for value in settings if isinstance(function, str) else ():
        require_between("value", value, *_VALUES)
    return settings


def _is_at_end(value: Any, settings: tuple[Any, ...]) -> bool:
    numbers = all(isinstance(setting, Real) for setting in settings)
    return numbers and len(set(settings)) > 1 and value in (min(settings), max(settings))
