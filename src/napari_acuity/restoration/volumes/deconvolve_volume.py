"""Deconvolution of a fluorescence Z-stack in three dimensions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.dtypes import result_dtype
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.lazy.large_data import keeps_planes
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.restoration.volumes.channel_psfs import VolumePsf, channel_name, channel_psfs
from napari_acuity.restoration.volumes.cross_validation import choose_recipe
from napari_acuity.restoration.volumes.richardson_lucy import Recipe
from napari_acuity.restoration.volumes.survey import survey
from napari_acuity.restoration.volumes.tiling import TiledVolume, TileMemory

_LEAST_PLANES = 3
_CHOOSING_VOXELS = 10**6  # choosing a channel's settings takes as long as deconvolving so many


@dataclass(frozen=True)
class DeconvolvedVolume:
    """The result of `deconvolve_volume`.

    If the input has a C axis, then `psf` has one too, and each number is a tuple with a value for
    each channel. A channel that was left unchanged has a single point as its PSF, and zeros.

    Attributes
    ----------
    image : array or Acquisition
        The deconvolved stack.
    psf : float32 array or Acquisition
        The PSF that was used. It is centred and sums to 1.
    iterations : int
        The number of iterations taken.
    smoothing : float
        The smoothing that was used.
    offset : float
        The value that was taken to mean no light.
    """

    image: LikeInput
    psf: LikeInput
    iterations: Any
    smoothing: Any
    offset: Any


@keeps_planes
@described(stack_axis="Z")
def deconvolve_volume(
    stack: ImageLike,
    psf: VolumePsf = None,
    *,
    z_step: Annotated[float | None, Between(1e-3, 1e3), Unit("µm")] = None,
    pixel_size: Annotated[float | None, Between(1e-3, 1e3), Unit("µm")] = None,
    iterations: Annotated[int | None, Between(1, 1000, whole=True)] = None,
    smoothing: Annotated[float | None, Between(0, 4)] = None,
    offset: Annotated[float | None, Between()] = None,
    axes: str | None = None,
    dtype: DTypeLike | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> DeconvolvedVolume:
    """Remove the haze and the blur from a fluorescence Z-stack, and keep its total light.

    Parameters
    ----------
    stack : array or Acquisition
        A wide-field or confocal Z-stack. It may have channels and time points.
    psf : Optics, array or Acquisition, optional
        The microscope's optics, or a measured Z-stack of one bead. Values that the `Optics` leave
        out come from the file, as all do by default. A list gives each channel its own.
    z_step : float, optional
        The distance between planes in µm. By default it comes from the file.
    pixel_size : float, optional
        The size of a pixel in µm. By default it comes from the file.
    iterations : int, optional
        The number of iterations; more give a sharper but noisier result. By default they stop when
        they begin to fit the noise, and at 100 at the latest.
    smoothing : float, optional
        How much the result is smoothed; use less for sharp, bright objects and more for dim ones.
        By default it is chosen together with the iterations, and is 1 if you set those.
    offset : float, optional
        The value of a voxel that gets no light from the specimen. By default it is estimated from
        the darkest areas and their noise. It stays in the result.
    axes : str, optional
        One letter for each axis, such as ``"CZYX"``.
    dtype : dtype, optional
        The type of the result, by default the input's. Peaks grow many times higher, and a float
        keeps them from being clipped.
    lazy : bool
        Return the image as a dask array, with a chunk for each tile. The PSF and the automatic
        settings are still found at once, on a small part of each channel.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.

    Returns
    -------
    DeconvolvedVolume

    References
    ----------
    Richardson 1972 and Lucy 1974 (the iteration), Bertero and Boccacci 2005 (the specimen beyond
    the faces), Gibson and Lanni 1992 (the PSF).

    Examples
    --------
    >>> from napari_acuity.samples.volumes import widefield_stack
    >>> stack = widefield_stack((12, 48, 48)).acquisition
    >>> sharp = deconvolve_volume(stack, iterations=20, dtype="float32").image.data
    >>> bool(sharp.max() > 2 * stack.data.max()), round(float(sharp.sum() / stack.data.sum()), 2)
    (True, 1.0)
    """
    source = Source.of(stack, axes)
    axis = _checked_stack_axis(source)
    kind = result_dtype(source.dtype, dtype)
    spacing = _voxel_size(source, z_step, pixel_size)
    psfs = channel_psfs(psf, source, axis, spacing)
    if source.acquisition.deconvolved:
        warn(
            "This stack is already deconvolved. A second deconvolution makes false detail; use the "
            "original stack instead."
        )

    loop_axes = without(source.leading_axes, axis)
    indices = source.indices(loop_axes)
    voxels = 0 if lazy else math.prod(source.acquisition.shape) / len(psfs)
    choosing = _CHOOSING_VOXELS / (_CHOOSING_VOXELS + voxels)
    overall = Progress(progress)
    recipes: list[Recipe | None] = []
    light_maps: dict[int, Array] = {}
    for channel, channel_psf in enumerate(psfs):
        if channel_psf is None:
            recipes.append(None)
            continue
        part = overall.part(0, choosing).part(channel / len(psfs), (channel + 1) / len(psfs))
        own: list[Index] = [index for index in indices if index.get("C", 0) == channel]
        found = survey(source, axis, own, offset, part.part(0, 0.05))
        if math.isfinite(found.camera.saturation):
            warn(
                f"Some voxels of {channel_name(source, channel)} are saturated at "
                f"{found.camera.saturation:g}. Their brightness is only estimated from the light "
                "around them. Record with less light or a shorter exposure."
            )
        light_maps[channel] = found.light_map
        count = None if iterations is None else int(iterations)
        recipes.append(choose_recipe(channel_psf, found, count, smoothing, part.part(0.05, 1)))

    volumes = [
        TiledVolume(source, axis, at, recipes[at.get("C", 0)], kind, light_maps.get(at.get("C", 0)))
        for at in indices
    ]
    if lazy:
        data = _deferred(source, axis, volumes)
    else:
        data = _computed(source, axis, volumes, overall.part(choosing, 1))
    overall(1.0, "Done")
    return _result(source, data, recipes, spacing)


def _checked_stack_axis(source: Source) -> str:
    if "S" in source.axes:
        raise InputError(
            "Each colour of an RGB stack needs its own PSF. Treat the colours as channels, with "
            f"axes={source.axes.replace('S', 'C')!r}."
        )
    axis = next((letter for letter in "ZT" if letter in source.axes), None)
    if axis is None or source.sizes[axis] < _LEAST_PLANES:
        raise InputError(
            f"This is not a Z-stack of at least {_LEAST_PLANES} planes: its axes are "
            f"{source.axes}, with shape {source.acquisition.shape}. For single planes, use "
            "deconvolve or deblur."
        )
    return axis


def _voxel_size(source: Source, z_step: float | None, pixel_size: float | None) -> dict[str, float]:
    """Return the known steps along Z, Y and X. Pixels with one known side are square."""
    known = source.acquisition.spacing
    steps = {
        "Z": z_step or known.get("Z"),
        "Y": pixel_size or known.get("Y", known.get("X")),
        "X": pixel_size or known.get("X", known.get("Y")),
    }
    return {letter: step for letter, step in steps.items() if step}


def _computed(
    source: Source, axis: str, volumes: Sequence[TiledVolume], progress: Progress
) -> Array:
    """Write each tile straight into the result, so that no volume is held twice."""
    data = np.empty(source.acquisition.shape, volumes[0].dtype)
    order = without(source.leading_axes, axis) + axis + "YX"
    ordered = data.transpose([source.axes.index(letter) for letter in order])
    for done, volume in enumerate(volumes):
        part = progress.part(done / len(volumes), (done + 1) / len(volumes))
        volume.fill(ordered[tuple(volume.index.values())], part)
    return data


def _deferred(source: Source, axis: str, volumes: Sequence[TiledVolume]) -> Any:
    memory = TileMemory()
    output = loops.Output((source.sizes[axis], *source.plane_shape), volumes[0].dtype, axis + "YX")
    parts = [[volume.deferred(memory)] for volume in volumes]
    return loops.join_lazy(source, without(source.leading_axes, axis), parts, [output])[0]


def _result(
    source: Source,
    data: Any,
    recipes: Sequence[Recipe | None],
    spacing: dict[str, float],
) -> DeconvolvedVolume:
    has_channels = "C" in source.axes
    psfs = [recipe.psf if recipe else np.ones((1, 1, 1), np.float32) for recipe in recipes]
    largest = np.max([psf.shape for psf in psfs], axis=0)
    padded = np.array([np.pad(psf, (largest - psf.shape)[:, None] // 2) for psf in psfs])
    numbers = [
        (recipe.iterations, recipe.smoothing, recipe.camera.offset) if recipe else (0, 0.0, 0.0)
        for recipe in recipes
    ]
    call = recorded_call(source)
    image = source.result(data, source.axes, f"{call}.image", spacing=spacing)
    psf_data, psf_axes = (padded, "CZYX") if has_channels else (padded[0], "ZYX")
    return DeconvolvedVolume(
        replace(image, deconvolved=True) if isinstance(image, Acquisition) else image,
        source.result(psf_data, psf_axes, f"{call}.psf", spacing=spacing),
        *(zip(*numbers, strict=True) if has_channels else numbers[0]),
    )
