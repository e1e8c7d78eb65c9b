"""Each method of `deblur`: its checks of the settings, its steps for one plane, and its outputs."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.loops import Output
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, whole_window
from napari_acuity.core.regions import checked_region
from napari_acuity.imaging.intensity import bounded
from napari_acuity.maps.blur.blur_map import map_plane
from napari_acuity.maps.defocus.lens import PsfSetting, lens_of
from napari_acuity.maps.defocus.radius import estimate_radius
from napari_acuity.restoration.deblurring.blind.estimate_psf import PSF_SIZE, checked_size
from napari_acuity.restoration.deblurring.blind.sparse_edges import is_point, learn_psf
from napari_acuity.restoration.deblurring.defocus import undo_defocus
from napari_acuity.restoration.deblurring.hyper_laplacian import deconvolve_plane
from napari_acuity.restoration.deblurring.selective import (
    Selection,
    by_levels,
    by_patches,
    patch_layout,
)
from napari_acuity.restoration.deblurring.statistics import Signal
from napari_acuity.restoration.deblurring.unsharp import sharpen

_LOCAL_PSF_SIZE = 21  # px; a part of an image holds less evidence than the whole


@dataclass(frozen=True)
class PlaneDeblurrer:
    """A method with its settings, ready to run on one plane.

    `restore` takes float32 colours on 0..1. It returns the deblurred colours, followed by one
    array for each of the `estimates`.
    """

    restore: Callable[[Array, Progress], Sequence[Array]]
    estimates: dict[str, Output]


def uniform(
    shape: tuple[int, ...], psf_size: int | None, smoothing: float, region: Window | None
) -> PlaneDeblurrer:
    """Estimate one PSF, and deconvolve with it."""
    window = checked_region(region, shape)
    size = checked_size(psf_size, PSF_SIZE, window) | 1

    def restore(plane: Array, progress: Progress) -> Sequence[Array]:
        signal = Signal.of(plane)
        psf = learn_psf(plane[window], size, signal, progress=progress.part(0, 0.7))
        if is_point(psf):
            return plane, psf
        rest = progress.part(0.7, 1)
        return deconvolve_plane(plane, psf, signal, strength=smoothing, progress=rest), psf

    return PlaneDeblurrer(restore, {"psf": Output((size, size), np.float32)})


def patches(
    shape: tuple[int, ...], psf_size: int | None, smoothing: float, scale: float
) -> PlaneDeblurrer:
    """Map the blur, and deblur each patch that is blurred."""
    size = checked_size(psf_size, _LOCAL_PSF_SIZE, whole_window(shape)) | 1

    def restore(plane: Array, progress: Progress) -> Sequence[Array]:
        blur, regions = _blur_map(plane, scale, progress.part(0, 0.1))
        return by_patches(Selection(plane, blur, regions, size, smoothing), progress.part(0.1, 1))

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

    def restore(plane: Array, progress: Progress) -> Sequence[Array]:
        blur, regions = _blur_map(plane, scale, progress.part(0, 0.1))
        selection = Selection(plane, blur, regions, size, smoothing)
        return by_levels(selection, count, region and window, with_sharp, progress.part(0.1, 1))

    return PlaneDeblurrer(restore, _psfs_and_labels(shape, size, 1, count + with_sharp))


def defocus(
    shape: tuple[int, ...], smoothing: float, lens: PsfSetting, max_radius: float
) -> PlaneDeblurrer:
    """Map the defocus radius, and deconvolve by it."""
    family = lens_of(lens)

    def restore(plane: Array, progress: Progress) -> Sequence[Array]:
        mapping = progress.part(0, 0.5)
        radius = estimate_radius(
            bounded(plane.copy()), family, max_radius=max_radius, progress=mapping
        )
        return undo_defocus(plane, radius, family, smoothing, progress.part(0.5, 1)), radius

    return PlaneDeblurrer(restore, {"radius": Output(shape, np.float32, "YX")})


def unsharp(shape: tuple[int, ...], amount: float, scale: float) -> PlaneDeblurrer:
    """Map the blur, and sharpen in proportion."""

    def restore(plane: Array, progress: Progress) -> Sequence[Array]:
        blur, regions = _blur_map(plane, scale, progress)
        return sharpen(plane, blur, regions, float(amount), float(scale)), blur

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
