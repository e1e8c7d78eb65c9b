"""Choosing when to stop and how much to smooth, by how well held-out voxels are predicted.

The iterations first fit the specimen, and later the noise. Only the first helps to predict a voxel
that they have not seen. This needs no knowledge of the noise's strength.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.restoration.volumes.channel_psfs import ChannelPsf
from napari_acuity.restoration.volumes.richardson_lucy import (
    Model,
    Recipe,
    RichardsonLucy,
    peak_sigmas,
)
from napari_acuity.restoration.volumes.survey import Survey

MOST_ITERATIONS = 100

_LEAST_ITERATIONS = 10
_HELD_OUT = 0.1  # the fraction of the voxels
_PATIENCE = 10  # iterations without an improvement
_CLEAR_GAIN = 0.997  # one deviance is clearly better than another if it is below this fraction
_UNFINISHED = 0.985  # the same, for the gain of the last iterations if many more are needed
# If the PSF's peak is narrow, a held-out voxel must be guessed from its neighbours. That favours
# smoothing, which therefore has to gain more.
_NARROW_PEAK_SIGMA, _CLEAR_GAIN_IF_NARROW = 0.75, 0.99
_MORE_SMOOTHING, _LESS_SMOOTHING = (1.3, 1.7), 0.75


@dataclass(frozen=True)
class _Trial:
    """The deviance of the held-out voxels at each iteration, with one PSF and one smoothing."""

    psf: Array
    smoothing: float
    deviances: list[float]

    @property
    def deviance(self) -> float:
        return min(self.deviances)

    @property
    def iterations(self) -> int:
        return max(1 + self.deviances.index(self.deviance), _LEAST_ITERATIONS)

    @property
    def is_unfinished(self) -> bool:
        return self.deviance < _UNFINISHED * min(self.deviances[:-_PATIENCE])


def choose_recipe(
    psf: ChannelPsf,
    found: Survey,
    iterations: int | None,
    smoothing: float | None,
    progress: Progress,
) -> Recipe:
    """Work out the settings that are None, and which way up the PSF is, on the survey's sample."""
    first = 1.0 if smoothing is None else smoothing
    if iterations is not None and not psf.may_be_flipped:
        return Recipe(psf.values, found.camera, iterations, first)
    held_out = np.random.default_rng(0).random(found.sample.shape) < _HELD_OUT
    orientations = [psf.values, psf.values[::-1]] if psf.may_be_flipped else [psf.values]
    most = len(orientations) + 1 + len(_MORE_SMOOTHING)
    parts = (progress.part(done / most, (done + 1) / most) for done in range(most))

    def run(values: Array, strength: float) -> _Trial:
        model = Model(values, found.sample.shape, strength)
        solver = RichardsonLucy(found.sample, model, found.camera, held_out)
        trial = _Trial(values, strength, [])
        for done in next(parts).each(range(MOST_ITERATIONS), "Choosing the settings"):
            trial.deviances.append(solver.step())
            if done >= trial.iterations + _PATIENCE:
                break
        return trial

    best = min((run(values, first) for values in orientations), key=lambda trial: trial.deviance)
    if iterations is None and smoothing is None:
        best = _with_best_smoothing(best, partial(run, best.psf))
    return Recipe(best.psf, found.camera, iterations or best.iterations, best.smoothing)


def _with_best_smoothing(best: _Trial, run: Callable[[float], _Trial]) -> _Trial:
    """Less smoothing gets further in the same iterations. More keeps the noise out for longer."""
    if best.is_unfinished:
        sharper = run(_LESS_SMOOTHING)
        if sharper.deviance < _CLEAR_GAIN * best.deviance:
            return sharper
    is_narrow = peak_sigmas(best.psf).min() < _NARROW_PEAK_SIGMA
    for smoother in map(run, _MORE_SMOOTHING):
        if (
            smoother.deviance
            >= (_CLEAR_GAIN_IF_NARROW if is_narrow else _CLEAR_GAIN) * best.deviance
        ):
            break
        best = smoother
    return best
