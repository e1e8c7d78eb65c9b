"""The scene's correlation, before and after the camera's blur (T. Zhu 2016, eq. 6.7 to 6.9)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.psf import gaussian_psf
from napari_acuity.restoration.superresolution.observation import Camera

STEPS = 24
"""Positions are whole numbers of steps, this many to a frame's pixel.

The centres of pixels 2, 3 and 4 times as fine all fall on steps.
"""

TABLE_REACH = 5 * STEPS
"""The largest distance in the tables along either axis: that across an observation window."""


@dataclass(frozen=True)
class Correlation:
    """Eq. 6.9: the correlation of points one fine pixel apart, across and along a direction.

    `angle` leads from the X axis to the direction across, towards Y.
    """

    across: float
    along: float
    angle: float = 0.0

    def at(self, down: Array, right: Array) -> Array:
        """Return the correlation at displacements in fine pixels."""
        sine, cosine = np.sin(self.angle), np.cos(self.angle)
        across = (sine * down + cosine * right) * np.log(self.across)
        along = (cosine * down - sine * right) * np.log(self.along)
        return np.asarray(np.exp(-np.sqrt(across**2 + along**2)))


ISOTROPIC = Correlation(0.75, 0.75)  # the ρ of eq. 6.9


@dataclass(frozen=True)
class Covariances:
    """Tables over displacement in steps, with zero at `TABLE_REACH`, one for each correlation.

    Each is scaled so that the samples in 3 x 3 pixels of a frame have a variance of 1.
    This takes the place of C(ρ) in eq. 6.10.

    Attributes
    ----------
    samples : (N, Y, X) array
        Between two noise-free samples, eq. 6.7.
    scene : (N, Y, X) array
        Between a sample and a fine pixel, eq. 6.8.
    """

    samples: Array
    scene: Array

    @classmethod
    @lru_cache(maxsize=2)
    def of(cls, correlations: tuple[Correlation, ...], camera: Camera) -> Covariances:
        """Blur each correlation with the camera's PSF, once and twice."""
        profile = _psf_profile(camera)
        margin = len(profile) - 1
        distances = np.arange(-TABLE_REACH - margin, TABLE_REACH + margin + 1)
        # How often each displacement occurs between two points of 3 x 3 pixels.
        occurrence = np.maximum(3 * STEPS - np.abs(distances), 0) / (3 * STEPS) ** 2
        in_fine_pixels = distances * camera.factor / STEPS
        tables = []
        for correlation in correlations:
            sharp = correlation.at(in_fine_pixels[:, None], in_fine_pixels)
            once = cv2.sepFilter2D(sharp, -1, profile, profile)
            twice = cv2.sepFilter2D(once, -1, profile, profile)
            variance = twice.max() - occurrence @ twice @ occurrence
            tables.append(np.stack([twice, once])[:, margin:-margin, margin:-margin] / variance)
        return cls(*np.stack(tables, axis=1))


def fine_centres(factor: int) -> Array:
    """Return the (y, x) in steps of the fine pixels within a frame's pixel, from its centre."""
    along = (2 * np.arange(factor) + 1 - factor) * STEPS // (2 * factor)
    return np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1).reshape(-1, 2)


def _psf_profile(camera: Camera) -> Array:
    """Return one axis of the PSF, in steps: the fine pixels within a pixel, and the lens."""
    centres = fine_centres(camera.factor)[: camera.factor, 1]
    pixel = np.bincount(centres - centres[0]) / camera.factor
    return np.convolve(pixel, gaussian_psf(camera.lens_sigma * STEPS).sum(0, dtype=float))
