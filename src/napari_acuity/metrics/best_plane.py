"""The peak of a focus curve, to a fraction of a plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_acuity.imaging.arrays import Array
from napari_acuity.imaging.errors import InputError


@dataclass(frozen=True)
class BestPlane:
    """Where a series of scores is best.

    Attributes
    ----------
    index : int
        The plane with the best score.
    position : float
        The peak, in planes from the first. Times the spacing, it is in µm.
    at_end : bool
        Whether the first or the last plane has the best score, so that the true peak may lie
        outside the series.
    """

    index: int
    position: float
    at_end: bool


def best_plane(scores: ArrayLike, *, higher_is_better: bool = True) -> BestPlane | None:
    """Find the peak of the scores of evenly spaced planes.

    Near focus a sharpness score falls like a Lorentzian, so its reciprocal is a parabola. That is
    fitted to the best plane and its two neighbours. A flat top gives its middle.

    Parameters
    ----------
    scores : array
        A score for each plane. NaN, as for a plane without edges, is never the best.
    higher_is_better : bool
        False for a measure of blur or noise, such as ``edge-width``.

    Returns
    -------
    BestPlane or None
        None if there is no peak, since no plane scores better than another.

    Examples
    --------
    >>> best = best_plane(1 / (1 + (np.arange(7) - 2.3) ** 2))
    >>> best.index, round(best.position, 3), best.at_end
    (2, 2.3, False)
    """
    values = np.asarray(scores)
    if values.ndim != 1 or values.dtype.kind not in "buif":
        raise InputError("The scores are not a series of numbers; give one number a plane.")
    values = values.astype(np.float64)
    merit = np.where(np.isfinite(values), values if higher_is_better else -values, -np.inf)
    if len(np.unique(merit)) < 2:
        return None
    first = int(np.argmax(merit))
    last = first + int(np.argmin(np.append(merit[first:] == merit[first], False))) - 1
    at_end = first == 0 or last == len(merit) - 1
    position = (first + last) / 2
    if first == last and not at_end:
        position += _offset_of_peak(merit[first - 1 : first + 2])
    return BestPlane((first + last) // 2, position, at_end)


def _offset_of_peak(merit: Array) -> float:
    """Return the peak of three values of which the middle one is highest, within ±0.5."""
    with np.errstate(all="ignore"):
        before, middle, after = -1 / merit if merit.min() > 0 else merit
        offset = (after - before) / (2 * ((middle - before) + (middle - after)))
    return float(offset) if np.isfinite(offset) else 0.0
