"""The blur radius and the in-focus segmentation of one plane (X. Zhu 2013, section 4.3)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.imaging.filters import box_mean, gaussian, resize
from napari_acuity.imaging.intensity import luminance, without_alpha
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.imaging.psf import disc_psf
from napari_acuity.maps.defocus import gabor
from napari_acuity.maps.defocus.labelling import colour_weights, label_coherently, nested_costs
from napari_acuity.maps.defocus.lens import Lens
from napari_acuity.maps.defocus.likelihood import CANDIDATES, LABELS, Likelihood, best_candidates
from napari_acuity.maps.defocus.upsampling import upsample_along_edges

NATIVE_RADIUS = 8.0  # px: the largest that a window resolves (section 4.4)

_EVIDENCE_SCALE = 20.0  # of log-likelihood; beyond it a window's vote grows only logarithmically
_EMPTY_LEANING = 0.1  # a window without detail prefers the largest radius: noise is not sharp
_DETAIL_SIGMA, _CELL_SIGMA, _WINDOW_SIGMA = 1.0, 3.0, 8.0  # px
_NO_DETAIL = 1e-9  # keeps the fraction at 1 where all is flat
_COLOUR_WINDOW = 3  # px over which colours are averaged against noise
_RADIUS_TIES = (0.06, 0.1)  # λ0 a label and σλ of eq. 4.16, for the radius
_FOCUS_TIES = (1.0, 0.04)  # the same for the segmentation
_LEAST_TIE = 0.1  # of λ0, even across the strongest colour edge
_ROUNDS = 6  # of message passing; more hardly changes the error
_SNAP = 1.5  # labels within which a cell takes its candidate's continuous radius
_STEP = 10.0  # labels between neighbouring cells that mean two objects, not one slope


@dataclass(frozen=True)
class Evidence:
    """The measurements of a plane's windows, cell by cell, from which the maps are made."""

    costs: Array  # (rows, columns, labels)
    candidates: Array  # (rows, columns, candidates), as fractional labels
    colours: Array  # (rows, columns, S)
    guide: Array  # (Y, X, S)
    cell_size: tuple[float, float]
    max_radius: float

    @classmethod
    def of(
        cls, plane: Array, lens: Lens, max_radius: float, noise: float | None, progress: Progress
    ) -> Evidence:
        """Measure a plane (section 4.3.1). The parameters are those of `estimate_radius`."""
        plane = np.ascontiguousarray(without_alpha(plane))
        shrink = max(1.0, max_radius / NATIVE_RADIUS)
        rows, columns = (max(1, round(length / shrink)) for length in plane.shape[:2])
        small = plane if shrink == 1 else resize(plane, (rows, columns))

        grey = luminance(small)
        windows = gabor.windows_of(grey)
        model = measure_noise(grey)
        white, grain = gabor.white_and_grain(model)
        fine, coarse = gabor.possible_grains(windows)
        grains = [np.maximum(grain, fine), coarse]
        if noise is None:
            floor = gabor.noise_floor(windows)
            noise = max(white, floor)
            variances = np.maximum(white**2 * _relative_variance(grey, model), floor**2) / noise**2
        else:
            noise, variances = noise / shrink, np.ones(windows.shape[:2], np.float32)
        likelihood = Likelihood.of(lens, max_radius, shrink, max(noise, gabor.LEAST_NOISE), grains)
        costs, candidates = _weigh(windows, variances, likelihood, progress)
        costs *= _own_fraction(grey)[..., None]

        guide = box_mean(plane, _COLOUR_WINDOW)
        colours = _at_cells(guide if shrink == 1 else box_mean(small, _COLOUR_WINDOW))
        cell_size = (gabor.STRIDE * len(plane) / rows, gabor.STRIDE * plane.shape[1] / columns)
        return cls(
            costs, candidates, np.atleast_3d(colours), np.atleast_3d(guide), cell_size, max_radius
        )

    def radius(self, progress: Progress = SILENT) -> Array:
        """Return the coherent radius at each pixel (section 4.3.2)."""
        labels = label_coherently(self.costs, self._ties(*_RADIUS_TIES), _ROUNDS, progress)
        distances = np.abs(self.candidates - labels[..., None])
        nearest = np.take_along_axis(self.candidates, distances.argmin(2)[..., None], 2)[..., 0]
        return self._on_pixels(np.where(distances.min(2) <= _SNAP, nearest, labels))

    def least_threshold(self, progress: Progress = SILENT) -> Array:
        """Return the threshold from which section 4.3.3 finds each pixel in focus."""
        ties = self._ties(*_FOCUS_TIES)
        labels = label_coherently(nested_costs(self.costs), ties, _ROUNDS, progress)
        return self._on_pixels(labels - 0.5)  # halfway, so that rounding has no effect

    def _ties(self, strength: float, colour_sigma: float) -> Array:
        likeness = colour_weights(self.colours, colour_sigma)
        return strength * (_LEAST_TIE + (1 - _LEAST_TIE) * likeness)

    def _on_pixels(self, labels: Array) -> Array:
        radii = upsample_along_edges(
            labels.astype(np.float32), self.colours, self.guide, self.cell_size, _STEP
        )
        radii *= self.max_radius / (LABELS - 1)
        return np.clip(radii, 0, self.max_radius, out=radii)


