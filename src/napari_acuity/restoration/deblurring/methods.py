"""Each method of `deblur`: its checks of the settings, its steps for one plane, and its outputs."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.core.loops import Output
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, whole_window
from napari_acuity.core.regions import checked_region
from napari_acuity.imaging.intensity import bounded
from napari_acuity.maps.blur.blur_map import map_plane
from napari_acuity.maps.defocus.lens import PsfSetting, lens_of
from napari_acuity.maps.defocus.radius import estimate_radius
from napari_acuity.restoration.checking import check_sharpening, psf_reach, without_ringing
from napari_acuity.restoration.deblurring.blind.estimate_psf import checked_size, sizes_to_try
from napari_acuity.restoration.deblurring.blind.final_deconvolution import deconvolved
from napari_acuity.restoration.deblurring.blind.psf_shape import in_square, is_point
from napari_acuity.restoration.deblurring.blind.search import search_psf
from napari_acuity.restoration.deblurring.blind.sharp_parts import has_sharp_part
from napari_acuity.restoration.deblurring.defocus import undo_defocus
from napari_acuity.restoration.deblurring.selective import (
    Restored,
    Selection,
    by_levels,
    by_patches,
    patch_layout,
)
from napari_acuity.restoration.deblurring.unsharp import sharpen, unsharp_reach

_LOCAL_PSF_SIZE = 21  # px; a part of an image holds less evidence than the whole
_MORE_SMOOTHING, _LOWER_AMOUNT = "Use more smoothing.", "Use a lower amount."


@dataclass(frozen=True)
class PlaneDeblurrer:
    """A method with its settings, ready to run on one plane.

    `restore` takes float32 colours on 0..1, and the plane's name for warnings. It returns the
    deblurred colours, followed by one array for each of the `estimates`. The PSFs of the finished
    result are cut to the first of `psf_sizes` that holds them.
    """

    restore: Callable[[Array, str, Progress], Sequence[Array]]
    estimates: dict[str, Output]
    psf_sizes: Sequence[int] = ()


def uniform(
    shape: tuple[int, ...],
    psf_size: int | None,
    smoothing: float,
    region: Window | None,
    try_gamma: bool,
) -> PlaneDeblurrer:
    """Estimate one PSF, and deconvolve with it."""
    window = checked_region(region, shape)
    sizes = [size | 1 for size in sizes_to_try(psf_size, window)]

    def restore(plane: Array, where: str, progress: Progress) -> Sequence[Array]:
        estimate = search_psf(plane[window], sizes, try_gamma, progress.part(0, 0.7))
        psf = in_square(estimate.psf, sizes[-1])
        if is_point(psf):
            return plane, psf
        estimate.warn(where, "psf_size")
        if plane[window].shape != plane.shape and has_sharp_part(plane, estimate.psf):
            warn(
                f"A part of {where} is sharper than the region, and may ring in the result. "
                "To change only the blurred part, use method 'levels' or 'defocus'."
            )
        sharp, check = deconvolved(plane, estimate, smoothing, progress.part(0.7, 1))
        check.warn(
            where,
            noise=_MORE_SMOOTHING,
            ringing="The PSF is probably wrong, or not the same everywhere. Try another psf_size, "
            "a region with clear edges, or more smoothing. If only a part of the image is out of "
            "focus, use method 'defocus'.",
        )
        return sharp, psf

    return PlaneDeblurrer(restore, {"psf": Output((sizes[-1], sizes[-1]), np.float32)}, sizes)


def patches(
    shape: tuple[int, ...], psf_size: int | None, smoothing: float, scale: float
) -> PlaneDeblurrer:
    """Map the blur, and deblur each patch that is blurred."""
    size = checked_size(psf_size, _LOCAL_PSF_SIZE, whole_window(shape)) | 1

    def restore(plane: Array, where: str, progress: Progress) -> Sequence[Array]:
        blur, regions = _blur_map(plane, scale, progress.part(0, 0.1))
        selection = Selection(plane, blur, regions, size, smoothing)
        return _checked(plane, by_patches(selection, progress.part(0.1, 1)), size, where)

    return PlaneDeblurrer(restore, _psfs_and_labels(shape, size, *patch_layout(shape, size)[1]))


def levels(
    shape: tuple[int, ...],
    psf_size: int | None,
    smoothing: float,
    scale: float,
    region: Window | None,
    levels: int,
    include_sharp: bool,
) -> PlaneDeblurrer:
    """Map the blur, and deblur each level of it."""
    count, with_sharp = int(levels), bool(include_sharp)
    window = checked_region(region, shape)
    size = checked_size(psf_size, _LOCAL_PSF_SIZE, window) | 1

    def restore(plane: Array, where: str, progress: Progress) -> Sequence[Array]:
        blur, regions = _blur_map(plane, scale, progress.part(0, 0.1))
        selection = Selection(plane, blur, regions, size, smoothing)
        found = by_levels(selection, count, region and window, with_sharp, progress.part(0.1, 1))
        return _checked(plane, found, size, where)

    return PlaneDeblurrer(restore, _psfs_and_labels(shape, size, 1, count + with_sharp))


def defocus(
    shape: tuple[int, ...], smoothing: float, lens: PsfSetting, max_radius: float
) -> PlaneDeblurrer:
    """Map the defocus radius, and deconvolve by it."""
    family = lens_of(lens)

    def restore(plane: Array, where: str, progress: Progress) -> Sequence[Array]:
        mapping = progress.part(0, 0.5)
        radius = estimate_radius(
            bounded(plane.copy()), family, max_radius=max_radius, progress=mapping
        )
        rest = progress.part(0.5, 1)
        return undo_defocus(plane, radius, family, max_radius, smoothing, where, rest), radius

    return PlaneDeblurrer(restore, {"radius": Output(shape, np.float32, "YX")})


def unsharp(shape: tuple[int, ...], amount: float, scale: float) -> PlaneDeblurrer:
    """Map the blur, and sharpen in proportion."""

    def restore(plane: Array, where: str, progress: Progress) -> Sequence[Array]:
        blur, regions = _blur_map(plane, scale, progress)
        sharp = sharpen(plane, blur, regions, float(amount), float(scale))
        check = check_sharpening(plane, sharp, unsharp_reach(scale))
        check.warn(where, noise=_LOWER_AMOUNT, ringing=_LOWER_AMOUNT)
        return sharp, blur

    return PlaneDeblurrer(restore, {"blur": Output(shape, np.float32, "YX")})


_METHODS: dict[str, Callable[..., PlaneDeblurrer]] = {
    method.__name__: method for method in (uniform, patches, levels, defocus, unsharp)
}


def deblurrer_for(
    method: str, shape: tuple[int, ...], settings: Mapping[str, Any]
) -> PlaneDeblurrer:
    """Call the method's function above, with those settings of `deblur` that it takes."""
    _, *names = inspect.signature(_METHODS[method]).parameters
    return _METHODS[method](shape, **{name: settings[name] for name in names})


def _checked(plane: Array, restored: Restored, size: int, where: str) -> Restored:
    """Cut off the ringing of a result with several PSFs, and warn if it is still harmful."""
    sharp, psfs, labels = restored
    each = psfs.reshape(-1, size, psfs.shape[1] // size, size).swapaxes(1, 2)
    reach = max(map(psf_reach, each.reshape(-1, size, size)))
    check = check_sharpening(plane, sharp, reach)
    if check.fault == "ringing":
        sharp = without_ringing(plane, sharp, reach)
        labels = labels * np.atleast_3d(sharp != plane).any(2)
        check = check_sharpening(plane, sharp, reach)
    check.warn(where, noise=_MORE_SMOOTHING, ringing="Use more smoothing, or method 'defocus'.")
    return sharp, psfs, labels


def _blur_map(plane: Array, scale: float, progress: Progress) -> tuple[Array, Array]:
    blur, _, regions = map_plane(bounded(plane.copy()), scale=scale, progress=progress)
    return blur, regions


def _psfs_and_labels(
    shape: tuple[int, ...], size: int, rows: int, columns: int
) -> dict[str, Output]:
    return {
        "psf": Output((rows * size, columns * size), np.float32),
        "labels": Output(shape, np.uint8, "YX"),
    }
