"""How well a metric agrees with subjective scores."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError, require_choice, warn
from napari_acuity.metrics.evaluation.consistency import d_test, l_test, p_test, rank_correlations
from napari_acuity.metrics.evaluation.logistic import Logistic, fit_logistic
from napari_acuity.metrics.evaluation.plot import draw_scatter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OUTLIER_SIGMAS = 2  # Gvozden eq. 12: the 95% interval of an image's ratings
SIGNIFICANCE = 0.05  # of each one-tailed F-test (Gvozden 3.7)
PAIR_GAP_FRACTION = 0.4  # of the subjective scores' span; Gvozden 3.5 takes 40 on a scale of 100

_LARGEST = 1e100  # squares and quotients of values within 1/_LARGEST.._LARGEST stay finite


@dataclass(frozen=True)
class FTest:
    """Whether one metric's errors are significantly smaller than another's.

    Attributes
    ----------
    ratio : float
        The variance of the first metric's absolute residuals, divided by that of the second's.
    p_value : float
        The one-tailed probability of a ratio so far from 1 if the two metrics are equally good.
    verdict : int
        1 if the first is better at the 5% level, -1 if it is worse, and otherwise 0.
    """

    ratio: float
    p_value: float
    verdict: int


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `evaluate` found. A statistic whose input was not given is None.

    Attributes
    ----------
    count : int
        The number of images that have both scores.
    direction : int
        1 if the metric rises with the subjective score, and -1 if it falls, as sharpness does
        with DMOS. The other statistics allow for that, so higher correlations are better.
    plcc, srocc, krocc : float
        Pearson's correlation after the fit, and Spearman's and Kendall's before it.
    rmse, mae : float
        The root mean square and the mean absolute error after the fit, on the subjective scale.
    outlier_ratio, outlier_distance : float or None
        The fraction of images with an error above two `std`, and the sum of the excess errors.
    d_test : float or None
        How well one threshold tells pristine from distorted images, from 0.5 to 1.
    l_test_srocc, l_test_krocc : float or None
        The mean rank correlation with the level of distortion, within each group.
    p_test : float
        The fraction of the clearly different pairs that are put in the right order.
    fit : Logistic
        The fitted curve. Call it with scores to predict subjective ones.
    predicted, subjective, std : array
        The input, with NaN for the images that were left out. `std` may be None.
    """

    count: int
    direction: int
    plcc: float
    srocc: float
    krocc: float
    rmse: float
    mae: float
    outlier_ratio: float | None
    outlier_distance: float | None
    d_test: float | None
    l_test_srocc: float | None
    l_test_krocc: float | None
    p_test: float
    fit: Logistic = field(repr=False)
    predicted: Array = field(repr=False)
    subjective: Array = field(repr=False)
    std: Array | None = field(repr=False)

    def figures(self) -> dict[str, float]:
        """Return the statistics by name, as a row for a table."""
        named = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        return {name: value for name, value in named.items() if value is not None}

    def f_test(self, other: Evaluation) -> FTest:
        """Compare with another metric, on the images that both have scored (Gvozden 3.7)."""
        both = np.zeros(0, bool)
        if len(self.subjective) == len(other.subjective):
            both = np.isfinite(self.subjective + other.subjective)
        if both.sum() < 2 or not np.array_equal(self.subjective[both], other.subjective[both]):
            raise InputError(
                "The F-test compares two metrics on the same images; evaluate both against the "
                "same subjective scores, in the same order."
            )
        own, others = (
            float(np.abs(each.fit(each.predicted) - each.subjective)[both].var())
            for each in (self, other)
        )
        ratio = 1.0 if own == others else own / others if others else math.inf
        freedom = int(both.sum()) - 1
        p_value = float(min(tail(ratio, freedom, freedom) for tail in (stats.f.cdf, stats.f.sf)))
        return FTest(ratio, p_value, 0 if p_value >= SIGNIFICANCE else 1 if ratio < 1 else -1)

    def plot(
        self, axes: Axes | None = None, x_label: str = "score", y_label: str = "subjective score"
    ) -> Axes:
        """Draw the scatter plot with the fitted curve, on matplotlib axes or on a new figure."""
        outliers = None
        if self.std is not None:
            outliers = (
                np.abs(self.fit(self.predicted) - self.subjective) > OUTLIER_SIGMAS * self.std
            )
        axes = draw_scatter(axes, self.predicted, self.subjective, self.fit, outliers)
        axes.set_xlabel(x_label, parse_math=False)
        axes.set_ylabel(y_label, parse_math=False)
        axes.set_title(f"PLCC {self.plcc:.3f}, SROCC {self.srocc:.3f}", fontsize="medium")
        return axes


