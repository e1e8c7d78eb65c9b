"""The first and the last step of `deturbulate` alone, which are quick enough to be interactive."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from napari_acuity.core.arrays import ImageLike
from napari_acuity.core.axes import without
from napari_acuity.core.description import description_of
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.restoration.turbulence.deturbulate import (
    Deturbulated,
    checked_input,
    deturbulate,
    joined_rankings,
)
from napari_acuity.restoration.turbulence.frame_statistics import measure_frames
from napari_acuity.restoration.turbulence.pipeline import Restored, frames_to_use, sharpened

if TYPE_CHECKING:
    import pandas as pd


def rank_frames(
    frames: ImageLike,
    *,
    keep: float = 100,
    region: Window | None = None,
    axes: str | None = None,
    progress: ProgressCallback | None = None,
) -> pd.DataFrame:
    """Return the `Deturbulated.ranking` that `deturbulate` would give, without registering."""
    _check("keep", keep)
    source, axis, window = checked_input(frames, axes, region, keep)
    indices, rankings = source.indices(without(source.leading_axes, axis)), []
    for number, index in enumerate(indices):
        part = Progress(progress).part(number / len(indices), (number + 1) / len(indices))
        statistics = measure_frames(source.planes(axis, index, window), part)
        rankings.append((index, statistics, frames_to_use(statistics, keep)))
    return joined_rankings(axis, rankings)


def keep_for_sharpness(ranking: pd.DataFrame, least: float) -> float:
    """Return the `keep` that uses the frames of a ranking with at least this sharpness.

    With several channels or planes, it is the percentage of all their frames together.
    """
    sharpness = ranking["sharpness"].dropna()
    return 100 * max(int((sharpness >= least).sum()), 1) / len(sharpness)


def sharpen_again(
    result: Deturbulated, psf_sigma: float | None, *, progress: ProgressCallback | None = None
) -> Deturbulated:
    """Return what `deturbulate` would give with another `psf_sigma`. No frame is read again."""
    _check("psf_sigma", psf_sigma)
    before = result._sequences
    after = replace(before, settings={**before.settings, "psf_sigma": psf_sigma})

    def sharpen(index: Index, part: Progress) -> Restored:
        return sharpened(before.at(index), psf_sigma, before.source.describe(index), part)

    return after.collect(sharpen, progress)


def _check(name: str, value: object) -> None:
    description = description_of(deturbulate)
    assert description is not None
    description.parameters[name].check(value)
