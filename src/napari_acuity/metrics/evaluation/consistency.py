"""The D-, L- and P-tests (Gvozden, Grgic and Grgic 2018, eqs. 16 to 20), on finite scores."""

from __future__ import annotations

import bisect
import math

import numpy as np
from scipy.stats import kendalltau, spearmanr

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError


def d_test(quality: Array, pristine: Array) -> float:
    """Return how well the best threshold tells pristine images, above it, from the others.

    It is the fraction of each class that falls on its own side, averaged. Chance gives 0.5.
    """
    if pristine.all() or not pristine.any():
        raise InputError("The D-test needs pristine and distorted images; mark some, but not all.")
    thresholds = np.unique(quality)
    pristine_below, distorted_below = (
        np.searchsorted(np.sort(scores), thresholds, "right") / len(scores)
        for scores in (quality[pristine], quality[~pristine])
    )
    return float(np.max(1 - pristine_below + distorted_below) / 2)


def l_test(distortion: Array, levels: Array, group: Array) -> tuple[float, float]:
    """Return the mean SROCC and KROCC between the scores and the levels within each group.

    A group in which the score does not change counts as 0. One with one level is left out.
    """
    order = np.argsort(group, kind="stable")
    members = np.split(order, np.unique(group[order], return_index=True)[1][1:])
    pairs = [(distortion[each], levels[each]) for each in members if np.ptp(levels[each])]
    if not pairs:
        raise InputError(
            "The L-test needs a group with several levels; give the same group to all "
            "versions of one picture."
        )
    correlations = [rank_correlations(*pair) if np.ptp(pair[0]) else (0.0, 0.0) for pair in pairs]
    srocc, krocc = np.mean(correlations, axis=0)
    return float(srocc), float(krocc)


def p_test(predicted: Array, subjective: Array, gap: float) -> float:
    """Return the fraction of pairs in the right order, among those rated more than `gap` apart.

    A tie in the prediction is an error. Without such a pair the result is NaN.
    """
    order = np.argsort(subjective)
    scores, ratings = predicted[order].tolist(), subjective[order].tolist()
    clearly_lower: list[float] = []  # the scores of the images rated far below this one, sorted
    pairs = concordant = 0
    for score, rating in zip(scores, ratings, strict=True):
        while rating - ratings[len(clearly_lower)] > gap:
            bisect.insort(clearly_lower, scores[len(clearly_lower)])
        pairs += len(clearly_lower)
        concordant += bisect.bisect_left(clearly_lower, score)
    return concordant / pairs if pairs else math.nan


def rank_correlations(first: Array, second: Array) -> tuple[float, float]:
    """Return Spearman's and Kendall's correlation, both allowing for ties."""
    return float(spearmanr(first, second).statistic), float(kendalltau(first, second).statistic)
