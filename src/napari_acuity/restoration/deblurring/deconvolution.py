"""Deconvolution with a known PSF."""

from __future__ import annotations

from typing import Annotated

from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.description import Between, described, recorded_call
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.restoration.colours import from_colours, span_of, to_colours
from napari_acuity.restoration.deblurring.given_psf import GivenPsf, PsfLike
from napari_acuity.restoration.deblurring.hyper_laplacian import STRENGTHS, deconvolve_plane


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
    """Undo a known blur, plane by plane, under a hyper-Laplacian prior on the gradients.

    Parameters
    ----------
    image : array or Acquisition
        Grey or RGB, on any intensity scale.
    psf : array, Acquisition, ("disc", radius) or ("gaussian", sigma)
        The image of a point at its pixel ``shape // 2``, of any sum; or a shape with its size in
        pixels. A stack gives each plane or each channel its own.
    smoothing : float
        Multiplies the strength of the prior, which is set from each plane's noise.
    axes : str, optional
        A letter an axis, such as ``"ZYX"``.
    dtype : dtype, optional
        Of the result, by default the input's. A float keeps peaks that would clip.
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

    def compute(index: Index, share: Progress) -> list[Array]:
        plane = source.plane(index)
        span = span_of(plane)
        colours = to_colours(plane, span)
        sharp = deconvolve_plane(colours, psfs.at(index), strength=smoothing, progress=share)
        return [from_colours(sharp, plane, span, output.dtype)]

    (data,) = loops.over(
        source, source.leading_axes, compute, [output], lazy=lazy, progress=progress
    )
    call = recorded_call(source)
    return source.result(data, source.axes, call)
