"""The 3-D PSF of a fluorescence microscope, from scalar diffraction (Gibson and Lanni 1992).

Lengths are in µm. The PSF is round, so it is computed along one radius and then spread over pixels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from napari_acuity.core.arrays import Array

_SAMPLES_PER_PERIOD = 8  # along the radius, of the finest pattern that the lens passes
_MOST_SUBPIXELS = 15  # along each side of a pixel
_AIRY_RADIUS = 0.61  # times wavelength / NA


@dataclass(frozen=True)
class Microscope:
    """`Optics` with every value known. It is confocal if it has a `pinhole`."""

    numerical_aperture: float
    wavelength: float
    immersion_index: float
    sample_index: float
    depth: float = 0.0
    excitation_wavelength: float | None = None
    pinhole: float | None = None

    @property
    def is_aberrated(self) -> bool:
        """Whether a mismatched medium makes the PSF differ above and below the focus."""
        return self.depth > 0 and self.sample_index != self.immersion_index

    def nyquist_steps(self) -> tuple[float, float]:
        """Return the largest Z step and pixel that record all detail of a wide-field image."""
        aperture, index = min(self.numerical_aperture, self.sample_index), self.immersion_index
        axial = index - math.sqrt(index**2 - aperture**2)
        return self.wavelength / (2 * axial), self.wavelength / (4 * aperture)

    def psf(self, reach: Sequence[int], steps: Sequence[float]) -> Array:
        """Return the float32 PSF, which sums to 1 and has its best focus in the middle.

        It reaches `reach` voxels to each side along Z, Y and X, and `steps` is the size of a voxel.
        Later planes are focused deeper into the specimen.
        """
        finest = min(self.wavelength, self.excitation_wavelength or math.inf)
        if self.pinhole is not None:
            finest /= 2  # the product of two patterns has detail that is twice as fine
        spacing = finest / (2 * self.numerical_aperture * _SAMPLES_PER_PERIOD)
        corner = math.hypot((reach[1] + 1) * steps[1], (reach[2] + 1) * steps[2])
        radii = np.arange(math.ceil(corner / spacing) + 2) * spacing
        focus = self._best_focus() + np.arange(-reach[0], reach[0] + 1) * steps[0]
        profiles = self._intensity(self.wavelength, focus, radii)
        if self.pinhole is not None:
            opening = self.pinhole * _AIRY_RADIUS * self.wavelength / self.numerical_aperture
            profiles = profiles @ _through_pinhole(radii, opening)
            profiles *= self._intensity(self.excitation_wavelength or self.wavelength, focus, radii)
        quarter = (_pixel_means(radii, reach[1:], steps[1:]) @ profiles.T).T
        quarter = quarter.reshape(len(focus), reach[1] + 1, reach[2] + 1)
        psf = np.pad(quarter, ((0, 0), (reach[1], 0), (reach[2], 0)), "reflect")
        return np.asarray(psf / psf.sum(), np.float32)

    def _intensity(self, wavelength: float, focus: Array, radii: Array) -> Array:
        """Return the image of a point, with a row for each position of the focus."""
        wavenumber = 2 * np.pi / wavelength
        # The phase must change slowly from one ring of the pupil to the next. It changes fastest
        # at the rim, so the rings are spaced evenly in the angle of the ray.
        longest = radii[-1] + np.abs(focus - self.depth).max() + self.depth / 2
        count = 64 + math.ceil(8 * self.numerical_aperture * longest / wavelength)
        widest = math.asin(self.numerical_aperture / self.immersion_index)
        angles = (np.arange(count) + 0.5) * widest / count
        lateral, axial = self.immersion_index * np.array([np.sin(angles), np.cos(angles)])
        # Beyond the critical angle this root is imaginary, and the ray fades with depth.
        in_sample = np.sqrt(self.sample_index**2 - lateral**2 + 0j)
        pupil = np.exp(1j * wavenumber * (self.depth * in_sample - np.outer(focus, axial)))
        rings = special.j0(wavenumber * np.outer(lateral, radii)) * (lateral * axial)[:, None]
        return np.asarray(np.abs(pupil @ rings / count) ** 2)

    def _best_focus(self) -> float:
        """Return how far the objective has moved from the coverslip when the point is brightest."""
        if not self.is_aberrated:
            return self.depth
        paraxial = self.depth * self.immersion_index / self.sample_index
        width = abs(paraxial - self.depth) + self.nyquist_steps()[0]
        focus = paraxial + np.linspace(-2 * width, 2 * width, 801)
        return float(focus[self._intensity(self.wavelength, focus, np.zeros(1)).argmax()])


def _through_pinhole(radii: Array, opening: float) -> Array:
    """Return the matrix that convolves a round profile with a disc of radius `opening`."""
    step = radii[1]
    edges = np.append(0, radii + step / 2)[:, None]  # between the rings of the profile
    distance = np.maximum(radii, 1e-6 * step)

    def segment(own: Array | float, other: Array | float) -> Array:
        """Return the part of one circle that lies beyond the chord that it shares with another."""
        cosine = (distance**2 + own**2 - other**2) / (2 * distance * np.maximum(own, 1e-9 * step))
        angle = np.arccos(np.clip(cosine, -1, 1))
        return np.asarray(own**2 * (angle - np.sin(2 * angle) / 2))

    # Each ring counts by the area that it shares with the disc.
    return np.diff(segment(edges, opening) + segment(opening, edges), axis=0)


def _pixel_means(radii: Array, reach: Sequence[int], steps: Sequence[float]) -> sparse.csr_array:
    """Return the matrix that averages a round profile over each pixel of one quarter of a plane."""
    count = min(math.ceil(max(steps) / radii[1]), _MOST_SUBPIXELS)
    within = (np.arange(count) + 0.5) / count - 0.5
    down, across = (
        (np.arange(pixels + 1)[:, None] + within) * step
        for pixels, step in zip(reach, steps, strict=True)
    )
    position = np.hypot(down[:, None, :, None], across[:, None, :]).ravel() / radii[1]
    below, fraction = position.astype(int), position % 1
    pixel = np.arange(position.size) // count**2
    weights = np.r_[1 - fraction, fraction] / count**2
    shape = (len(down) * len(across), len(radii))
    return sparse.csr_array((weights, (np.r_[pixel, pixel], np.r_[below, below + 1])), shape)
