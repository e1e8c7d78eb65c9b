"""How well each blur radius explains a window's spectrum (X. Zhu 2013, eqs. 4.5 to 4.13)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.compiling import kernel
from napari_acuity.maps.defocus import gabor
from napari_acuity.maps.defocus.lens import Lens

LABELS = 81  # radii from 0 to the largest (section 4.4)
CANDIDATES = 3  # section 4.3

# The thesis takes a sharp scene's gradients to be white. Smooth subjects fall off faster, and
# would look blurred, so a window may use a steeper slope, at a cost in log-likelihood.
_SLOPE_COSTS = {0.0: 0.0, -1.0: 10.0}
# A camera's grain is strongest at middle frequencies, and would look like sharp texture. A window
# may add to the white noise one of these variances, or one of the grains that were measured.
_GRAINS = (0.0, 1e-5, 4e-5, 1.6e-4)
_STRAY_POWER = 3e-5  # of the sharp spectrum, left at a PSF's zeros as blur varies in a window
_CONTRASTS = np.exp(np.arange(-8, 22, 0.33))  # the gradients' variance over the noise's, to search
# The variances of a sharp scene's gradients that cost nothing. Stronger ones do not fit between
# black and white. Fainter ones are too similar to grain to be a sign of focus.
_USUAL_CONTRASTS = (5e-4, 0.1)
_STRONG_COST = 10.0  # times the squared logarithm of the excess
_FAINT_COST = 2.5  # times the logarithm of the shortfall, at a radius of 0
_FAINT_RADIUS = 3.0  # px, by which that cost has faded away
_RING_COUNT = len(gabor.RINGS)  # as a constant, it lets the compiler unroll the inner loop


@dataclass(frozen=True)
class Likelihood:
    """Tables of eq. 4.13, by scene model, direction, radius and contrast."""

    precisions: Array  # of each ring's responses
    offsets: Array  # the sum of their log variances
    model_costs: Array

    @classmethod
    def of(
        cls, lens: Lens, max_radius: float, shrink: float, noise: float, measured: list[Array]
    ) -> Likelihood:
        """Tabulate a lens for a shrunk plane, given its noise's σ and its grain's spectra."""
        signal = _blur_spectra(lens, max_radius, shrink)[..., None, :] * _CONTRASTS[:, None]
        white = gabor.noise_spectrum()
        grains = [*(variance * white for variance in _GRAINS), *measured]
        floors = [(white + extra / noise**2)[:, None, None] for extra in grains]
        variances = np.concatenate([np.asarray(signal + floor, np.float32) for floor in floors])
        offsets = np.einsum("mdrck,dk->mdrc", np.log(variances), gabor.COUNTS)
        radii = np.linspace(0, max_radius / shrink, LABELS)
        offsets += _contrast_prior(_CONTRASTS * noise**2, radii)
        model_costs = np.tile(np.array([*_SLOPE_COSTS.values()], np.float32), len(floors))
        precisions = np.ascontiguousarray(1 / (variances * np.float32(noise**2)))
        return cls(precisions, np.ascontiguousarray(offsets), model_costs)

    def costs(self, power: Array) -> Array:
        """Return each window's negative log-likelihood of each radius, at its best contrast."""
        by_direction = np.ascontiguousarray(power.swapaxes(0, 1))
        return _profile(by_direction, self.precisions, self.offsets, self.model_costs)


def best_candidates(costs: Array) -> tuple[Array, Array]:
    """Return the lowest local minima of each row of costs, as fractional labels and their costs.

    Each is the vertex of the parabola through its neighbours. Missing ones cost infinity.
    """
    padded = np.pad(costs, ((0, 0), (1, 1)), "reflect")
    before, after = padded[:, :-2], padded[:, 2:]
    minimal = (costs <= before) & (costs <= after)
    curvature = np.maximum(before + after - 2 * costs, np.float32(1e-6))
    shift = np.where(minimal, (before - after) / (2 * curvature), 0)
    lowest = np.where(minimal, costs - curvature * shift**2 / 2, np.inf)
    labels = np.argsort(lowest, axis=1, kind="stable")[:, :CANDIDATES]
    return labels + np.take_along_axis(shift, labels, 1), np.take_along_axis(lowest, labels, 1)


def _contrast_prior(variances: Array, radii: Array) -> Array:
    """Return the cost of each variance of the sharp scene's gradients, at each radius."""
    too_faint = np.maximum(np.log(_USUAL_CONTRASTS[0] / variances), 0)
    too_strong = np.maximum(np.log(variances / _USUAL_CONTRASTS[1]), 0)
    sharpness = np.maximum(1 - radii[:, None] / _FAINT_RADIUS, 0)
    cost: Array = _FAINT_COST * sharpness * too_faint + _STRONG_COST * too_strong**2
    return cost


@lru_cache(maxsize=4)
def _blur_spectra(lens: Lens, max_radius: float, shrink: float) -> Array:
    """Return the spectra by slope, direction, radius and ring."""
    psfs = [lens(float(radius)) for radius in np.linspace(0, max_radius, LABELS)]
    spectra = gabor.blur_spectra(psfs, tuple(_SLOPE_COSTS), shrink)
    sharp = spectra[:, :1]
    scaled = (spectra + _STRAY_POWER * sharp) / sharp.mean((2, 3), keepdims=True)
    return np.asarray(scaled.transpose(0, 2, 1, 3), np.float32)


@kernel
def _profile(power: Array, precisions: Array, offsets: Array, model_costs: Array) -> Array:
    models, directions, labels = offsets.shape[:3]
    windows = power.shape[1]
    costs = np.full((labels, windows), np.inf, np.float32)
    contrast = np.empty((directions, windows), np.int64)
    total = np.empty(windows, np.float32)
    for model in range(models):
        contrast[:] = offsets.shape[3] // 2
        for label in range(labels):
            total[:] = model_costs[model]
            for direction in range(directions):
                _add_least_costs(
                    total,
                    contrast[direction],
                    power[direction],
                    precisions[model, direction, label],
                    offsets[model, direction, label],
                )
            for window in range(windows):
                costs[label, window] = min(costs[label, window], total[window])
    return costs.T.copy()


@kernel
def _add_least_costs(
    total: Array, contrast: Array, power: Array, precisions: Array, offsets: Array
) -> None:
    """Walk each window's contrast downhill from the last radius's, and add the cost it finds."""
    for window in range(len(power)):
        at, heading = contrast[window], 0
        while True:
            lower, here, higher = offsets[at - 1], offsets[at], offsets[at + 1]
            for ring in range(_RING_COUNT):
                lower += power[window, ring] * precisions[at - 1, ring]
                here += power[window, ring] * precisions[at, ring]
                higher += power[window, ring] * precisions[at + 1, ring]
            if higher < here and at < len(offsets) - 2 and heading >= 0:
                heading = 1
            elif lower < here and at > 1 and heading <= 0:
                heading = -1
            else:
                break
            at += heading
        least = min(lower, here, higher)
        if here < min(lower, higher):
            least -= (lower - higher) ** 2 / (8 * (lower + higher - 2 * here))
        total[window] += least
        contrast[window] = at
