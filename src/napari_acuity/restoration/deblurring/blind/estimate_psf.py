"""Estimating the PSF from the blurred image alone."""

from __future__ import annotations

from numbers import Integral
from typing import Annotated

import numpy as np

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.description import Unit, described, recorded_call
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.regions import checked_region
from napari_acuity.core.source import Index, Source
from napari_acuity.restoration.colours import span_of, to_colours
from napari_acuity.restoration.deblurring.blind.sparse_edges import learn_psf
from napari_acuity.restoration.deblurring.statistics import Signal

PSF_SIZE = 31  # px; holds most camera shake
_SMALLEST_SIZE = 3
_ROOM = 3  # the PSFs that must fit side by side in what they are learnt from


@described()
def estimate_psf(
    image: ImageLike,
    size: Annotated[int | None, Unit("px")] = None,
    *,
    region: Window | None = None,
    axes: str | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> LikeInput:
    """Estimate the blur that is common to a whole plane, from its edges.

    Parameters
    ----------
    image : array or Acquisition
        Grey or RGB, on any intensity scale.
    size : int, optional
        The side of the PSF in pixels, which must hold the whole blur. By default 31, or what a
        small image has room for.
    region : (slice, slice), optional
        The rectangle to learn from, as ``np.s_[top:bottom, left:right]``.
    axes : str, optional
        A letter an axis, such as ``"ZYX"``.
    lazy : bool
        Return a dask array, and compute nothing yet.
    progress : callable, optional
        Gets the fraction done and the step's name, and cancels by returning False.

    Returns
    -------
    array or Acquisition
        A float32 PSF for each plane, which sums to 1 and has its centre of mass at ``size // 2``.
        That of a sharp plane is a single point.

    References
    ----------
    Xu, Zheng and Jia 2013, Unnatural L0 sparse representation for natural image deblurring.

    Examples
    --------
    >>> from scipy.ndimage import uniform_filter1d
    >>> from skimage.data import camera
    >>> streaked = uniform_filter1d(camera()[60:220, 160:320], 7, axis=1)
    >>> psf = estimate_psf(streaked, 11)
    >>> int((psf.sum(axis=0) > 0.07).sum())
    7
    """
    source = Source.of(image, axes)
    window = checked_region(region, source.plane_shape)
    side = checked_size(size, PSF_SIZE, window)
    odd = side - 1 + side % 2

    def compute(index: Index, share: Progress) -> list[Array]:
        plane = source.plane(index, window)
        colours = to_colours(plane, span_of(plane))
        psf = learn_psf(colours, odd, Signal.of(colours), progress=share)
        return [np.pad(psf, (side - odd, 0))]

    output = loops.Output((side, side), np.float32)
    (data,) = loops.over(
        source, source.leading_axes, compute, [output], lazy=lazy, progress=progress
    )
    call = recorded_call(source, size=side, region=region and window)
    return source.result(data, source.leading_axes + "YX", call)


def checked_size(size: int | None, default: int, window: Window) -> int:
    """Return the side of a PSF that can be learnt from a window."""
    height, width = window_shape(window)
    most = min(height, width) // _ROOM
    if most < _SMALLEST_SIZE:
        least = _ROOM * _SMALLEST_SIZE
        raise InputError(
            f"{height} x {width} pixels are too few to learn a PSF from; "
            f"give at least {least} x {least}."
        )
    if size is None:
        return min(default, most - 1 + most % 2)
    if not isinstance(size, Integral) or not _SMALLEST_SIZE <= size <= most:
        raise InputError(
            f"A PSF of size {size!r} cannot be learnt from {height} x {width} pixels; "
            f"give a whole number from {_SMALLEST_SIZE} to {most}."
        )
    return int(size)
