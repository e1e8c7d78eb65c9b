"""The public function of multi-frame super-resolution."""

from __future__ import annotations

import math
from typing import Annotated, Literal

import numpy as np
import psutil
from numpy.typing import ArrayLike, DTypeLike

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import denormalise, normalise
from napari_acuity.imaging.sequences import time_axis
from napari_acuity.restoration.colours import span_of
from napari_acuity.restoration.superresolution.motion import matrices_of
from napari_acuity.restoration.superresolution.observation import Camera
from napari_acuity.restoration.superresolution.reconstruction import reconstruct

_WIDEST_LENS = 1.0  # pixels; frames blurred more than this are not undersampled
# How many float32 copies of the frames and of the result are in memory at once.
_FRAME_COPIES, _IMAGE_COPIES = 6, 8


@described(stack_axis="T")
def super_resolve(
    frames: ImageLike,
    factor: Literal[2, 3, 4] = 2,
    *,
    method: Literal["edge-enhanced", "wiener"] = "edge-enhanced",
    motion: Literal["auto", "translation", "affine"] = "auto",
    shifts: ArrayLike | None = None,
    lens_sigma: Annotated[float, Between(0, _WIDEST_LENS), Unit("px")] = 0.0,
    axes: str | None = None,
    dtype: DTypeLike | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> LikeInput:
    """Turn shifted, undersampled frames into one image of higher resolution.

    A warning says so if the frames do not line up, or if `lens_sigma` makes the edges ring.

    Parameters
    ----------
    frames : array or Acquisition
        Two or more frames along T, grey or RGB. Channels and planes are processed separately.
    factor : {2, 3, 4}
        How many times larger the result is along each axis.
    method : {"edge-enhanced", "wiener"}
        How the image is reconstructed. "wiener" is the adaptive Wiener filter. "edge-enhanced"
        adds a second, better estimate near edges.
    motion : {"auto", "translation", "affine"}
        The kind of motion between the frames. "affine" includes rotation and zoom, and is much
        slower. "auto" uses it only if the frames clearly rotate or zoom.
    shifts : (T, 2) array, optional
        How far the scene has moved along Y and X in each frame, in pixels, if you know
        it. No motion is then estimated.
    lens_sigma : float
        The σ of the lens's Gaussian blur in pixels of a frame, from 0 to 1. The blur of the
        pixel's own area is always removed.
    axes : str, optional
        One letter for each axis, such as ``"TCYX"``.
    dtype : dtype, optional
        The data type of the result, by default the input's. The intensity scale stays the same.
    lazy : bool
        Return a dask array, and compute nothing yet.
    progress : callable, optional
        Called with the fraction done and the name of the step. Return ``False`` to cancel.

    Returns
    -------
    array or Acquisition
        The image on the first frame's grid: each of its pixels becomes `factor` × `factor`.

    References
    ----------
    T. Zhu, Perceptual-Based Locally Adaptive Noise and Blur Detection, PhD thesis, Arizona State
    University, 2016, sections 6.2 and 6.3.

    Examples
    --------
    >>> from napari_acuity.samples.undersampled import undersampled
    >>> frames = undersampled(size=32).acquisition.data
    >>> frames.shape, super_resolve(frames, 3).shape
    ((16, 32, 32), (96, 96))
    """
    source = Source.of(frames, axes, stack_axis="T")
    axis = time_axis(source, least=2)
    camera = Camera(int(factor), float(lens_sigma))
    known = None if shifts is None else matrices_of(shifts, source.sizes[axis])
    height, width = (length * camera.factor for length in source.plane_shape[:2])
    output = loops.Output.picture(source, dtype, (height, width))
    others = without(source.leading_axes, axis)
    _require_memory(source, axis, output, 1 if lazy else len(source.indices(others)))

    def compute(index: Index, part: Progress) -> list[Array]:
        planes = list(part.part(0, 0.05).each(source.planes(axis, index), "Reading"))
        span = span_of(np.array([span_of(plane) for plane in planes]))
        stack = np.stack([normalise(plane, span) for plane in planes])
        enhance, where = method == "edge-enhanced", source.describe(index)
        image = reconstruct(stack, camera, known, motion, enhance, where, part.part(0.05, 1))
        return [denormalise(image, span, output.dtype)]

    (image,) = loops.map_positions(source, others, compute, [output], lazy=lazy, progress=progress)
    call = recorded_call(
        source,
        factor=camera.factor,
        motion=motion if known is None else None,
        shifts=None if known is None else np.asarray(shifts, float).tolist(),
        lens_sigma=camera.lens_sigma or None,
    )
    spacing = {a: step / factor for a, step in source.acquisition.spacing.items() if a in "YX"}
    return source.result(image, without(source.axes, axis), call, spacing=spacing)


def _require_memory(source: Source, axis: str, output: loops.Output, images: int) -> None:
    frames, image = source.sizes[axis] * math.prod(source.plane_shape), math.prod(output.shape)
    needed = 4 * (_FRAME_COPIES * frames + _IMAGE_COPIES * image)
    needed += images * image * np.dtype(output.dtype).itemsize
    if needed > (free := psutil.virtual_memory().available):
        raise InputError(
            f"A result of {output.shape[0]} x {output.shape[1]} from {source.sizes[axis]} frames "
            f"needs about {needed / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB are free. "
            "Crop the frames, use fewer frames, or lower the factor."
        )