def estimate_radius(
    plane: Array,
    lens: Lens = disc_psf,
    *,
    max_radius: float = NATIVE_RADIUS,
    noise: float | None = None,
    progress: Progress = SILENT,
) -> Array:
    """Return the blur radius in pixels, as a (Y, X) float32 array.

    Parameters
    ----------
    plane : (Y, X) or (Y, X, S) float32 array
        The picture, on 0..1.
    lens : callable
        Gives the PSF of a radius.
    max_radius : float
        The largest radius to try. Beyond `NATIVE_RADIUS`, the plane is shrunk to match.
    noise : float, optional
        The standard deviation of the luminance's noise, on 0..1. By default it is estimated.
    """
    evidence = Evidence.of(plane, lens, max_radius, noise, progress.part(0, 0.7))
    return evidence.radius(progress.part(0.7, 1))


def _relative_variance(grey: Array, noise: NoiseModel) -> Array:
    """Return the noise's variance in each window, relative to that at the median brightness."""
    variance = _at_cells(gaussian(noise.variance(grey), _WINDOW_SIGMA))
    floor = gabor.LEAST_NOISE**2
    return np.asarray((variance + floor) / (noise.sigma**2 + floor), np.float32)


def _weigh(
    windows: Array, variances: Array, likelihood: Likelihood, progress: Progress
) -> tuple[Array, Array]:
    """Return each window's cost of each label, and its best candidates.

    Each window's power is divided by its relative noise variance. Otherwise the photon noise of
    bright areas would look like sharp texture.
    """
    costs = np.empty((*windows.shape[:2], LABELS), np.float32)
    candidates = np.empty((*windows.shape[:2], CANDIDATES), np.float32)
    leaning = np.linspace(_EMPTY_LEANING, 0, LABELS)

    def weigh_row(row: int) -> None:
        unlikelihood = likelihood.costs(
            gabor.measured_power(windows[row]) / variances[row, :, None, None]
        )
        labels, lowest = best_candidates(unlikelihood)
        candidates[row] = np.where(np.isfinite(lowest), labels, np.inf)
        excess = (unlikelihood - lowest[:, :1]) / _EVIDENCE_SCALE
        costs[row] = np.log1p(excess) + np.exp(-excess.max(1, keepdims=True)) * leaning

    for _ in progress.map(weigh_row, range(len(windows)), "Measuring spectra"):
        pass
    return costs, candidates


def _own_fraction(grey: Array) -> Array:
    """Return how much of each window's detail is in its own cell, not in a sharper neighbour."""
    detail = np.square(grey - gaussian(grey, _DETAIL_SIGMA))
    own, around = (
        _at_cells(gaussian(detail, sigma)) + _NO_DETAIL for sigma in (_CELL_SIGMA, _WINDOW_SIGMA)
    )
    fraction: Array = np.minimum(own / around, 1)
    return fraction


def _at_cells(plane: Array) -> Array:
    """Sample a plane in the middle of each cell."""
    rows, columns = (
        np.minimum(np.arange(0, length, gabor.STRIDE) + gabor.STRIDE // 2, length - 1)
        for length in plane.shape[:2]
    )
    samples: Array = plane[np.ix_(rows, columns)]
    return samples
