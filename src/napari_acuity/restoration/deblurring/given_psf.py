"""The PSF that a user gives, checked and scaled so that it sums to 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike
from napari_acuity.core.axes import COLOUR_SAMPLES, PLANE_AXES, without
from napari_acuity.core.errors import InputError, require_between, require_choice, warn
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.psf import disc_psf, gaussian_psf

PsfLike: TypeAlias = ImageLike | tuple[str, float]
"""An image of the PSF, ``("disc", radius)`` or ``("gaussian", sigma)``."""

SHAPES = {"disc": disc_psf, "gaussian": gaussian_psf}

_LEAST_SIZE = 0.1  # px
_PEAK_AT_ENDS = 0.5  # of the peak in focus; a 3-D PSF has less in its first and last slices
_ROUNDING = 1e-6  # of the peak: a PSF computed by FFT dips this far below zero


@dataclass(frozen=True)
class GivenPsf:
    """One PSF for all planes of an input, or one for each position along some of its axes."""

    values: Array
    axes: str  # those of `values` before Y and X

    @classmethod
    def of(cls, psf: PsfLike, source: Source) -> GivenPsf:
        """Check a PSF against the input that it is for."""
        height, width = source.plane_shape[:2]
        values, axes = (
            _from_shape(psf, min(height, width)) if _is_shape(psf) else _from_array(psf, source)
        )
        if values.shape[-2] > height or values.shape[-1] > width:
            raise InputError(
                f"The PSF ({values.shape[-2]} x {values.shape[-1]}) is larger than the image "
                f"({height} x {width}); crop it, or check that the two are not swapped."
            )
        return cls(_unit_sums(values), axes)

    def at(self, index: Index) -> Array:
        """Return the PSF of a plane."""
        return np.asarray(self.values[tuple(index[axis] for axis in self.axes)])


def _is_shape(psf: Any) -> bool:
    return isinstance(psf, tuple | list) and len(psf) == 2 and isinstance(psf[0], str)


def _from_shape(psf: Any, shortest_side: int) -> tuple[Array, str]:
    shape, size = psf
    require_choice("psf", shape, SHAPES)
    require_between(f"The {shape} PSF's size", size, _LEAST_SIZE, shortest_side / 2)
    return SHAPES[shape](float(size)), ""


def _from_array(psf: Any, source: Source) -> tuple[Array, str]:
    """Return a PSF's grey values with Y and X last, and the names of its other axes."""
    values = np.asarray(psf)
    if values.dtype.kind not in "buif" or values.ndim < 2 or values.size == 0:
        raise InputError(
            "The PSF is empty or not an image; give a 2-D array of numbers, "
            "('disc', radius) or ('gaussian', sigma)."
        )
    if isinstance(psf, Acquisition):
        named = psf.axes
    elif values.shape[:-2] == tuple(source.sizes[axis] for axis in source.leading_axes):
        named = source.leading_axes + "YX"
    elif values.ndim == 3 and values.shape[2] in COLOUR_SAMPLES:
        named = PLANE_AXES
    else:
        named = "?" * (values.ndim - 2) + "YX"
    order = [number for number, axis in enumerate(named) if axis not in PLANE_AXES]
    values = values.transpose(order + [named.index(a) for a in PLANE_AXES if a in named])
    values = values[..., :3].mean(-1) if "S" in named else values
    lengths = zip(without(named, PLANE_AXES), values.shape, strict=False)
    several = [(axis, length) for axis, length in lengths if length > 1]
    shape = (*(length for _, length in several), *values.shape[-2:])
    is_volume = _looks_like_a_volume(values.reshape(shape), [axis for axis, _ in several])
    if any(source.sizes.get(axis) != length for axis, length in several):
        raise InputError(
            f"A PSF of shape {np.shape(psf)} does not suit an image of shape "
            f"{source.acquisition.shape}; give one 2-D PSF, or one for each plane or channel."
            + " For a 3-D PSF, use deconvolve_volume."
            * is_volume
        )
    if is_volume:
        warn(
            "This PSF looks like a volume, but each plane is deconvolved on its own, by one slice "
            "of it. To deconvolve a Z-stack in 3-D, use deconvolve_volume."
        )
    return values.reshape(shape), "".join(axis for axis, _ in several)


def _looks_like_a_volume(values: Array, axes: list[str]) -> bool:
    """Tell whether the slices go through a focus: the peak is much lower in the first and last."""
    along = [number for number, axis in enumerate(axes) if axis != "C"]
    if not along:
        return False
    peaks = np.moveaxis(values, along[-1], 0).reshape(values.shape[along[-1]], -1).max(1)
    heights = peaks.astype(np.float64) - values.min()
    return bool(max(heights[0], heights[-1]) < _PEAK_AT_ENDS * heights.max())


def _unit_sums(values: Array) -> Array:
    values = values.astype(np.float64)
    if not np.isfinite(values).all():
        raise InputError("The PSF holds NaN or infinity; replace them with 0.")
    peaks = values.max((-2, -1), keepdims=True)
    if (values < -_ROUNDING * np.abs(peaks)).any():
        raise InputError("The PSF has negative values; clip it at 0.")
    if not peaks.all():
        raise InputError("The PSF is empty: all its values are 0. Give an image of a point.")
    values = np.maximum(values / peaks, 0)
    return np.asarray(values / values.sum((-2, -1), keepdims=True), np.float32)
