"""Focus stacking by decision and α-matting (X. Zhu 2013, section 2.2)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import map_tiles, whole_window
from napari_acuity.imaging.filters import gradient_energy
from napari_acuity.imaging.intensity import luminance, normalise, without_alpha
from napari_acuity.imaging.matting import refine_mattes
from napari_acuity.stacking.fusion.depth import Focus, PeakTracker
from napari_acuity.stacking.fusion.levels import Levels
from napari_acuity.stacking.view import View

WINDOW = 11  # pixels, of the gradient metric (section 2.2.2)
_NOISE_FLOOR = 1.0  # the gradient energy of noise of σ 1
_FIDELITY = 0.5  # λ of eq. 2.19, which the thesis leaves open
_ITERATIONS = 12
_TILE, _MARGIN = 256, 16
REACH = _TILE  # a window with this margin is cut into the same tiles as the whole plane


def first_decision(views: Iterable[View], levels: Levels) -> tuple[Focus, Array]:
    """Find the sharpest plane at each pixel, and the rough composite that this gives, on 0..1."""
    tracker = composite = None
    for number, view in enumerate(views):
        plane = view.pixels()[0]
        grey = luminance(normalise(plane, levels.in_noise_units))
        sharpness = map_tiles(lambda g: gradient_energy(g, WINDOW), grey, size=_TILE, margin=WINDOW)
        covered = view.coverage(whole_window(view.shape))
        if tracker is None or composite is None:
            tracker, composite = PeakTracker(view.shape), plane.copy()
        tracker.add(
            sharpness * (1 if covered is None else covered) + np.float32(_NOISE_FLOOR), covered
        )
        np.copyto(composite.T, plane.T, where=(tracker.plane == number).T)
    assert tracker is not None
    assert composite is not None
    guide = normalise(without_alpha(composite), levels.data_range)
    return tracker.focus(), guide


def refine_decision(depth: Array, guide: Array, progress: Progress) -> Array:
    """Make a depth map's steps follow the outlines in the picture.

    Between each pair of neighbouring planes, the choice "this side or that" is refined by matting
    and thresholded. Counting the choices stacks them into one decision.
    """
    return map_tiles(
        _refine_tile, depth, guide, size=_TILE, margin=_MARGIN, progress=progress, step="Matting"
    )


def _refine_tile(depth: Array, guide: Array) -> Array:
    rough = np.rint(depth)
    nearest, furthest = int(rough.min()), int(rough.max())
    beyond = ((rough > plane).astype(np.float32) for plane in range(nearest, furthest))
    decision = np.full_like(depth, nearest)
    for alpha in refine_mattes(beyond, guide, _FIDELITY, iterations=_ITERATIONS):
        decision += alpha > 0.5
    return np.clip(depth, decision - 0.5, decision + 0.5)
