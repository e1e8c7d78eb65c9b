"""Removing a blur that is not known, whether uniform or varying over the image."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import (
    Between,
    Unit,
    UsedBy,
    current_settings,
    described,
    recorded_call,
)
from napari_acuity.core.errors import collect_warnings, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import Range, visible_range
from napari_acuity.maps.defocus.defocus_map import MAX_RADII
from napari_acuity.maps.defocus.lens import PsfSetting
from napari_acuity.maps.defocus.radius import NATIVE_RADIUS
from napari_acuity.maps.microscopy import SCALES
from napari_acuity.restoration.colours import from_colours, to_colours
from napari_acuity.restoration.deblurring import methods
from napari_acuity.restoration.deblurring.blind.photographs import may_have_gamma
from napari_acuity.restoration.deblurring.blind.psf_shape import trimmed
from napari_acuity.restoration.deblurring.blind.sharp_parts import has_blurred_part
from napari_acuity.restoration.deblurring.hyper_laplacian import STRENGTHS

_BY_ESTIMATED_PSF = UsedBy("uniform", "patches", "levels")


@dataclass(frozen=True)
class Deblurred:
    """The result of `deblur`. A field is None if the chosen method does not estimate it.

    Attributes
    ----------
    image : array or Acquisition
        The deblurred image.
    psf : float32 array or Acquisition
        The estimated PSFs. A plane has one ("uniform"), or several side by side. These are laid out
        like the patches ("patches"), or run from the least blurred level to the most, followed by
        that of the sharp level if it was asked for ("levels"). An unused PSF is a single point.
    labels : uint8 array or Acquisition
        Which PSF changed each pixel. They are counted from 1 along rows, and 0 means unchanged.
    radius : float32 array or Acquisition
        The defocus radius in pixels.
    blur : float32 array or Acquisition
        The blur map, from 0 to 1.
    """

    image: LikeInput
    psf: Annotated[LikeInput | None, _BY_ESTIMATED_PSF] = None
    labels: Annotated[LikeInput | None, UsedBy("patches", "levels")] = None
    radius: Annotated[LikeInput | None, UsedBy("defocus")] = None
    blur: Annotated[LikeInput | None, UsedBy("unsharp")] = None


@described()
def deblur(
    image: ImageLike,
    *,
    method: Literal["uniform", "patches", "levels", "defocus", "unsharp"] = "uniform",
    psf_size: Annotated[int | None, Unit("px"), _BY_ESTIMATED_PSF] = None,
    smoothing: Annotated[
        float, Between(*STRENGTHS), UsedBy("uniform", "patches", "levels", "defocus")
    ] = 1.0,
    region: Annotated[Window | None, UsedBy("uniform", "levels")] = None,
    levels: Annotated[int, Between(1, 8, whole=True), UsedBy("levels")] = 2,
    include_sharp: Annotated[bool, UsedBy("levels")] = False,
    lens: Annotated[PsfSetting, UsedBy("defocus")] = "disc",
    max_radius: Annotated[
        float, Between(*MAX_RADII), Unit("px"), UsedBy("defocus")
    ] = NATIVE_RADIUS,
    amount: Annotated[float, Between(0.1, 10), UsedBy("unsharp")] = 2.0,
    scale: Annotated[float, Between(*SCALES), UsedBy("patches", "levels", "unsharp")] = 1.0,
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
        The kind of blur to remove. "uniform" estimates one PSF for the whole image, as for camera
        shake. "defocus" estimates a defocus radius at each pixel. "patches" estimates one PSF for
        each blurred patch, and "levels" one for each level of blur. "unsharp" is an unsharp mask
        that follows the blur map.
    psf_size : int, optional
        The side of a PSF in pixels, rounded up to odd. It must hold the whole blur. By default
        "uniform" finds it automatically, and the other methods use 21.
    smoothing : float
        The strength of the smoothing. 1 is matched to the noise. Higher values reduce ringing, and
        lower values keep more texture.
    region : (slice, slice), optional
        The rectangle in which the PSF is estimated. With "levels", it is used for the level of
        blur that the rectangle shows. Write it as ``np.s_[top:bottom, left:right]``.
    levels : int
        Number of blur levels.
    include_sharp : bool
        Also deblur the part that looks sharp.
    lens : {"disc", "gaussian"}, float, or arrays
        The shape of the defocus blur, like ``psf`` in `defocus_map`.
    max_radius : float
        The largest defocus radius to try, in pixels.
    amount : float
        The strength of the sharpening where the blur is greatest.
    scale : float
        How oversampled the image is. Use 2 if edges in perfect focus are 6 pixels wide instead
        of 3.
    axes : str, optional
        One letter for each axis, such as ``"ZYX"``.
    data_range : (float, float), optional
        The values of black and white. The maps use them to decide which blur is visible.
    dtype : dtype, optional
        The data type of the result, by default the input's. A float keeps peaks from clipping.
    lazy : bool
        Return dask arrays, and compute nothing yet.
    progress : callable, optional
        Called with the fraction done and the name of the step. Return ``False`` to cancel.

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
    settings = {**current_settings(), "try_gamma": may_have_gamma(source.dtype, source.plane_shape)}
    deblurrer = methods.deblurrer_for(method, source.plane_shape[:2], settings)
    span, _ = visible_range(source, data_range)
    picture = loops.Output.picture(source, dtype)

    def compute(index: Index, part: Progress) -> list[Array]:
        plane = source.plane(index)
        colours = to_colours(plane, span)
        with collect_warnings() as messages:
            restored, *estimates = deblurrer.restore(colours, source.describe(index), part)
        for message in messages:
            warn(message)
        if not messages and np.array_equal(restored, colours):
            _warn_of_no_change(colours, method, source.describe(index))
        return [from_colours(restored, plane, span, picture.dtype), *estimates]

    outputs = {"image": picture, **deblurrer.estimates}
    parts = loops.map_positions(
        source, source.leading_axes, compute, [*outputs.values()], lazy=lazy, progress=progress
    )
    if deblurrer.psf_sizes and not lazy:
        parts[1] = trimmed(parts[1], deblurrer.psf_sizes)
    call = recorded_call(source)
    axes_of = {"image": source.axes, "psf": source.leading_axes + "YX"}
    return Deblurred(
        **{
            name: source.result(
                part, axes_of.get(name, without(source.axes, "S")), f"{call}.{name}"
            )
            for name, part in zip(outputs, parts, strict=True)
        }
    )


def _warn_of_no_change(colours: Array, method: str, where: str) -> None:
    message = f"No blur to remove was found in {where}, so it is unchanged."
    if method != "defocus" and has_blurred_part(colours):
        message += (
            f" A part of it looks blurred, but method '{method}' could not estimate that blur. "
            "If that part is out of focus, use method 'defocus'."
        )
    warn(message)
