"""Removing a blur that is not known, whether uniform or varying over the image."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.errors import InputError, require_between, require_choice, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import Range, visible_range
from napari_acuity.maps.blur.blur_map import SCALES
from napari_acuity.maps.defocus.lens import PsfSetting
from napari_acuity.maps.defocus.radius import NATIVE_RADIUS
from napari_acuity.restoration.colours import from_colours, to_colours
from napari_acuity.restoration.deblurring import plans
from napari_acuity.restoration.deblurring.hyper_laplacian import STRENGTHS


@dataclass(frozen=True)
class Deblurred:
    """The result of `deblur`. What its method does not estimate is None.

    Attributes
    ----------
    image : array or Acquisition
        The deblurred image.
    psf : float32 array or Acquisition
        For each plane, its PSF ("uniform"), or its PSFs side by side: laid out as the patches
        are ("patches"), or from the least blurred level to the most, and then that of the sharp
        level if it was asked for ("levels"). One that was not needed is a single point.
    labels : uint8 array or Acquisition
        Which of those PSFs changed each pixel, counted from 1 along rows. 0 was left as it was.
    radius : float32 array or Acquisition
        The defocus radius in pixels ("defocus").
    blur : float32 array or Acquisition
        The blur map, from 0 to 1 ("unsharp").
    """

    image: LikeInput
    psf: LikeInput | None = None
    labels: LikeInput | None = None
    radius: LikeInput | None = None
    blur: LikeInput | None = None


def deblur(
    image: ImageLike,
    *,
    method: str = "uniform",
    psf_size: int | None = None,
    smoothing: float = 1.0,
    region: Window | None = None,
    levels: int = 2,
    include_sharp: bool = False,
    lens: PsfSetting = "disc",
    max_radius: float = NATIVE_RADIUS,
    amount: float = 2.0,
    scale: float = 1.0,
    axes: str | None = None,
    data_range: Range | None = None,
    dtype: DTypeLike | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> Deblurred:
    """Estimate the blur of each plane, and remove it.

    Parameters
    ----------
    image : array or Acquisition
        A grey or colour image, or a series of them.
    method : {"uniform", "patches", "levels", "defocus", "unsharp"}
        One PSF for the plane; one for each blurred patch; one for each level of blur; a defocus
        radius at each pixel; or an unsharp mask that follows the blur map.
    psf_size : int, optional
        The side of a PSF in pixels, rounded up to odd. By default 31 for "uniform", else 21.
    smoothing : float
        As in `deconvolve`.
    region : (slice, slice), optional
        The rectangle to learn from, as ``np.s_[top:bottom, left:right]``: the plane's PSF for
        "uniform", that of the rectangle's own level for "levels".
    levels : int
        For "levels": into how many the blurred part is divided.
    include_sharp : bool
        For "levels": also deblur the part that looks sharp.
    lens, max_radius
        For "defocus": ``psf`` and ``max_radius`` of `defocus_map`.
    amount : float
        For "unsharp": the strength where the blur is greatest.
    scale : float
        For "patches", "levels" and "unsharp": how oversampled the image is, as in `blur_map`.
    axes : str, optional
        A letter an axis, such as ``"ZYX"``.
    data_range : (float, float), optional
        The values of black and white, by which the maps judge what is visible.
    dtype : dtype, optional
        Of the result, by default the input's. A float keeps peaks that would clip.
    lazy : bool
        Return dask arrays, and compute nothing yet.
    progress : callable, optional
        Gets the fraction done and the step's name, and cancels by returning False.

    Returns
    -------
    Deblurred

    References
    ----------
    T. Zhu 2016, chapter 5 ("patches" is SPID-I, "levels" SPID-II). X. Zhu 2013, sections 4.4.1
    and 5.2.3 ("defocus") and 1.2.1 ("unsharp").

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> from skimage.data import gravel
    >>> image = gravel()[:96, :256].copy()
    >>> image[:, 128:] = gaussian_filter(image, 2)[:, 128:]
    >>> changed = deblur(image, method="levels", psf_size=11).image != image
    >>> bool(changed[:, :96].any()), bool(changed[:, 160:].any())
    (False, True)
    """
    source = Source.of(image, axes)
    selecting = {"psf_size": psf_size, "smoothing": smoothing, "scale": scale}
    by_level = {"region": region, "levels": levels, "include_sharp": include_sharp}
    methods: dict[str, tuple[Callable[..., plans.Plan], dict[str, Any]]] = {
        "uniform": (
            plans.uniform,
            {"psf_size": psf_size, "smoothing": smoothing, "region": region},
        ),
        "patches": (plans.patches, selecting),
        "levels": (plans.levels, selecting | by_level),
        "defocus": (
            plans.defocus,
            {"smoothing": smoothing, "lens": lens, "max_radius": max_radius},
        ),
        "unsharp": (plans.unsharp, {"amount": amount, "scale": scale}),
    }
    require_choice("method", method, methods)
    require_between("smoothing", smoothing, *STRENGTHS)
    require_between("scale", scale, *SCALES)
    planner, settings = methods[method]
    if region is not None and "region" not in settings:
        raise InputError(f"{method!r} learns from no region; use 'uniform' or 'levels'.")
    plan = planner(source.plane_shape[:2], **settings)
    span, _ = visible_range(source, data_range)
    picture = loops.Output.picture(source, dtype)

    def compute(index: Index, share: Progress) -> list[Array]:
        plane = source.plane(index)
        colours = to_colours(plane, span)
        restored, *estimates = plan.restore(colours, share)
        if np.array_equal(restored, colours):
            warn(f"No blur to remove was found in {source.describe(index)}; it is unchanged.")
        return [from_colours(restored, plane, span, picture.dtype), *estimates]

    outputs = {"image": picture, **plan.estimates}
    parts = loops.over(
        source, source.leading_axes, compute, [*outputs.values()], lazy=lazy, progress=progress
    )
    call = source.call("deblur", method=method, **settings, data_range=data_range, dtype=dtype)
    axes_of = {"image": source.axes, "psf": source.leading_axes + "YX"}
    return Deblurred(
        **{
            name: source.result(
                part, axes_of.get(name, without(source.axes, "S")), f"{call}.{name}"
            )
            for name, part in zip(outputs, parts, strict=True)
        }
    )
