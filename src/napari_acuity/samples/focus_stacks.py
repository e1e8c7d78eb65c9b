"""Focus stacks of a curved surface, whose sharp image and depth are known."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian, resize
from napari_acuity.imaging.intensity import to_dtype
from napari_acuity.samples.simulation import defocused, recorded

_SPACING = {"Z": 2.0, "Y": 0.5, "X": 0.5}  # µm
_LENS_BLUR = 0.6  # σ in pixels, even in perfect focus
_RADIUS_STEP = 0.5  # pixels between the blurs that are computed; others are interpolated
_CAMERA_OFFSET, _READ_NOISE, _COUNTS_A_PHOTON = 100, 3, 2


@dataclass(frozen=True, eq=False)
class SimulatedStack:
    """A stack, its noise-free all-in-focus image on the same scale, and its depth in planes."""

    acquisition: Acquisition
    truth: Array
    depth: Array


def focus_stack(
    *, size: int = 512, planes: int = 12, noise: float = 2, seed: int = 0
) -> SimulatedStack:
    """Simulate a stained section that lies unevenly on its slide, in 8-bit RGB."""
    from skimage import data

    rng = np.random.default_rng(seed)
    picture = data.immunohistochemistry().astype(np.float32)
    truth = gaussian(resize(picture, (size, size)), _LENS_BLUR)
    depth = _uneven_surface(size, planes, rng)
    stack = through_focus(truth, depth, planes)
    pixels = recorded(stack, noise, rng)
    return SimulatedStack(Acquisition(pixels, "ZYXS", _SPACING, name="section"), truth, depth)


def fluorescence_stack(*, size: int = 384, planes: int = 12, seed: int = 0) -> SimulatedStack:
    """Simulate nuclei and small spots on a dark background, in two noisy 16-bit channels."""
    rng = np.random.default_rng(seed)
    depth = _uneven_surface(size, planes, rng)
    outlines = (_spots(size, 2500, 4, rng) > 0.25).astype(np.float32)
    chromatin = gaussian(rng.standard_normal((size, size), np.float32), 1.2)
    nuclei = gaussian(outlines * np.clip(1 + 1.2 * chromatin, 0, None), _LENS_BLUR)
    photons = np.stack([300 * nuclei, 800 * _spots(size, 400, 1, rng)])
    stack = np.stack([through_focus(channel, depth, planes) for channel in photons], axis=1)
    counts = _COUNTS_A_PHOTON * rng.poisson(np.maximum(stack, 0))
    pixels = to_dtype(counts + rng.normal(_CAMERA_OFFSET, _READ_NOISE, stack.shape), np.uint16)
    acquisition = Acquisition(pixels, "ZCYX", _SPACING, ("nuclei", "spots"), "cells")
    return SimulatedStack(acquisition, _COUNTS_A_PHOTON * photons + _CAMERA_OFFSET, depth)


def through_focus(image: Array, depth: Array, planes: int, blur_step: float = 1.2) -> Array:
    """Return each plane's view of a float32 image that lies at `depth`.

    The blur is a disc, whose radius grows by `blur_step` pixels for each plane from the focus.
    """
    radii = blur_step * np.abs(depth - np.arange(planes)[:, None, None])
    stack = np.zeros((planes, *image.shape), np.float32)
    for radius in np.arange(0, radii.max() + _RADIUS_STEP, _RADIUS_STEP):
        weight = 1 - np.abs(radii - radius) / _RADIUS_STEP
        where = np.nonzero(weight > 0)
        blurred = defocused(image, float(radius))
        stack[where] += (blurred[where[1:]].T * weight[where]).T
    return stack


def _uneven_surface(size: int, planes: int, rng: np.random.Generator) -> Array:
    """Return a tilted surface with a bump, which stays a plane short of either end of the stack."""
    y, x = np.indices((size, size)) / size
    top, left = rng.uniform(0.3, 0.7, 2)
    height = x + 0.4 * y + 0.8 * np.exp(-((y - top) ** 2 + (x - left) ** 2) / 0.06)
    spare = min(1, (planes - 1) / 4)
    depth = spare + (planes - 1 - 2 * spare) * (height - height.min()) / np.ptp(height)
    return np.asarray(depth, np.float32)


def _spots(size: int, area_each: float, sigma: float, rng: np.random.Generator) -> Array:
    """Scatter Gaussian spots of height 1, one to about `area_each` pixels."""
    points = (rng.random((size, size)) < 1 / area_each).astype(np.float32)
    return gaussian(points, sigma) * np.float32(2 * np.pi * sigma**2)