def evaluate(
    predicted: ArrayLike,
    subjective: ArrayLike,
    std: ArrayLike | None = None,
    *,
    logistic: int = 5,
    pristine: ArrayLike | None = None,
    level: ArrayLike | None = None,
    group: ArrayLike | None = None,
    pair_gap: float | None = None,
) -> Evaluation:
    """Measure how well a metric's scores agree with subjective ones.

    Parameters
    ----------
    predicted, subjective : array
        The metric's score and the mean opinion score (MOS or DMOS) of each image. An image that
        lacks either, as NaN, is left out with a warning.
    std : array, optional
        The standard deviation of each image's ratings, for the outlier ratio and distance.
    logistic : {5, 4}
        The number of parameters of the curve that is fitted before PLCC, RMSE, MAE and outliers.
    pristine : array of bool, optional
        Which images are undistorted, for the D-test.
    level : array, optional
        Each image's level of distortion, such as the blur's σ, for the L-test.
    group : array, optional
        A name or number that the versions of one picture under one kind of distortion share. The
        L-test is a mean over these. By default all images are one group.
    pair_gap : float, optional
        The P-test counts the pairs whose subjective scores differ by more than this. By default
        it is 40% of their span.

    Returns
    -------
    Evaluation
        The statistics and the fitted curve. `f_test` compares two metrics, and `plot` draws it.

    References
    ----------
    Gvozden, Grgic and Grgic (2018), sections 3.2 and 3.7; T. Zhu (2016), sections 2.4 and 3.6.

    Examples
    --------
    >>> sharpness = np.linspace(0, 1, 20)
    >>> found = evaluate(sharpness, 80 / (1 + np.exp(9 * sharpness - 4)))
    >>> round(found.plcc, 4), round(found.srocc, 4), found.direction
    (1.0, 1.0, -1)
    """
    require_choice("logistic", logistic, (5, 4))
    if pair_gap is not None and not 0 <= pair_gap < math.inf:
        raise InputError(f"pair_gap={pair_gap!r} is not valid; give 0 or more.")
    given = _checked(predicted, subjective, std, pristine, level, group)
    used = _usable(given["predicted"], given["subjective"], logistic)
    kept = _of_used_images(given, used)
    x, y = kept["predicted"], kept["subjective"]

    srocc, krocc = rank_correlations(x, y)
    direction = -1 if srocc < 0 else 1
    fit = fit_logistic(x, y, with_slope=logistic == 5)
    errors = np.abs(fit(x) - y)
    beyond = np.maximum(errors - OUTLIER_SIGMAS * kept["std"], 0) if "std" in kept else None
    rising = direction * x  # with the subjective score
    l_srocc, l_krocc = _l_test(rising, y, kept) if "level" in kept else (None, None)
    return Evaluation(
        count=len(x),
        direction=direction,
        plcc=math.sqrt(max(1 - np.mean(errors**2) / y.var(), 0)),  # holds for least squares
        srocc=direction * srocc,
        krocc=direction * krocc,
        rmse=math.sqrt(np.mean(errors**2)),
        mae=float(errors.mean()),
        outlier_ratio=None if beyond is None else float(np.mean(beyond > 0)),
        outlier_distance=None if beyond is None else float(beyond.sum()),
        d_test=_d_test(rising, y, kept["pristine"] > 0) if "pristine" in kept else None,
        l_test_srocc=l_srocc,
        l_test_krocc=l_krocc,
        p_test=p_test(rising, y, PAIR_GAP_FRACTION * np.ptp(y) if pair_gap is None else pair_gap),
        fit=fit,
        predicted=np.where(used, given["predicted"], np.nan),
        subjective=np.where(used, given["subjective"], np.nan),
        std=given.get("std"),
    )


