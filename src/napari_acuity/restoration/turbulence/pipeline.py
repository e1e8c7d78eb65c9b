"""From one turbulent sequence to its sharp image (X. Zhu 2013, figure 2.10)."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.threads import parallel_map
from napari_acuity.core.source import Planes
from napari_acuity.imaging.sequences import name_frames
from napari_acuity.restoration.turbulence.frame_statistics import (
    BLANK,
    FEWEST_FRAMES,
    UNLIKE,
    FrameStatistics,
    blur_against,
    measure_frames,
)
from napari_acuity.restoration.turbulence.fusion import LuckyPatches, Regression
from napari_acuity.restoration.turbulence.residual_blur import Fused, remove_blur
from napari_acuity.restoration.turbulence.steadying import (
    Registration,
    Steadied,
    Steadier,
    centred,
    green,
)

# Only a sample of the frames is ever held in memory.
_SAMPLE_FRAMES = (8, 64)
_SAMPLE_VALUES = 2**26


@dataclass(frozen=True)
class Restored:
    """One sequence's images on 0..255, and what is needed to steady its frames again."""

    image: Array
    fused: Fused
    psf_sigma: float
    used: Array
    steadier: Steadier
    centring: Array


def restore(
    planes: Planes,
    keep: float,
    registration: Registration,
    psf_sigma: float | None,
    where: str,
    progress: Progress,
) -> Restored:
    """Run the whole method, reading the frames two or three times. `where` names the result."""
    statistics = measure_frames(planes, progress.part(0, 0.15))
    used = frames_to_use(statistics, keep)
    sample = _sample(used, statistics.sharpness, planes.shape)
    steadier = Steadier.of(planes, statistics, registration, used, sample, progress.part(0.15, 0.4))
    regression = _fuse(steadier, used, sample, progress.part(0.4, 0.92))
    centring = regression.backward.mean()
    image = centred(regression.image(), centring)
    sharpest = steadier.steady(int(statistics.ranks().argmin()), centring)
    frame = np.where(sharpest.seen, green(sharpest.pixels), green(image))
    noise = steadier.noise(sample)
    added_blur = blur_against(frame, green(image), noise)
    fused = Fused(image, noise.amplified(regression.noise_left()), added_blur)
    unsharpened = Restored(image, fused, 0.0, used, steadier, centring)
    return sharpened(unsharpened, psf_sigma, where, progress.part(0.92, 1))


def sharpened(
    restored: Restored, psf_sigma: float | None, where: str, progress: Progress
) -> Restored:
    """Remove a Gaussian blur from the fused image. By default its σ is measured."""
    image, sigma = remove_blur(restored.fused, psf_sigma, where, progress)
    return replace(restored, image=image, psf_sigma=sigma)


def frames_to_use(statistics: FrameStatistics, keep: float) -> Array:
    """Return the frames to use, and warn about the faulty ones."""
    reasons = {BLANK: "blank", UNLIKE: "torn, cut off or otherwise unlike the others"}
    left_out = "; ".join(
        f"{name_frames(numbers)} ({reason})"
        for fault, reason in reasons.items()
        if len(numbers := np.flatnonzero(statistics.faults == fault))
    )
    used = statistics.best(keep, FEWEST_FRAMES)
    if len(used) < FEWEST_FRAMES:
        raise InputError(f"Too few frames are left without {left_out}. Use a longer sequence.")
    if left_out:
        warn(f"Left out {left_out}.")
    return used


def _sample(used: Array, sharpness: Array, shape: tuple[int, ...]) -> Array:
    """Return the sharpest frame of each time interval."""
    count = int(np.clip(_SAMPLE_VALUES // math.prod(shape), *_SAMPLE_FRAMES))
    intervals = np.array_split(used, min(count, len(used)))
    return np.array([interval[sharpness[interval].argmax()] for interval in intervals])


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
