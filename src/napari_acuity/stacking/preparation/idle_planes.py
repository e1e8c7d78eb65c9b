"""Finding the planes that add nothing to a fusion, for ``skip_idle``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, tiles, window_shape
from napari_acuity.core.pyramid import halve
from napari_acuity.imaging.filters import gradient_energy
from napari_acuity.imaging.intensity import luminance, normalise
from napari_acuity.stacking.fusion.depth import PeakTracker
from napari_acuity.stacking.fusion.levels import MEASURED_SIDE, Levels
from napari_acuity.stacking.selection import within
from napari_acuity.stacking.stack import Stack
from napari_acuity.stacking.verdict import CONFIDENT

_WINDOW, _STRIDE = 11, 4  # pixels: the window of the sharpness, and the step between its samples
_NOISE_FLOOR = 1.0  # the gradient energy of noise of σ 1
_LEAST_SAMPLES = 4  # a plane that is the sharpest in fewer samples won by chance


def useful_planes(
    stack: Stack, window: Window, levels: Sequence[Levels], progress: Progress
) -> tuple[Array, Array]:
    """Mark the planes that are clearly the sharpest somewhere in any channel, or else all.

    Their neighbours are marked too, since they place the depth between planes. A coarse map of
    each channel's confidence is also returned. The marked planes alone would give too low a one,
    because all of them are nearly sharp.
    """
    shape = window_shape(window)
    cover = tiles(shape, MEASURED_SIDE)
    wins = np.zeros(len(stack), int)
    confidence = np.empty((len(levels), *(-(-length // _STRIDE) for length in shape)), np.float32)
    for done, tile in enumerate(cover):
        part = progress.part(done / len(cover), (done + 1) / len(cover))
        core = tile.reduced(_STRIDE).core
        trackers = [PeakTracker(window_shape(core)) for _ in levels]
        views = stack.views(within(window, tile.core))
        for view in part.each(views, "Choosing planes", len(stack)):
            for tracker, plane, at in zip(trackers, view.pixels(), levels, strict=True):
                tracker.add(_sharpness(plane, at))
        for tracker, sure in zip(trackers, confidence, strict=True):
            sure[core] = tracker.focus(_STRIDE).confidence
            sharpest = tracker.plane[sure[core] > CONFIDENT]
            wins += np.bincount(sharpest.astype(int), minlength=len(stack))
    winners = np.pad(wins >= _LEAST_SAMPLES, 1)
    useful: Array = winners[:-2] | winners[1:-1] | winners[2:]
    return useful if useful.any() else ~useful, confidence


def _sharpness(plane: Array, levels: Levels) -> Array:
    energy = gradient_energy(luminance(normalise(plane, levels.in_noise_units)), _WINDOW)
    return halve(halve(energy)) + np.float32(_NOISE_FLOOR)