def _d_test(rising: Array, subjective: Array, pristine: Array) -> float:
    return d_test(rising * _sense(subjective, pristine), pristine)


def _l_test(rising: Array, subjective: Array, kept: dict[str, Array]) -> tuple[float, float]:
    levels = kept["level"]
    group = kept.get("group", np.zeros(len(levels)))
    return l_test(rising * _sense(subjective, levels), levels, group)


def _sense(subjective: Array, other: Array) -> int:
    """Return -1 if the subjective scores fall as `other` rises, which tells MOS from DMOS."""
    return -1 if np.cov(stats.rankdata(subjective), stats.rankdata(other))[0, 1] < 0 else 1


def _checked(*columns: Any) -> dict[str, Array]:
    """Return the arguments that were given by name, as arrays one value per image."""
    names = ("predicted", "subjective", "std", "pristine", "level", "group")
    given = {
        name: np.asarray(values).astype(str) if name == "group" else _numbers(name, values)
        for name, values in zip(names, columns, strict=True)
        if values is not None or name in names[:2]
    }
    for name, values in given.items():
        if values.ndim != 1 or values.shape != given["predicted"].shape:
            raise InputError(
                f"{name} has shape {values.shape}, and predicted {given['predicted'].shape}; "
                "give flat lists with one value per image."
            )
    if "group" in given and "level" not in given:
        raise InputError("The L-test needs each image's level of distortion; give level too.")
    return given


def _numbers(name: str, values: Any) -> Array:
    try:
        if np.asarray(values).dtype.kind not in "buifO":
            raise TypeError
        numbers = np.array(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is not a list of real numbers; give one per image.") from None
    numbers[~np.isfinite(numbers)] = np.nan
    if (np.abs(numbers) > _LARGEST).any():
        raise InputError(f"{name} has values beyond ±{_LARGEST:g}; scale them down.")
    return numbers


def _usable(predicted: Array, subjective: Array, parameters: int) -> Array:
    """Mark the images that have both scores, once it is known that they can be fitted."""
    used: Array = np.isfinite(predicted + subjective)
    if used.sum() <= parameters:
        raise InputError(
            f"Only {used.sum()} images have both scores, and a logistic of {parameters} "
            f"parameters would fit them exactly; give at least {parameters + 1}."
        )
    for name, values in (("predicted", predicted), ("subjective", subjective)):
        if np.ptp(values[used]) < 1 / _LARGEST:
            raise InputError(f"The {name} scores are all the same; give images that differ.")
    if not used.all():
        warn(f"{np.sum(~used)} of {len(used)} images lack a score, and were left out.")
    return used


def _of_used_images(given: dict[str, Array], used: Array) -> dict[str, Array]:
    kept = {name: values[used] for name, values in given.items()}
    for name in ("std", "pristine", "level"):
        if name in kept and np.isnan(kept[name]).any():
            raise InputError(f"Some images have no {name}; give it for all of them, or for none.")
    if "std" in kept and kept["std"].min() < 0:
        raise InputError("std has negative values; give the ratings' standard deviations.")
    if "pristine" in kept and not np.isin(kept["pristine"], (0, 1)).all():
        raise InputError("pristine has values other than true and false; give one of the two.")
    return kept
