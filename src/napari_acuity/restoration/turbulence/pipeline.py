"""From one turbulent sequence to its sharp image (X. Zhu 2013, figure 2.10)."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.source import Planes
from napari_acuity.imaging.sequences import name_frames
from napari_acuity.restoration.turbulence.frame_ranking import BLANK, UNLIKE, Survey, survey
from napari_acuity.restoration.turbulence.fusion import LuckyPatches, Regression
from napari_acuity.restoration.turbulence.residual_blur import blur_left, deconvolved
from napari_acuity.restoration.turbulence.steadying import Registration, Steadied, Steadier, centred

FEWEST_FRAMES = 3
"""With fewer, no median can tell the scene from what passes through it."""

# Only a sample of the frames is ever held in memory.
_SAMPLE_FRAMES = (8, 64)
_SAMPLE_VALUES = 2**26


@dataclass(frozen=True)
class Restored:
    """One sequence's images on 0..255, and what is needed to steady its frames again."""

    image: Array
    fused: Array
    psf_sigma: float
    used: Array
    steadier: Steadier
    centring: Array


def restore(
    planes: Planes,
    keep: float,
    registration: Registration,
    psf_sigma: float | None,
    progress: Progress,
) -> Restored:
    """Run the whole method, reading the frames two or three times."""
    surveyed = survey(planes, progress.part(0, 0.15))
    used = _usable(surveyed, keep)
    sample = _sample(used, surveyed.sharpness, planes.shape)
    steadier = Steadier.of(planes, surveyed, registration, used, sample, progress.part(0.15, 0.4))
    regression = _fuse(steadier, used, sample, progress.part(0.4, 0.92))
    centring = regression.backward.mean()
    fused = centred(regression.image(), centring)
    sigma = blur_left(fused) if psf_sigma is None else psf_sigma
    image = deconvolved(fused, sigma, progress.part(0.92, 1))
    return Restored(image, fused, sigma, used, steadier, centring)


def _usable(surveyed: Survey, keep: float) -> Array:
    """Return the frames to use, and tell of the faulty ones."""
    reasons = {BLANK: "blank", UNLIKE: "torn, cut off or otherwise unlike the others"}
    left_out = "; ".join(
        f"{name_frames(numbers)} ({reason})"
        for fault, reason in reasons.items()
        if len(numbers := np.flatnonzero(surveyed.faults == fault))
    )
    used = surveyed.best(keep, FEWEST_FRAMES)
    if len(used) < FEWEST_FRAMES:
        raise InputError(f"Too few frames are left without {left_out}; give a longer sequence.")
    if left_out:
        warn(f"Left out {left_out}.")
    return used


def _sample(used: Array, sharpness: Array, shape: tuple[int, ...]) -> Array:
    """Return the sharpest frame of each stretch of time."""
    count = int(np.clip(_SAMPLE_VALUES // math.prod(shape), *_SAMPLE_FRAMES))
    stretches = np.array_split(used, min(count, len(used)))
    return np.array([stretch[sharpness[stretch].argmax()] for stretch in stretches])


def _fuse(steadier: Steadier, used: Array, sample: Array, progress: Progress) -> Regression:
    """Find the lucky patches in the sample, then stream all frames through the regression."""
    split, step = len(sample) / len(used), "Registering"
    held = list(progress.part(0, split).map(steadier.steady, sample, step))
    lucky, regression = LuckyPatches.among(held), Regression(held[0])

    def compared(frame: Steadied) -> tuple[Steadied, Array]:
        return frame, lucky.misfit(frame)

    rest = np.setdiff1d(used, sample)
    streamed = progress.part(split, 1).map(lambda n: compared(steadier.steady(n)), rest, step)
    for frame, misfit in itertools.chain(parallel_map(compared, held), streamed):
        regression.add(frame, misfit)
    return regression
