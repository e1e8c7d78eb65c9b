"""Estimating the PSF from the blurred image alone."""

from __future__ import annotations

from numbers import Integral
from typing import Annotated

import numpy as np

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.description import Unit, described, recorded_call
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window, window_shape
from napari_acuity.core.regions import checked_region
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import nominal_range
from napari_acuity.restoration.colours import span_of, to_colours
from napari_acuity.restoration.deblurring.blind.photographs import may_have_gamma
from napari_acuity.restoration.deblurring.blind.psf_shape import in_square, is_point, trimmed
from napari_acuity.restoration.deblurring.blind.search import search_psf
from napari_acuity.restoration.deblurring.blind.sharp_parts import has_blurred_part

_AUTOMATIC_SIZES = (31, 45, 63, 91, 127)  # px; the first holds most camera shake
_SMALLEST_SIZE = 3
_ROOM = 3  # PSFs that must fit side by side in the image
_ROOM_TO_GROW = 4  # the same, before a larger size is tried automatically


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

    A warning says if the PSF is uncertain, if it touches the border of its square, or if only a
    part of the plane is blurred.

    Parameters
    ----------
    image : array or Acquisition
        Grey or RGB, on any intensity scale.
    size : int, optional
        The side of the PSF in pixels, which must hold the whole blur. By default it is found
        automatically, from 31 to 127 or as far as the image has room. A lazy result is then padded
        with zeros to the largest size.
    region : (slice, slice), optional
        The rectangle to estimate from, as ``np.s_[top:bottom, left:right]``.
    axes : str, optional
        One letter for each axis, such as ``"ZYX"``.
    lazy : bool
        Return a dask array, and compute nothing yet.
    progress : callable, optional
        Called with the fraction done and the name of the step. Return ``False`` to cancel.

    Returns
    -------
    array or Acquisition
        A float32 PSF for each plane, which sums to 1 and has its centre of mass at ``size // 2``.
        The PSF of a plane that is sharp, even in part, is a single point.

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
    sides = sizes_to_try(size, window)
    odd = [side - 1 + side % 2 for side in sides]
    try_gamma = may_have_gamma(source.dtype, source.plane_shape)

    def compute(index: Index, part: Progress) -> list[Array]:
        plane = source.plane(index, window)
        span = nominal_range(np.uint8) if plane.dtype == np.uint8 else span_of(plane)
        colours, where = to_colours(plane, span), source.describe(index)
        estimate = search_psf(colours, odd, try_gamma, part)
        estimate.warn(where, "size")
        if is_point(estimate.psf) and has_blurred_part(colours):
            warn(
                f"No blur that covers the whole of {where} was found, so its PSF is a single "
                "point. A part of it looks blurred. To get the PSF of that part, use it as region."
            )
        return [in_square(estimate.psf, sides[-1])]

    output = loops.Output((sides[-1], sides[-1]), np.float32)
    (data,) = loops.map_positions(
        source, source.leading_axes, compute, [output], lazy=lazy, progress=progress
    )
    call = recorded_call(source, region=region and window)
    return source.result(data if lazy else trimmed(data, sides), source.leading_axes + "YX", call)


def sizes_to_try(size: int | None, window: Window) -> list[int]:
    """Return the given size of a PSF, or else the sizes that a window has room for."""
    smallest = checked_size(size, _AUTOMATIC_SIZES[0], window)
    most = min(window_shape(window)) // _ROOM_TO_GROW if size is None else 0
    return [smallest, *(larger for larger in _AUTOMATIC_SIZES[1:] if larger <= most)]


def checked_size(size: int | None, default: int, window: Window) -> int:
    """Return the side of a PSF that can be estimated from a window."""
    height, width = window_shape(window)
    most = min(height, width) // _ROOM
    if most < _SMALLEST_SIZE:
        least = _ROOM * _SMALLEST_SIZE
        raise InputError(
            f"{height} x {width} pixels are too few to estimate a PSF. "
            f"Use at least {least} x {least}."
        )
    if size is None:
        return min(default, most - 1 + most % 2)
    if not isinstance(size, Integral) or not _SMALLEST_SIZE <= size <= most:
        raise InputError(
            f"A PSF of size {size!r} cannot be estimated from {height} x {width} pixels. "
            f"Use a whole number from {_SMALLEST_SIZE} to {most}."
        )
    return int(size)
