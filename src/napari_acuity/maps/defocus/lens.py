"""Families of defocus PSFs, each indexed by one radius (X. Zhu 2013, 4.3.1 and 5.2.3).

A PSF's radius is that of the disc with the same second moment, so radii compare across families.
For a Gaussian it is twice the standard deviation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Literal, TypeAlias

import cv2
import numpy as np

from napari_acuity.core.arrays import Array, ImageLike
from napari_acuity.core.errors import InputError, require_choice
from napari_acuity.core.source import Source
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.psf import binned_psf, disc_psf, subpixel_positions
from napari_acuity.imaging.remapping import remap

PsfSetting: TypeAlias = Literal["disc", "gaussian"] | float | ImageLike | Sequence[ImageLike]
"""``"disc"``, ``"gaussian"``, an exponential-power shape, or a lens's measured PSFs."""

Lens: TypeAlias = Callable[[float], Array]
"""Gives the PSF of a radius in pixels: float32, of odd size, summing to 1."""

NAMED_SHAPES = {"disc": -1.0, "gaussian": 0.0}
_SUBPIXELS = 5  # samples per pixel along each axis, to integrate a profile over it
_TAIL = 9.0  # a profile ends where it has fallen to exp(-9)
_PIXEL_MOMENT = 1 / 6  # what square pixels add to the mean squared distance from the centre
_SMALLEST_MEASURED = 0.5  # px; a narrower PSF shows nothing of the aperture's shape
_CORNER_DIVISOR = 7  # corners of a seventh of the side lie outside any round PSF that fits
_BACKGROUND_SIGMAS = 3


def lens_of(psf: PsfSetting) -> Lens:
    """Return the family that a ``psf=`` setting names."""
    if isinstance(psf, str):
        require_choice("psf", psf, NAMED_SHAPES)
        psf = NAMED_SHAPES[psf]
    if not isinstance(psf, Real | float | int):
        return MeasuredLens.of(psf)
    if not -1 <= float(psf) <= 1:
        raise InputError(
            f"psf={psf!r} is not an exponential-power shape; give -1 (a disc) to 1 (a cusp)."
        )
    return disc_psf if psf == -1 else partial(exponential_power_psf, shape=float(psf))


def exponential_power_psf(radius: float, shape: float) -> Array:
    """Return the PSF of eq. 5.3: nearly a disc at shape -1, Gaussian at 0, Laplacian at 1."""
    power = 2 / (1 + shape)
    scale = radius * math.exp((math.lgamma(2 / power) - math.lgamma(4 / power)) / 2) / math.sqrt(2)
    half = math.ceil(scale * _TAIL ** (1 / power) - 0.5)
    if half < 1:
        return np.ones((1, 1), np.float32)
    fine = subpixel_positions(half, _SUBPIXELS)
    with np.errstate(over="ignore"):  # near a disc the power is huge, and exp(-inf) is right
        profile = np.exp(-((np.hypot(fine[:, None], fine) / scale) ** power))
    return binned_psf(profile, _SUBPIXELS)


@dataclass(frozen=True, eq=False)
class MeasuredLens:
    """A lens known by a few PSFs. At any radius, the two nearest are scaled to it and blended."""

    psfs: tuple[Array, ...]
    radii: tuple[float, ...]

    @classmethod
    def of(cls, measured: ImageLike | Sequence[ImageLike]) -> MeasuredLens:
        """Fit one PSF, a list of them or a stack. They may have any gain, offset and centre."""
        planes = measured if isinstance(measured, Sequence) else [measured]
        psfs = [_without_background(psf) for item in planes for psf in _planes(item)]
        psfs = sorted((p for p in psfs if _radius(p) >= _SMALLEST_MEASURED), key=_radius)
        if not psfs:
            raise InputError(
                "No measured PSF is wider than a pixel; give pictures of a defocused point."
            )
        return cls(tuple(psfs), tuple(map(_radius, psfs)))

    def __call__(self, radius: float) -> Array:
        """Return the PSF of a radius in pixels."""
        if radius < _SMALLEST_MEASURED:
            return disc_psf(radius)
        position = float(np.interp(radius, self.radii, range(len(self.radii))))
        nearest = math.floor(position), math.ceil(position)
        half = max(math.ceil(_reach(self.psfs[n]) * radius / self.radii[n]) for n in nearest)
        smaller, larger = (_scaled(self.psfs[n], radius / self.radii[n], half) for n in nearest)
        blended: Array = smaller + (position % 1) * (larger - smaller)
        return blended


def _planes(psfs: ImageLike) -> list[Array]:
    try:
        source = Source.of(psfs)
        return [luminance(source.plane(index)) for index in source.indices()]
    except InputError as error:
        raise InputError(f"The measured PSFs cannot be used. {error}") from None


def _without_background(psf: Array) -> Array:
    """Keep the blob that stands out of the corners' level and noise, which would widen it."""
    side = min(psf.shape) // _CORNER_DIVISOR
    ends = np.r_[:side, -side:0]
    corners = psf[np.ix_(ends, ends)] if side else np.zeros(1)
    psf = psf - np.median(corners)
    count, blobs = cv2.connectedComponents(np.uint8(psf > _BACKGROUND_SIGMAS * corners.std()))
    if count < 2:
        raise InputError(
            "A measured PSF has nothing brighter than its corners; give a bright point on a "
            "dark background."
        )
    brightest = 1 + np.bincount(blobs.ravel(), psf.ravel())[1:].argmax()
    blob = np.where(blobs == brightest, psf, 0)
    return np.asarray(blob / blob.sum(), np.float32)


def _centre(psf: Array) -> Array:
    centre: Array = (np.indices(psf.shape) * psf).sum((1, 2))
    return centre


def _distances(psf: Array) -> Array:
    distances: Array = np.hypot(*(np.indices(psf.shape) - _centre(psf)[:, None, None]))
    return distances


def _radius(psf: Array) -> float:
    return math.sqrt(2 * max(float((_distances(psf) ** 2 * psf).sum()) - _PIXEL_MOMENT, 0))


def _reach(psf: Array) -> float:
    return float(_distances(psf)[psf > 0].max())


def _scaled(psf: Array, factor: float, half: int) -> Array:
    """Magnify a PSF about its centre, onto ``2 half + 1`` pixels a side."""
    subpixels = math.ceil(1 / factor)
    fine = subpixel_positions(half, subpixels) / factor
    y, x = np.meshgrid(*(np.float32(fine + centre) for centre in _centre(psf)), indexing="ij")
    return binned_psf(
        np.maximum(remap(psf, y, x, cv2.INTER_CUBIC, cv2.BORDER_CONSTANT), 0), subpixels
    )
