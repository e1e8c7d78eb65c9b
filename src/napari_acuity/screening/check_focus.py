"""Is it in focus? A verdict for each plane or region."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, TypeAlias

from napari_acuity.core.arrays import ImageLike
from napari_acuity.core.description import Between, Unit, described
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import ProgressCallback
from napari_acuity.imaging.intensity import Range
from napari_acuity.screening.checker import FocusChecker, Images, measure_examples
from napari_acuity.screening.limits import Example

if TYPE_CHECKING:
    import pandas as pd

MAX_BLURS = (0.1, 50)  # px

MaxBlur: TypeAlias = Annotated[float | None, Between(*MAX_BLURS), Unit("px")]


@described()
def check_focus(
    data: ImageLike,
    *,
    good: Images | None = None,
    max_blur: MaxBlur = None,
    labels: ImageLike | None = None,
    channel: int | str | None = None,
    axes: str | None = None,
    data_range: Range | None = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Tell whether each plane is in focus, out of focus or empty, and measure its blur.

    The blur is measured at the strongest edges of the specimen. It does not depend on the
    brightness, the number of cells, the noise or hot pixels.

    Parameters
    ----------
    data : array or Acquisition
        An image or a series of them. Planes are loaded a few at a time.
    good : list of arrays or Acquisitions, optional
        Images of the same assay that are known to be in focus. The limit is then about 1.5 times
        their blur. Of a Z-stack, the sharpest plane is used.
    max_blur : float, optional
        The largest blur that counts as in focus, in pixels. Without it and without good examples,
        the limit is 2 px, or more if the file's optics show that the image is oversampled.
    labels : array or Acquisition, optional
        A label image, to check each region separately. Give one plane for all planes of the data,
        or one for each.
    channel : int or str, optional
        The one channel to check, by its name or its number from 0. By default all are checked.
    axes : str, optional
        The data's axes, such as ``"TZYX"``.
    data_range : (float, float), optional
        The values of black and white. A pixel at white is saturated. By default that is the
        plane's maximum, if it is a camera's limit such as 4095, or if many pixels have it.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Returns
    -------
    pandas.DataFrame
        One row for each plane and label. The first columns are ``T``, ``Z``, ``C`` and ``label``,
        where they apply. ``verdict`` is ``"in focus"``, ``"out of focus"`` or ``"empty"``.
        ``blur`` is the σ of a Gaussian in pixels, and NaN if the plane is empty. ``blur_um`` is the
        same in µm, if the pixel size is known. ``max_blur`` is the limit that was used.
        ``saturated`` is the fraction of saturated pixels. A plane above 33 megapixels is judged by
        the median of its tiles, as in `focus_map`, and also has ``tiles_out_of_focus``.

    Examples
    --------
    >>> from skimage import data, filters
    >>> table = check_focus([filters.gaussian(data.horse(), sigma) for sigma in (1, 4)])
    >>> table["verdict"].tolist(), table["blur"].round().tolist()
    (['in focus', 'out of focus'], [1.0, 4.0])
    """
    import pandas as pd

    checker = FocusChecker(
        data,
        examples=examples_from(good, max_blur, axes),
        max_blur=max_blur,
        labels=labels,
        channel=channel,
        axes=axes,
        data_range=data_range,
    )
    return pd.DataFrame([*checker.rows(progress)], columns=checker.columns)


def examples_from(good: Images | None, max_blur: float | None, axes: str | None) -> list[Example]:
    """Measure the good examples, unless the limit is also given directly."""
    if good is not None and max_blur is not None:
        raise InputError("Both good and max_blur set the limit of the blur; give one of them.")
    return measure_examples(good, axes)
