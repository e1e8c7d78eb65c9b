"""The public functions for metrics: one number, a table, or a map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import numpy as np

from napari_acuity.core import loops
from napari_acuity.core.arrays import ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, UsedBy, described, description_of, recorded_call
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import ProgressCallback
from napari_acuity.imaging.intensity import Range, nominal_range
from napari_acuity.metrics.definitions.jnd import ViewingConditions
from napari_acuity.metrics.registry import DEFAULT_METRIC, MetricName, metrics_using
from napari_acuity.metrics.scorer import NOTE, Scorer, checked_metrics

if TYPE_CHECKING:
    import pandas as pd

Reference: TypeAlias = Annotated[ImageLike | None, metrics_using("reference")]
Estimator: TypeAlias = Annotated[Literal["gcv", "fast"] | None, metrics_using("estimator")]
Viewing: TypeAlias = Annotated[ViewingConditions | None, metrics_using("viewing")]
NoiseSigma: TypeAlias = Annotated[float | None, Between(0), metrics_using("noise_sigma")]


@described()
def score(
    image: ImageLike,
    metric: MetricName = DEFAULT_METRIC,
    *,
    data_range: Range | None = None,
    reference: Reference = None,
    axes: str | None = None,
    estimator: Estimator = None,
    viewing: Viewing = None,
    noise_sigma: NoiseSigma = None,
) -> float:
    """Score the sharpness or the noise of one image.

    Colour is scored by its luminance. Black borders and saturated areas are left out.

    Parameters
    ----------
    image : array or Acquisition
        One grey, RGB or RGBA plane.
    metric : str
        What to measure. Higher is sharper for ``"variance"``, ``"gradient"``, ``"jnb"``,
        ``"cpbd"``, ``"embm"``, ``"bisharp"``, ``"multiscale-gradient"``, ``"h"``, ``"q"`` and
        ``"qpro"``. It is blurrier for ``"edge-width"``, and noisier for ``"noise"``,
        ``"nr-pwn"`` and ``"fr-pwn"``.
    data_range : (float, float), optional
        The values of black and white, which are mapped to 0..255. The default is the dtype's
        range, or 0..1 for floats. Some metrics have thresholds of visibility. Unless the data is
        uint8 or floats within 0..1, these guess the range and give a warning.
    reference : array or Acquisition, optional
        The clean image that ``"fr-pwn"`` compares with.
    axes : str, optional
        The image's axes, such as ``"SYX"``.
    estimator, viewing, noise_sigma
        Settings that only some metrics use. See `scores`.

    Returns
    -------
    float
        The score. If there is none, for example because the image has no edges, it is NaN and a
        warning says why.

    References
    ----------
    X. Zhu (2013); T. Zhu (2016); Gvozden, Grgic and Grgic (2018); Guan, Zhang, Gu and Ren
    (2015); Chen and Bovik (2011).

    Examples
    --------
    >>> from skimage import data, filters
    >>> photo = data.camera()
    >>> score(photo) > score(filters.gaussian(photo, 2))
    True
    """
    scorer = Scorer(
        image,
        [metric],
        reference=reference,
        axes=axes,
        data_range=data_range,
        estimator=estimator,
        viewing=viewing,
        noise_sigma=noise_sigma,
    )
    index, *others = scorer.source.indices()
    if others:
        raise InputError(
            f"score takes one plane, but the data has {len(others) + 1} ({scorer.source.axes}, "
            f"shape {scorer.source.acquisition.shape}); use scores to get a row for each plane."
        )
    (row,) = scorer.rows_at(index)
    scorer.warn_of_guess()
    if row[NOTE]:
        warn(row[NOTE])
    return float(row[metric])


@described()
def scores(
    data: ImageLike,
    metrics: MetricName | Sequence[MetricName] = DEFAULT_METRIC,
    *,
    labels: ImageLike | None = None,
    reference: Reference = None,
    axes: str | None = None,
    data_range: Range | None = None,
    estimator: Estimator = None,
    viewing: Viewing = None,
    noise_sigma: NoiseSigma = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Score every plane, or every labelled region of every plane, on one intensity range.

    Parameters
    ----------
    data : array or Acquisition
        An image or a series of them. Planes are loaded a few at a time.
    metrics : str or sequence of str
        What to measure. The names are listed under `score`.
    labels : array or Acquisition, optional
        A label image, to score each region separately. It has whole numbers, with 0 for the
        background. Give one plane for all planes of the data, or one for each.
    reference : array or Acquisition, optional
        The clean image to compare with. Give one plane for all planes of the data, or one for each.
    axes : str, optional
        The data's axes, such as ``"TZYX"``.
    data_range : (float, float), optional
        The values of black and white. `score` describes the default.
    estimator : {"gcv", "fast"}, optional
        How the noise is estimated. The default is gcv, which mistakes less texture for noise.
    viewing : ViewingConditions, optional
        The display and the viewing distance.
    noise_sigma : float, optional
        The standard deviation of the noise, in grey levels of 0..255. By default it is estimated.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Returns
    -------
    pandas.DataFrame
        One row for each plane and label. The first columns are ``T``, ``Z``, ``C`` and ``label``,
        where they apply. The metrics follow. ``guessed_black`` and ``guessed_white`` are added if
        the range was guessed. If any score is NaN, ``note`` gives the reason.

    Examples
    --------
    >>> from skimage import data, filters
    >>> stack = np.stack([filters.gaussian(data.coins(), sigma) for sigma in (3, 1, 2)])
    >>> table = scores(stack, ["gradient", "q"])
    >>> list(table.columns), int(table["q"].idxmax())
    (['Z', 'gradient', 'q'], 1)
    """
    import pandas as pd

    scorer = Scorer(
        data,
        metrics,
        labels=labels,
        reference=reference,
        axes=axes,
        data_range=data_range,
        estimator=estimator,
        viewing=viewing,
        noise_sigma=noise_sigma,
    )
    rows = [row for rows in scorer.rows_by_plane(progress) for row in rows]
    table = pd.DataFrame(rows, columns=scorer.columns)
    return table if any(row[NOTE] for row in rows) else table.drop(columns=NOTE)


