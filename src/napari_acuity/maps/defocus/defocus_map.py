"""How far out of focus each pixel is (X. Zhu 2013, sections 4.2 and 4.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from napari_acuity.core import loops
from napari_acuity.core.acquisition import Acquisition, pixel_size
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.errors import InputError, require_between, warn
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import Range, bounded, luminance, normalise, visible_range
from napari_acuity.maps.defocus.lens import PsfSetting, lens_of
from napari_acuity.maps.defocus.radius import NATIVE_RADIUS, Evidence
from napari_acuity.maps.defocus.saturation import saturated_detail
from napari_acuity.maps.microscopy import automatic_scale, is_empty

IN_FOCUS_RADIUS = 2.0  # px, τ of section 4.4
MAX_RADII = (1, 64)
SMALLEST_SIDE = 16  # px; a smaller image has too few frequencies

_MOST_SATURATED = 0.7  # of a plane's detail, that may be at max_radius without a warning
_NEVER = 2 * MAX_RADII[1]  # above every threshold


@dataclass(frozen=True)
class DefocusMap:
    """The result of `defocus_map`. Each part has the image's axes, except S.

    Attributes
    ----------
    radius : float32 array
        The radius of the blur, in pixels. In an empty plane it is the largest radius tried.
    in_focus : bool array
        The in-focus segmentation.
    least_threshold : float32 array
        The lowest threshold at which a pixel is in focus. ``least_threshold <= t`` is `in_focus`
        for any other threshold ``t``, without computing again. In an empty plane it is above
        every threshold.
    threshold : float
        The threshold of `in_focus`, in pixels.
    """

    radius: LikeInput
    in_focus: LikeInput
    least_threshold: LikeInput
    threshold: float = IN_FOCUS_RADIUS

    @property
    def radius_um(self) -> Acquisition | None:
        """The radius in µm, or None unless the image was calibrated along Y and X."""
        radius = self.radius
        if not isinstance(radius, Acquisition) or (pixel := pixel_size(radius)) is None:
            return None
        return replace(radius, data=radius.data * pixel, call=f"{radius.call}_um")


@described()
def defocus_map(
    image: ImageLike,
    *,
    psf: PsfSetting = "disc",
    max_radius: Annotated[float, Between(*MAX_RADII), Unit("px")] = NATIVE_RADIUS,
    threshold: Annotated[float | None, Between(0, MAX_RADII[1]), Unit("px")] = None,
    noise_sigma: Annotated[float | None, Between(0)] = None,
    axes: str | None = None,
    data_range: Range | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> DefocusMap:
    """Estimate the radius of the defocus blur at each pixel, one plane at a time.

    Parameters
    ----------
    image : array or Acquisition
        A grey or colour image, or a series of them.
    psf : {"disc", "gaussian"}, float, or arrays
        The shape of the blur. A number is an exponential-power shape, from -1 (a disc) through 0
        (Gaussian) to 1 (Laplacian). Arrays are a lens's own PSFs, measured at a few amounts of
        defocus with the image's pixel size. The radius is always that of the disc with the same
        second moment, which for a Gaussian is 2 σ.
    max_radius : float
        The largest radius to try, in pixels. Above 8, the map gets coarser in proportion.
    threshold : float, optional
        The largest radius that counts as in focus, in pixels. The default is 2 for a photograph.
        For an oversampled microscope image it is higher, and `max_radius` is at least twice it.
    noise_sigma : float, optional
        The noise's standard deviation, in the image's units. By default it is estimated.
    axes : str, optional
        The image's axes, such as ``"TYX"``.
    data_range : (float, float), optional
        The values of black and white.
    lazy : bool
        Return dask arrays, and compute nothing yet.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Returns
    -------
    DefocusMap

    References
    ----------
    X. Zhu (2013), Measuring Spatially Varying Blur and Its Application in Digital Image
    Restoration, sections 4.2, 4.3 and 5.2.3.

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> from skimage.data import grass
    >>> blurred = gaussian_filter(grass()[:96, :96], 2)
    >>> round(float(np.median(defocus_map(blurred, psf="gaussian").radius)))
    4
    """
    source = Source.of(image, axes)
    _require_size(source, max_radius)
    lens = lens_of(psf)
    limit, largest = threshold, float(max_radius)
    if limit is None:
        limit, largest = _automatic_radii(source, largest)
    black, white = visible_range(source, data_range)[0]
    if noise_sigma is not None:
        require_between("noise_sigma", noise_sigma, 0, white - black)
    noise = None if noise_sigma is None else float(noise_sigma) / (white - black)

    def compute(index: Index, report: Progress) -> tuple[Array, Array, Array]:
        plane = source.plane(index)
        if is_empty(source, index, plane):
            radius, never = (np.full(plane.shape[:2], v, np.float32) for v in (largest, _NEVER))
            return radius, never <= limit, never
        plane = bounded(normalise(plane, (black, white)))
        evidence = Evidence.of(plane, lens, largest, noise, report.part(0, 0.5))
        grey = luminance(plane)
        del plane
        radius = evidence.radius(report.part(0.5, 0.75))
        if saturated_detail(grey, radius, largest) > _MOST_SATURATED:
            warn(
                f"Most of a plane is blurred by more than max_radius ({largest:g} pixels), so its "
                "radius is too low. Try a larger max_radius."
            )
        least_threshold = evidence.least_threshold(report.part(0.75, 1))
        return radius, least_threshold <= limit, least_threshold

    dtypes = {"radius": np.float32, "in_focus": bool, "least_threshold": np.float32}
    outputs = [loops.Output.map(source, dtype) for dtype in dtypes.values()]
    parts = loops.map_positions(
        source, source.leading_axes, compute, outputs, lazy=lazy, progress=progress
    )
    call = recorded_call(source, max_radius=largest, threshold=limit)
    named = zip(parts, dtypes, strict=True)
    radius, in_focus, least_threshold = (
        source.result(part, without(source.axes, "S"), f"{call}.{name}") for part, name in named
    )
    return DefocusMap(radius, in_focus, least_threshold, limit)


def _automatic_radii(source: Source, max_radius: float) -> tuple[float, float]:
    """Return the default threshold, and a largest radius that leaves room above it."""
    threshold = IN_FOCUS_RADIUS * automatic_scale(source)
    if threshold == IN_FOCUS_RADIUS:
        return threshold, max_radius
    room = min(NATIVE_RADIUS * min(source.plane_shape[:2]) / SMALLEST_SIDE, MAX_RADII[1])
    return threshold, float(max(max_radius, min(2 * threshold, room)))


def _require_size(source: Source, max_radius: float) -> None:
    least = math.ceil(SMALLEST_SIDE * max(1, max_radius / NATIVE_RADIUS))
    if min(source.plane_shape[:2]) < least:
        other_fix = ", or a smaller max_radius" * (max_radius > NATIVE_RADIUS)
        raise InputError(
            f"An image of {source.sizes['Y']} x {source.sizes['X']} pixels is too small to show "
            f"its defocus; give at least {least} x {least}{other_fix}."
        )
