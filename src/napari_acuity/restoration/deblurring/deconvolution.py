"""Deconvolution with a known PSF."""

from __future__ import annotations

from typing import Annotated

from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.description import Between, described, recorded_call
from napari_acuity.core.errors import warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.restoration.checking import check_sharpening, psf_reach
from napari_acuity.restoration.colours import from_colours, span_of, to_colours
from napari_acuity.restoration.deblurring.given_psf import GivenPsf, PsfLike
from napari_acuity.restoration.deblurring.hyper_laplacian import STRENGTHS, deconvolve_plane
from napari_acuity.restoration.deblurring.statistics import Signal


@described()
def deconvolve(
    image: ImageLike,
    psf: PsfLike,
    *,
    smoothing: Annotated[float, Between(*STRENGTHS)] = 1.0,
    axes: str | None = None,
    dtype: DTypeLike | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> LikeInput:
    """Remove a known blur from each plane.

    The smoothing follows each plane's noise. A warning says so if the result has more noise or
    ringing than new detail.

    Parameters
    ----------
    image : array or Acquisition
        Grey or RGB, on any intensity scale.
    psf : array, Acquisition, ("disc", radius) or ("gaussian", sigma)
        The image of a single point, or a shape with its size in pixels. The image may have any sum,
        and its centre is the pixel ``shape // 2``. A stack gives each plane or channel its own PSF.
    smoothing : float
        The strength of the smoothing. 1 suits the noise; more reduces ringing, less keeps texture.
    axes : str, optional
        One letter for each axis, such as ``"ZYX"``.
    dtype : dtype, optional
        The type of the result, by default the input's. A float keeps peaks that would be clipped.
    lazy : bool
        Return a dask array, and compute nothing yet.
    progress : callable, optional
        Gets the fraction done and the step's name, and cancels by returning False.

    Returns
    -------
    array or Acquisition
        The sharp image, on the input's intensity scale.

    References
    ----------
    Krishnan and Fergus 2009, Fast image deconvolution using hyper-Laplacian priors.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.ndimage import gaussian_filter
    >>> square = np.pad(np.ones((24, 24)), 20)
    >>> blurred = gaussian_filter(square, 2)
    >>> sharp = deconvolve(blurred, ("gaussian", 2))
    >>> bool(np.abs(sharp - square).mean() < np.abs(blurred - square).mean() / 2)
    True
    """
    source = Source.of(image, axes)
    psfs = GivenPsf.of(psf, source)
    output = loops.Output.picture(source, dtype)

    def compute(index: Index, progress: Progress) -> list[Array]:
        plane = source.plane(index)
        span = span_of(plane)
        colours = to_colours(plane, span)
        kernel = psfs.at(index)
        signal = Signal.of(colours).knowing_blur(colours, kernel)
        sharp = deconvolve_plane(colours, kernel, signal, strength=smoothing, progress=progress)
        check_deconvolution(colours, sharp, kernel, signal, source.describe(index))
        return [from_colours(sharp, plane, span, output.dtype)]

    (data,) = loops.map_positions(
        source, source.leading_axes, compute, [output], lazy=lazy, progress=progress
    )
    call = recorded_call(source)
    return source.result(data, source.axes, call)


def check_deconvolution(plane: Array, sharp: Array, psf: Array, signal: Signal, where: str) -> None:
    """Warn if deconvolution by a given PSF has harmed a float32 plane."""
    if signal.is_sharper_than_psf:
        warn(
            f"There is fine detail in {where} that this PSF would have removed, so the result is "
            "not reliable. Give a narrower PSF."
        )
        return
    check_sharpening(plane, sharp, psf_reach(psf)).warn(
        where,
        noise="Use more smoothing.",
        ringing="The PSF is probably too wide or of the wrong shape. Try a narrower PSF, or more "
        "smoothing.",
    )
