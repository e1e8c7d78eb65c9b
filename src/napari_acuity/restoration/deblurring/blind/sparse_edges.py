"""Improving a PSF at one scale, from the image's few strong edges (Xu, Zheng and Jia 2013).

Two steps alternate. The first finds a cartoon: the image with the fewest edges that explains the
data under the PSF. The second finds the PSF that best turns this cartoon into the data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import gaussian
from napari_acuity.restoration.deblurring.blind.psf_shape import pruned
from napari_acuity.restoration.deblurring.blind.scales import Scale
from napari_acuity.restoration.deblurring.periodic import (
    PeriodicGrid,
    differences,
    divergence,
    power,
)

# Intensities are in units of the root mean square slope.
_EDGE_COSTS = np.geomspace(4, 1, 6).tolist()  # the weight of the L0 prior in each round
_COST_PER_VARIANCE = 0.03  # limits that weight, or fine texture would leave an empty cartoon
_COUPLINGS = (0.01 * 2.0 ** np.arange(15)).tolist()  # of half-quadratic splitting
_RIDGE = 0.03  # for each pixel of the image
_FIT_STEPS = 40
_MISFIT_WINDOW = 1.5  # px


@dataclass(frozen=True)
class Prior:
    """How strongly the estimation is pushed away from the solution that has no blur.

    Attributes
    ----------
    edge_cost : float
        Multiplies the cost of an edge. With more, only the strongest edges are used.
    outlier_misfit : float
        A pixel's weight is halved where its squared misfit is this multiple of the mean.
    faintest : float
        Values below this fraction of the PSF's peak are noise.
    derivative_order : float
        The PSF is fitted to derivatives of this order. At 0 shading dominates, at 1 noise does.
    """

    edge_cost: float
    outlier_misfit: float
    faintest: float
    derivative_order: float = 1.0


def refined(psf: Array, scale: Scale, prior: Prior) -> Array:
    """Alternate the two steps. Unknown pixels take the values that are predicted for them."""
    if not scale.known.any() or not (variance := float(scale.grey[scale.known].var())):
        return psf
    cost = prior.edge_cost * min(1.0, _COST_PER_VARIANCE * variance)
    grid = PeriodicGrid(scale.grey.shape, psf.shape)
    ridge, emphasis = _RIDGE * int(scale.known.sum()), grid.laplacian**prior.derivative_order
    observed, known = grid.extended(scale.grey), grid.embedded(scale.known)
    for edge_cost in _EDGE_COSTS:
        transfer = grid.transfer(psf)
        cartoon = _cartoon(grid, observed, transfer, edge_cost * cost)
        predicted = grid.values(transfer * cartoon)
        observed = np.where(known, observed, predicted)
        inliers = _without_outliers(observed, predicted, known, prior.outlier_misfit)
        fitted = _fitted(psf, grid, cartoon, grid.spectrum(inliers), emphasis, ridge)
        if (fitted := pruned(fitted, prior.faintest)).any():
            psf = fitted / fitted.sum()
    return psf


def _cartoon(grid: PeriodicGrid, observed: Array, transfer: Array, edge_cost: float) -> Array:
    """Return the spectrum of the x that minimises ``|psf * x − y|² + cost · |∇x|₀``."""
    back_projected, data_term = transfer.conj() * grid.spectrum(observed), power(transfer)
    cartoon = observed
    for coupling in _COUPLINGS:
        edges = differences(cartoon)
        edges *= np.einsum("dyx,dyx->yx", edges, edges) > edge_cost / coupling
        spectrum: Array = back_projected + coupling * grid.spectrum(divergence(edges))
        spectrum *= 1 / (data_term + coupling * grid.laplacian)
        cartoon = grid.values(spectrum)
    return spectrum


def _without_outliers(observed: Array, predicted: Array, known: Array, limit: float) -> Array:
    """Move pixels towards their prediction where it fits badly.

    The streak of a light is sharp under any blur, and would pull the PSF to a single point.
    """
    slopes = differences(residual := observed - predicted)
    misfit = gaussian(np.einsum("dyx,dyx->yx", slopes, slopes), _MISFIT_WINDOW)
    inliers: Array = predicted + residual / (1 + misfit / (limit * misfit[known].mean() + 1e-20))
    return inliers


def _fitted(
    psf: Array, grid: PeriodicGrid, cartoon: Array, observed: Array, emphasis: Array, ridge: float
) -> Array:
    """Fit a non-negative PSF to two spectra, by accelerated projected gradients.

    The normal equations need only correlations at short lags, so the steps run on a small grid.
    """
    half = len(psf) // 2
    weighted = cartoon.conj() * emphasis
    target = _lags(grid.values(weighted * observed), half)
    small = PeriodicGrid(psf.shape, psf.shape)
    normal = small.transfer(_lags(grid.values(weighted * cartoon), 2 * half)).real + ridge
    ahead = psf
    for step in range(_FIT_STEPS):
        slope = small.values(normal * small.spectrum(ahead))[small.seen] - target
        psf, last = np.maximum(ahead - slope / normal.max(), 0), psf
        ahead = psf + step / (step + 3) * (psf - last)
    return psf


def _lags(correlation: Array, most: int) -> Array:
    lags = np.arange(-most, most + 1)
    return correlation.take(lags, 0, mode="wrap").take(lags, 1, mode="wrap")
