"""A wide-field fluorescence Z-stack of a cell, with the haze that such a microscope records."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import require_between
from napari_acuity.core.optics import Optics
from napari_acuity.imaging.diffraction import Microscope
from napari_acuity.imaging.intensity import to_dtype

_APERTURE, _WAVELENGTH, _OIL = 1.35, 0.52, 1.515
_SPACING = {"Z": 0.25, "Y": 0.09, "X": 0.09}
_BEYOND = (4, 20, 20)  # voxels of specimen outside each face of the stack
_HAZE_REACH = 128  # px
_CAMERA_OFFSET, _CAMERA_GAIN, _READ_NOISE = 100, 2, 3  # in counts


@dataclass(frozen=True)
class WidefieldStack:
    """A simulated Z-stack.

    Attributes
    ----------
    acquisition : Acquisition
        The uint16 stack, with its optics and its voxel size.
    truth : array
        The specimen, scaled to the stack's total light above the camera's offset of 100.
    """

    acquisition: Acquisition
    truth: Array


def widefield_stack(
    shape: tuple[int, int, int] = (28, 160, 160), *, photons: float = 1500, seed: int = 0
) -> WidefieldStack:
    """Record a nucleus with its envelope, vesicles, and fibres that run out of the stack.

    Parameters
    ----------
    shape : (int, int, int)
        The number of planes, rows and columns.
    photons : float
        The number of photons in the brightest voxel.
    seed : int
        Fixes the specimen and the noise.
    """
    require_between("photons", photons, 1)
    rng = np.random.default_rng(seed)
    size = np.add(shape, np.multiply(_BEYOND, 2))
    specimen = _nucleus(size, rng) + _fibres(size, rng) + _vesicles(size, rng)
    specimen = ndimage.gaussian_filter(specimen, (0.6, 0.9, 0.9))
    reach = np.minimum(size - _BEYOND, _HAZE_REACH).tolist()
    psf = Microscope(_APERTURE, _WAVELENGTH, _OIL, _OIL).psf(reach, [*_SPACING.values()])
    inside = tuple(slice(margin, -margin) for margin in _BEYOND)
    light = np.maximum(signal.fftconvolve(specimen, psf, "same")[inside], 0)
    light *= photons / light.max()
    counts = _CAMERA_GAIN * rng.poisson(light) + rng.normal(_CAMERA_OFFSET, _READ_NOISE, shape)
    optics = Optics(
        numerical_aperture=_APERTURE,
        wavelength=_WAVELENGTH,
        immersion_index=_OIL,
        modality="widefield",
    )
    pixels = to_dtype(counts, np.uint16)
    stack = Acquisition(pixels, "ZYX", _SPACING, name="wide-field stack", optics=(optics,))
    truth = specimen[inside] * (_CAMERA_GAIN * light.sum() / specimen[inside].sum())
    return WidefieldStack(stack, truth)


def _nucleus(size: Array, rng: np.random.Generator) -> Array:
    z, y, x = np.meshgrid(*(np.linspace(-1, 1, n) for n in size), indexing="ij", sparse=True)
    radius = np.sqrt((z / 0.5) ** 2 + ((y + 0.1) / 0.34) ** 2 + ((x - 0.15) / 0.42) ** 2)
    texture = ndimage.gaussian_filter(rng.normal(size=size), (1.2, 3, 3))
    chromatin = 0.2 * np.exp(0.7 * texture / texture.std()) * (radius < 1)
    return np.asarray(chromatin + np.exp(-(((radius - 1) / 0.04) ** 2)), np.float32)


def _fibres(size: Array, rng: np.random.Generator) -> Array:
    fibres = np.zeros(size, np.float32)
    along = np.linspace(-1, 1, 8 * size.max())[:, None]
    for _ in range(size[1] * size[2] // 1500):
        angle = rng.uniform(0, np.pi)
        heading, bend = (rng.normal(0, 0.3), np.sin(angle), np.cos(angle)), rng.normal(0, 0.4, 3)
        path = ((rng.random(3) + along * heading + along**2 * bend) * size).astype(int)
        np.add.at(fibres, tuple(path[((path >= 0) & (path < size)).all(1)].T), rng.uniform(1, 2.5))
    return fibres


def _vesicles(size: Array, rng: np.random.Generator) -> Array:
    return np.asarray(45 * (rng.random(size) < 8e-5), np.float32)
