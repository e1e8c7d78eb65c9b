"""Non-blind deconvolution of a plane under a hyper-Laplacian prior (Krishnan and Fergus 2009).

It minimises ``trust · (psf * x − y)² / 2 + λ (2 |∇x|^½ + κ (Δx)² / 2)`` by ADMM. The blurred
estimate is a variable of its own (Almeida and Figueiredo 2013), so the scene beyond the border
and above a clipped highlight is estimated too. An assumed value would cause ringing there.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.parallel.tiles import even_tile_size, map_tiles
from napari_acuity.core.pyramid import fill_smoothly
from napari_acuity.imaging.filters import gaussian
from napari_acuity.restoration.deblurring.periodic import (
    PeriodicGrid,
    differences,
    divergence,
    power,
)
from napari_acuity.restoration.deblurring.statistics import Signal

STRENGTHS = (0.001, 1000)  # the least and the most that users may ask for

# Intensities are in units of the plane's standard deviation, so its scale does not matter.
_PRIOR_PER_NOISE = 0.156  # λ = 0.156 σ^1.5, fitted to simulations with σ of 0.01 to 0.3
_NOISE_EXPONENT = 1.5
_CURVATURE_WEIGHT = 0.5  # κ; stops smooth ramps from turning into steps
# Where much noise passes the PSF, a sparse prior keeps its peaks as false specks. λ, κ and the
# gradient threshold therefore grow with that noise. Each is √2 times as large at its value here.
_HEAVY_NOISE_FOR_WEIGHT, _HEAVY_NOISE_FOR_CURVATURE, _HEAVY_NOISE_FOR_THRESHOLD = 0.125, 0.025, 0.08
_GLARE_SWING = (-0.1, 1.6)  # with the plane's range as 0..1
_MOST_GLARE = 0.3  # of a tile; a larger bright area is the subject, and must be deconvolved
_GLARE_FEATHER = 1.5  # px

# These set how fast ADMM converges.
_ITERATIONS = 20
_DATA_PENALTY = 0.06
_GRADIENT_THRESHOLD = 0.25
_RELAXATION = 1.5
_FIRST_BOOST = 10.0  # λ starts this much too high, which settles the unknown border first
_BOOSTED_ITERATIONS = 14

_TILE = 640  # px
_SMALLEST_MARGIN = 32  # px; with at least this and two PSF widths, the tiles show no seams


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
    prior = _Prior.of(signal, psf, float(strength))
    margin = max(_SMALLEST_MARGIN, 2 * max(psf.shape))
    return map_tiles(
        partial(_deconvolve_tile, psf=psf, signal=signal, prior=prior),
        plane,
        np.broadcast_to(np.float32(1), plane.shape[:2]) if trust is None else trust,
        size=even_tile_size(plane.shape, max(_TILE, 4 * margin)),
        margin=margin,
        progress=progress,
        step="Deconvolving",
    )


@dataclass(frozen=True)
class _Prior:
    weight: float  # λ
    curvature: float  # κ
    threshold: float  # gradients below this are set to zero in each iteration

    @classmethod
    def of(cls, signal: Signal, psf: Array, strength: float) -> _Prior:
        weight = _PRIOR_PER_NOISE * (signal.uncertainty / signal.contrast) ** _NOISE_EXPONENT
        passed = signal.noise / signal.contrast * float(np.linalg.norm(psf))
        return cls(
            strength * weight * math.hypot(1, passed / _HEAVY_NOISE_FOR_WEIGHT),
            _CURVATURE_WEIGHT * math.hypot(1, passed / _HEAVY_NOISE_FOR_CURVATURE),
            _GRADIENT_THRESHOLD * math.hypot(1, passed / _HEAVY_NOISE_FOR_THRESHOLD),
        )


def _deconvolve_tile(
    tile: Array, trust: Array, *, psf: Array, signal: Signal, prior: _Prior
) -> Array:
    def solve(colours: Array, trust: Array) -> Array:
        scaled = (colours - signal.mean) / signal.contrast
        if any(model.gain for model in signal.models):
            trust = trust * signal.relative_variance(colours) ** (-_NOISE_EXPONENT / 2)
        sharp = _minimise(scaled, psf, prior, trust, colours >= signal.ceiling)
        return sharp * signal.contrast + signal.mean

    colours = np.ascontiguousarray(np.atleast_3d(tile).transpose(2, 0, 1))
    sharp = solve(colours, trust)
    glare = _glare(colours, sharp, psf, signal)
    if 0 < glare.mean() < _MOST_GLARE:
        without_glare = np.stack([fill_smoothly(colour, 1 - glare) for colour in colours])
        sharp = solve(without_glare, trust * (1 - glare))
        sharp += np.minimum(2 * gaussian(glare, _GLARE_FEATHER), 1) * (colours - sharp)
    return sharp.transpose(1, 2, 0).reshape(tile.shape)


def _glare(colours: Array, sharp: Array, psf: Array, signal: Signal) -> Array:
    """Mark with 1 the clipped highlights that ring, from far above white to below black.

    Too little is known about them to undo their blur, so they are left unchanged.
    """
    if not signal.is_clipped:
        return np.zeros(colours.shape[1:], np.float32)
    footprint = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, psf.shape[::-1])

    def near(marked: Array) -> Array:
        spread: Array = cv2.dilate(marked.any(0).astype(np.uint8), footprint)
        return spread.astype(bool)

    swing = (sharp - signal.floor) / (signal.ceiling - signal.floor)
    ringing = near(swing > _GLARE_SWING[1]) & near(swing < _GLARE_SWING[0])
    return near((colours >= signal.ceiling) & ringing).astype(np.float32)


def _minimise(observed: Array, psf: Array, prior: _Prior, trust: Array, clipped: Array) -> Array:
    """Run over-relaxed ADMM on (colour, Y, X), splitting off the blurred picture and the slopes."""
    grid = PeriodicGrid(observed.shape, psf.shape)
    transfer = grid.transfer(psf)
    back_projection, data_term = _DATA_PENALTY * transfer.conj(), _DATA_PENALTY * power(transfer)
    slope_penalty = prior.weight / prior.threshold**1.5
    prior_term = (slope_penalty + prior.weight * prior.curvature * grid.laplacian) * grid.laplacian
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
        slopes = wanted * _shrinkage(wanted, prior.threshold)
        slopes_dual = wanted - slopes
    return sharp[grid.seen]


def _relaxed(new: Array, old: Array, dual: Array) -> Array:
    """Step from `old` to beyond `new`, and add the dual variable. This overwrites `new`."""
    new -= old
    new *= _RELAXATION
    new += old
    new += dual
    return new


def _shrinkage(slopes: Array, threshold: float) -> Array:
    """Return the factor of p-shrinkage (Chartrand 2009) for p = ½.

    Both directions and all colours share it, so no axis is favoured and no colour fringes appear.
    """
    energy = np.einsum("dcyx,dcyx->yx", slopes, slopes)
    size = np.sqrt(np.maximum(energy / (slopes.shape[1] * threshold**2), 1))
    factor: Array = 1 - 1 / (size * np.sqrt(size))
    return factor