@described()
def sharpness_map(
    image: ImageLike,
    metric: MetricName = DEFAULT_METRIC,
    *,
    edges: Annotated[Literal["width", "contrast"] | None, UsedBy("embm", of="metric")] = None,
    reference: Reference = None,
    axes: str | None = None,
    data_range: Range | None = None,
    estimator: Estimator = None,
    viewing: Viewing = None,
    noise_sigma: NoiseSigma = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> LikeInput:
    """Map a metric's local values.

    Parameters
    ----------
    image : array or Acquisition
        An image or a series of them.
    metric : str
        What to measure. The names are listed under `score`.
    edges : {"width", "contrast"}, optional
        Map this property of each edge pixel instead of the sharpness. The width is the standard
        deviation of the blur in pixels. The contrast is in grey levels of 0..255.
    reference, axes, data_range, estimator, viewing, noise_sigma, progress
        As for `scores`.
    lazy : bool
        Return a dask array, whose planes are computed when they are asked for.

    Returns
    -------
    array or Acquisition
        float32, with the image's axes except S. It is NaN where nothing was measured: in black
        borders and saturated areas, and far from any edge if the metric measures edges.

    Examples
    --------
    >>> from skimage import data, filters
    >>> photo = data.gravel() / 255
    >>> photo[:, 256:] = filters.gaussian(photo, 2)[:, 256:]
    >>> local = sharpness_map(photo, "gradient")
    >>> bool(local[:, :256].mean() > 3 * local[:, 256:].mean())
    True
    """
    settings: dict[str, Any] = {
        "estimator": estimator,
        "viewing": viewing,
        "noise_sigma": noise_sigma,
    }
    scorer = Scorer(
        image, [metric], reference=reference, axes=axes, data_range=data_range, **settings
    )
    scorer.warn_of_guess()
    source = scorer.source
    (local,) = loops.map_positions(
        source,
        source.leading_axes,
        lambda index, _: [scorer.map_at(index, edges if metric == "embm" else None)],
        [loops.Output.map(source, np.float32)],
        lazy=lazy,
        progress=progress,
    )
    call = recorded_call(source)
    return source.result(local, without(source.axes, "S"), call)


def check_settings(settings: Mapping[str, Any]) -> None:
    """Check the keywords of `scores` without any data, as is done once for many files."""
    checked_metrics(settings["metrics"], settings)
    nominal_range(float, settings.get("data_range"))
    description = description_of(scores)
    assert description is not None
    description.check(settings)
