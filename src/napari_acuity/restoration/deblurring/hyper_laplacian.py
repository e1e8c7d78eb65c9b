"""Non-blind deconvolution of a plane under a hyper-Laplacian prior (Krishnan and Fergus 2009).

It minimises ``trust · (psf * x − y)² / 2 + λ (2 |∇x|^½ + κ (Δx)² / 2)`` by ADMM. The blurred
estimate is a variable of its own (Almeida and Figueiredo 2013), so the scene beyond the border
and above a clipped highlight is solved for, not assumed, and neither rings.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.noise import noise_sigma
from napari_acuity.imaging.progress import SILENT, Progress
from napari_acuity.imaging.tiles import map_tiles
from napari_acuity.restoration.deblurring.periodic import (
    PeriodicGrid,
    differences,
    divergence,
    power,
)

STRENGTHS = (0.001, 1000)

# Intensities are in units of the plane's standard deviation, so its scale does not matter.
_MODEL_ERROR = 0.025  # no real PSF explains a picture better than this, however low the noise
_PRIOR_PER_NOISE = 0.156  # λ = 0.156 σ^1.5, fitted to simulations with σ of 0.01 to 0.3
_CURVATURE_WEIGHT = 0.5  # κ; keeps ramps from turning into stairs
_CLIPPED_WITHIN = 0.01  # of the plane's range; JPEG ripples a clipped highlight this much

# These set how fast ADMM converges.
_ITERATIONS = 20
_DATA_PENALTY = 0.06
_GRADIENT_THRESHOLD = 0.25
_RELAXATION = 1.5
_FIRST_BOOST = 10.0  # λ starts this much too high, which settles the unknown border first
_BOOSTED_ITERATIONS = 14

_TILE = 640
_SMALLEST_MARGIN = 32


@dataclass(frozen=True)
class Signal:
    """What is measured once on a whole plane, so that all its parts are treated alike."""

    mean: float
    contrast: float  # the standard deviation
    noise: float
    ceiling: float  # values from here up may have been clipped

    @classmethod
    def of(cls, plane: Array, noise: float | None = None) -> Signal:
        """Measure a float32 plane. `noise` replaces the estimate of its standard deviation."""
        colours = np.atleast_3d(plane).transpose(2, 0, 1)
        if noise is None:
            noise = math.sqrt(np.mean([noise_sigma(colour) ** 2 for colour in colours]))
        contrast = math.sqrt(np.mean([colour.var() for colour in colours]))
        low, high = float(plane.min()), float(plane.max())
        ceiling = high - _CLIPPED_WITHIN * (high - low)
        return cls(float(plane.mean()), contrast, float(noise), ceiling)

    @property
    def uncertainty(self) -> float:
        """How far a pixel is expected to lie from the blurred scene."""
        return math.hypot(self.noise, _MODEL_ERROR * self.contrast)


def deconvolve_plane(
    plane: Array,
    psf: Array,
    signal: Signal | None = None,
    *,
    strength: float = 1.0,
    trust: Array | None = None,
    progress: Progress = SILENT,
) -> Array:
    """Deconvolve a grey or RGB float32 plane on any scale, in tiles if it is large.

    Parameters
    ----------
    psf : 2-D array
        Sums to 1.
    signal : Signal, optional
        Of the whole plane, if this is a part of it or its noise is known.
    strength : float
        Multiplies λ. More is smoother.
    trust : (Y, X) float32 array, optional
        From 1 where the PSF holds to 0 where it does not.
    """
    signal = signal or Signal.of(plane)
    if signal.contrast == 0:
        return plane.copy()
    margin = reach(psf)
    side = max(_TILE, 4 * margin)
    height, width = (math.ceil(n / math.ceil(n / side)) for n in plane.shape[:2])
    return map_tiles(
        partial(_deconvolve_tile, psf=psf, signal=signal, strength=float(strength)),
        plane,
        np.broadcast_to(np.float32(1), plane.shape[:2]) if trust is None else trust,
        size=(height, width),
        margin=margin,
        progress=progress,
        step="Deconvolving",
    )


def reach(psf: Array) -> int:
    """Return the margin that a part of a plane needs to come out as it does in the whole."""
    return max(_SMALLEST_MARGIN, 2 * int(max(psf.shape)))


def _deconvolve_tile(
    tile: Array, trust: Array, *, psf: Array, signal: Signal, strength: float
) -> Array:
    colours = np.atleast_3d(tile).transpose(2, 0, 1)
    sharp = _minimise(
        (colours - signal.mean) / signal.contrast,
        psf,
        strength * _PRIOR_PER_NOISE * (signal.uncertainty / signal.contrast) ** 1.5,
        trust,
        colours >= signal.ceiling,
    )
    return (sharp * signal.contrast + signal.mean).transpose(1, 2, 0).reshape(tile.shape)


def _minimise(observed: Array, psf: Array, prior: float, trust: Array, clipped: Array) -> Array:
    """Run over-relaxed ADMM on (colour, Y, X), splitting off the blurred picture and the slopes."""
    grid = PeriodicGrid(observed.shape, psf.shape)
    transfer = grid.transfer(psf)
    back_projection, data_term = _DATA_PENALTY * transfer.conj(), _DATA_PENALTY * power(transfer)
    slope_penalty = prior / _GRADIENT_THRESHOLD**1.5
    prior_term = (slope_penalty + prior * _CURVATURE_WEIGHT * grid.laplacian) * grid.laplacian
    pull = grid.embedded(trust / (trust + _DATA_PENALTY))
    least_correction = np.where(grid.embedded(clipped), np.float32(0), np.float32(-np.inf))

    observed = blurred = grid.extended(np.ascontiguousarray(observed))
    slopes = differences(blurred)
    blurred_dual, slopes_dual = np.zeros_like(blurred), np.zeros_like(slopes)
    for iteration in range(_ITERATIONS):
        boost = _FIRST_BOOST ** max(0, 1 - iteration / _BOOSTED_ITERATIONS)
        spectrum = back_projection * grid.spectrum(blurred - blurred_dual)
        spectrum += boost * slope_penalty * grid.spectrum(divergence(slopes - slopes_dual))
        spectrum *= 1 / (data_term + boost * prior_term)
        sharp = grid.values(spectrum)

        wanted = _relaxed(grid.values(spectrum * transfer), blurred, blurred_dual)
        blurred = wanted + np.maximum(pull * (observed - wanted), least_correction)
        blurred_dual = wanted - blurred

        wanted = _relaxed(differences(sharp), slopes, slopes_dual)
        slopes = wanted * _shrinkage(wanted)
        slopes_dual = wanted - slopes
    return sharp[grid.seen]


def _relaxed(new: Array, old: Array, dual: Array) -> Array:
    """Step beyond `new`, in its memory, and add the dual variable."""
    new -= old
    new *= _RELAXATION
    new += old
    new += dual
    return new


def _shrinkage(slopes: Array) -> Array:
    """Return the factor of p-shrinkage (Chartrand 2009) for p = ½.

    Both directions and all colours share it, which favours no axis and leaves no colour fringes.
    """
    energy = np.einsum("dcyx,dcyx->yx", slopes, slopes)
    size = np.sqrt(np.maximum(energy / (slopes.shape[1] * _GRADIENT_THRESHOLD**2), 1))
    factor: Array = 1 - 1 / (size * np.sqrt(size))
    return factor
