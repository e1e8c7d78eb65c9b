"""The peak of a focus curve, to a fraction of a plane."""

from __future__ import annotations

import math
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.metrics.curve_noise import chance_of_noise

_TOP_FRACTION = 0.25  # of the curve's height; more planes average more noise, but fit less well
_LEAST_FRACTION = 1e-4  # of the peak; a lower score would have no weight in the fit


@dataclass(frozen=True)
class BestPlane:
    """Where a series of scores is best.

    Attributes
    ----------
    index : int
        The plane with the best score.
    position : float
        The peak, in planes from the first. Multiply it by the spacing to get µm. Except on a flat
        top, it is within one plane of `index`.
    at_end : bool
        Whether the first or the last plane has the best score, so that the true peak may lie
        outside the series.
    confidence : float
        From 0 to 1, how sure it is that the peak is not noise. It is 1 minus the chance that
        random scores give as orderly a curve, so it stays low for fewer than about seven planes.
    """

    index: int
    position: float
    at_end: bool
    if TYPE_CHECKING:
        confidence: float = 1.0
    else:  # it is not a field, so that results still compare and convert to a tuple of three
        confidence: InitVar[float] = 1.0

        def __post_init__(self, confidence: float) -> None:
            object.__setattr__(self, "confidence", confidence)


def best_plane(scores: ArrayLike, *, higher_is_better: bool = True) -> BestPlane | None:
    """Find the peak of the scores of evenly spaced planes.

    Near focus a sharpness score falls like a Lorentzian, so its reciprocal is a parabola. That is
    fitted to the planes in the top quarter of the curve, and at least three. A flat top gives its
    middle.

    Parameters
    ----------
    scores : array
        A score for each plane. NaN, as for a plane without edges, is never the best.
    higher_is_better : bool
        False for a measure of blur or noise, such as ``edge-width``.

    Returns
    -------
    BestPlane or None
        None if there is no peak, because all scores are equal, or differ only as noise does.

    Examples
    --------
    >>> best = best_plane(1 / (1 + (np.arange(7) - 2.3) ** 2))
    >>> best.index, round(best.position, 3), best.at_end
    (2, 2.3, False)
    >>> best.confidence > 0.95, best_plane(np.random.default_rng(0).normal(100, 1, 20))
    (True, None)
    """
    values = np.asarray(scores)
    if values.ndim != 1 or values.dtype.kind not in "buif":
        raise InputError("The scores are not a series of numbers; give one number per plane.")
    values = values.astype(np.float64)
    merit = np.where(np.isfinite(values), values if higher_is_better else -values, -np.inf)
    if len(np.unique(merit)) < 2:
        return None
    chance, is_noise = chance_of_noise(merit[np.isfinite(merit)])
    if is_noise:
        return None
    first = int(np.argmax(merit))
    last = first + int(np.argmin(np.append(merit[first:] == merit[first], False))) - 1
    at_end = first == 0 or last == len(merit) - 1
    position = (first + last) / 2
    if first == last and not at_end:
        position += _offset_of_peak(merit, first)
    return BestPlane((first + last) // 2, position, at_end, 1 - chance)


def _offset_of_peak(merit: Array, best: int) -> float:
    """Fit the whole top of the curve, or only three planes where that is not one hill."""
    known = np.isfinite(merit)
    merit = np.where(known, merit / np.abs(merit[known]).max(), np.nan)
    cut = merit[best] - _TOP_FRACTION * (merit[best] - np.nanmin(merit))
    first, last = best - 1, best + 1
    while first > 0 and merit[first] > cut:
        first -= 1
    while last < len(merit) - 1 and merit[last] > cut:
        last += 1
    for planes in (np.arange(first, last + 1), best + np.arange(-1, 2)):
        offset = _vertex(planes - best, merit[planes])
        if abs(offset) < 1:
            return offset
    return 0.0


def _vertex(offsets: Array, merit: Array) -> float:
    """Return the top of a Lorentzian, or of a parabola unless all values are positive, or NaN."""
    if np.isnan(merit).any():
        return math.nan
    weights = np.ones_like(merit)
    if merit.min() > _LEAST_FRACTION * merit.max() > 0:
        merit = merit / merit.max()
        merit, weights = -1 / merit, merit**2  # so that each score's own error counts alike
    terms = np.vander(offsets, 3) * weights[:, None]
    curvature, slope, _ = map(float, np.linalg.lstsq(terms, (merit - merit.max()) * weights)[0])
    return -slope / (2 * curvature) if curvature < 0 else math.nan
