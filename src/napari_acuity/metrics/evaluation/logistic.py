"""The logistic curve that takes a metric's scores to the scale of the subjective ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import expit

from napari_acuity.core.arrays import Array

# The search works on scores scaled to 0..1.
_STEEPNESSES = np.geomspace(1, 1000, 10)  # from nearly a line to nearly a step
_CENTRE_QUANTILES = np.linspace(0, 1, 15)
_BOUNDS = ([np.log(0.1), -5.0], [np.log(1e6), 6.0])  # of the log steepness and the centre
_STARTS = 4  # the best points of the grid that are refined
_RANK_TOLERANCE = 1e-8  # a flatter step would need a height far above the other terms


@dataclass(frozen=True)
class Logistic:
    """The curve ``height * (1 / (1 + exp(-steepness * (x - centre))) - 1/2) + slope * x + offset``.

    These are β1 to β5 of Gvozden et al. (2018), eq. 9. With a slope of 0 it is the four-parameter
    curve of T. Zhu (2016), eq. 3.26. Call it with scores to predict the subjective ones.
    """

    height: float
    steepness: float
    centre: float
    slope: float
    offset: float

    def __call__(self, scores: ArrayLike) -> Array:
        """Predict the subjective scores."""
        x = np.asarray(scores, np.float64)
        step = expit(self.steepness * (x - self.centre)) - 0.5
        return np.asarray(self.height * step + self.slope * x + self.offset)


def fit_logistic(scores: Array, subjective: Array, *, with_slope: bool) -> Logistic:
    """Fit by least squares, with no starting values to choose.

    For a given steepness and centre the other parameters are linear, and are solved exactly.
    Those two are searched on a grid, whose best points are then refined.
    """
    low, span = scores.min(), np.ptp(scores)
    x, unit = (scores - low) / span, np.ptp(subjective)
    y = (subjective - subjective.mean()) / unit

    def solve(shape: Array) -> tuple[Array, Array]:
        step = expit(np.exp(shape[0]) * (x - shape[1])) - 0.5
        terms = np.column_stack([step, x * with_slope, np.ones_like(x)])
        weights = np.linalg.lstsq(terms, y, rcond=_RANK_TOLERANCE)[0]
        return weights, terms @ weights - y

    def residuals(shape: Array) -> Array:
        return solve(shape)[1]

    centres = np.unique([np.quantile(x, _CENTRE_QUANTILES), _CENTRE_QUANTILES])
    grid = [np.array([log, centre]) for log in np.log(_STEEPNESSES) for centre in centres]
    starts = sorted(grid, key=lambda shape: float(np.linalg.norm(residuals(shape))))[:_STARTS]
    with np.errstate(divide="ignore", invalid="ignore"):  # a vertical step has no gradient
        fits = [least_squares(residuals, start, bounds=_BOUNDS) for start in starts]
    shape = min(fits, key=lambda fit: fit.cost).x
    height, slope, offset = solve(shape)[0] * unit
    slope = slope / span if with_slope else 0.0
    return Logistic(
        height=float(height),
        steepness=float(np.exp(shape[0]) / span),
        centre=float(low + shape[1] * span),
        slope=float(slope),
        offset=float(offset + subjective.mean() - slope * low),
    )
