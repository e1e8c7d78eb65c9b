"""The public ways to a metric: one number, a table, or a map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from napari_acuity.core import loops
from napari_acuity.core.arrays import ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import described, recorded_call
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import ProgressCallback
from napari_acuity.imaging.intensity import Range
from napari_acuity.metrics.definitions.jnd import ViewingConditions
from napari_acuity.metrics.registry import DEFAULT_METRIC
from napari_acuity.metrics.scorer import NOTE, Scorer

if TYPE_CHECKING:
    import pandas as pd

EDGE_PROPERTIES = ("width", "contrast")


def score(
    image: ImageLike,
    metric: str = DEFAULT_METRIC,
    *,
    data_range: Range | None = None,
    reference: ImageLike | None = None,
    axes: str | None = None,
    estimator: str | None = None,
    viewing: ViewingConditions | None = None,
    noise_sigma: float | None = None,
) -> float:
    """Score the sharpness or the noise of one image.

    Colour is scored by its luminance. Black borders and saturated areas are left out.

    Parameters
    ----------
    image : array or Acquisition
        One grey, RGB or RGBA plane.
    metric : str
        Higher is sharper for ``"variance"``, ``"gradient"``, ``"jnb"``, ``"cpbd"``, ``"embm"``,
        ``"bisharp"``, ``"multiscale-gradient"``, ``"h"``, ``"q"`` and ``"qpro"``; blurrier for
        ``"edge-width"``; and noisier for ``"noise"``, ``"nr-pwn"`` and ``"fr-pwn"``.
    data_range : (float, float), optional
        The values of black and white, which are mapped to 0..255. By default the dtype's range,
        and 0..1 for floats. A metric with thresholds of visibility guesses the range of other
        data than uint8 and floats within 0..1, and warns.
    reference : array or Acquisition, optional
        The clean image, for ``"fr-pwn"``.
    axes : str, optional
        The image's axes, such as ``"SYX"``.
    estimator : {"gcv", "fast"}, optional
        How ``"noise"`` and ``"nr-pwn"`` estimate the noise. By default ``"gcv"``.
    viewing : ViewingConditions, optional
        The display, for ``"nr-pwn"`` and ``"fr-pwn"``.
    noise_sigma : float, optional
        The noise's standard deviation on 0..255, for ``"h"``. By default it is estimated.

    Returns
    -------
    float
        The score. Where there is none, as without edges, it is NaN and a warning says why.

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
            f"shape {scorer.source.acquisition.shape}); use scores for a row a plane."
        )
    (row,) = scorer.rows_at(index)
    scorer.warn_of_guess()
    if row[NOTE]:
        warn(row[NOTE])
    return float(row[metric])


def scores(
    data: ImageLike,
    metrics: str | Sequence[str] = DEFAULT_METRIC,
    *,
    labels: ImageLike | None = None,
    reference: ImageLike | None = None,
    axes: str | None = None,
    data_range: Range | None = None,
    estimator: str | None = None,
    viewing: ViewingConditions | None = None,
    noise_sigma: float | None = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Score every plane, or every labelled region of every plane, on one intensity range.

    Parameters
    ----------
    data : array or Acquisition
        An image or a series of them. Planes are loaded a few at a time.
    metrics : str or sequence of str
        The metrics, as named under `score`.
    labels : array or Acquisition, optional
        The regions, as whole numbers with 0 for none: one plane for all, or one for each.
    reference : array or Acquisition, optional
        The clean image for ``"fr-pwn"``: one plane for all, or one for each.
    axes : str, optional
        The data's axes, such as ``"TZYX"``.
    data_range, estimator, viewing, noise_sigma
        As for `score`.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Returns
    -------
    pandas.DataFrame
        A row a plane and label. The columns are those of ``T``, ``Z``, ``C`` and ``label`` that
        apply, then the metrics. ``guessed_black`` and ``guessed_white`` follow if the range was
        guessed, and ``note``, with the reasons, if any score is NaN.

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
    metric: str = DEFAULT_METRIC,
    *,
    edges: Literal["width", "contrast"] | None = None,
    reference: ImageLike | None = None,
    axes: str | None = None,
    data_range: Range | None = None,
    estimator: str | None = None,
    viewing: ViewingConditions | None = None,
    noise_sigma: float | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> LikeInput:
    """Map a metric's local values.

    Parameters
    ----------
    image : array or Acquisition
        An image or a series of them.
    metric : str
        The metric, as named under `score`.
    edges : {"width", "contrast"}, optional
        With ``"embm"``, map this property of each edge pixel instead: the standard deviation of
        its blur in pixels, or its step in grey levels of 0..255.
    reference, axes, data_range, estimator, viewing, noise_sigma, progress
        As for `scores`.
    lazy : bool
        Return a dask array, whose planes are computed when they are asked for.

    Returns
    -------
    array or Acquisition
        float32, with the image's axes less S. It is NaN where nothing was measured: in black
        borders and saturated areas, and for the edge metrics away from any edge.

    Examples
    --------
    >>> from skimage import data, filters
    >>> photo = data.gravel() / 255
    >>> photo[:, 256:] = filters.gaussian(photo, 2)[:, 256:]
    >>> local = sharpness_map(photo, "gradient")
    >>> bool(local[:, :256].mean() > 3 * local[:, 256:].mean())
    True
    """
    if edges is not None and metric != "embm":
        raise InputError(f"Only embm models each edge, not {metric}; use it, or drop edges.")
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
    (local,) = loops.over(
        source,
        source.leading_axes,
        lambda index, _: [scorer.map_at(index, f"_{edges}_map" if edges else "_map")],
        [loops.Output.map(source, np.float32)],
        lazy=lazy,
        progress=progress,
    )
    call = recorded_call(source)
    return source.result(local, without(source.axes, "S"), call)
