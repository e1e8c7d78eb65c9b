"""Sub-pixel registration of two planes that may differ in blur and brightness.

A matrix is 3 x 3 and acts on (y, x, 1), as napari's ``affine`` does.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import cv2
import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.pyramid import halve
from napari_acuity.imaging.filters import gaussian, gradients, squared_magnitude
from napari_acuity.imaging.warping import corner_shift, translation, warp

Model: TypeAlias = Literal["translation", "similarity", "affine"]

CONVINCING = 0.9  # the correlation from which no other start is tried

_COARSEST_SIDE = 48  # pixels
_SMOOTHING = 1.0  # σ in pixels of each level: keeps noise and aliasing out of the gradients
_COARSE_SAMPLES = 2500  # pixels fitted at the levels that only prepare the finest
_MEDIAN_STRIDE = 5
_MOST_STEPS = 15
_SETTLED, _COARSE_SETTLED = 0.02, 0.25  # pixels of a level: a step this small is the last
_ALTERNATIVE_SETTLED = 0.1
_OUTLIER_SCALE = 4.0  # median residuals at which a pixel's weight is halved
_BORDER = 3  # pixels whose gradients see the mirrored border

# How each parameter changes the first two rows of a matrix.
_SHIFTS = [[[0, 0, 1], [0, 0, 0]], [[0, 0, 0], [0, 0, 1]]]
_GENERATORS = {
    "translation": np.array(_SHIFTS),
    "rigid": np.array([*_SHIFTS, [[0, 1, 0], [-1, 0, 0]]]),
    "similarity": np.array([*_SHIFTS, [[1, 0, 0], [0, 1, 0]], [[0, 1, 0], [-1, 0, 0]]]),
    "affine": np.eye(6).reshape(6, 2, 3),
}


@dataclass(frozen=True)
class Motion:
    """How one plane lies on another.

    Attributes
    ----------
    matrix : (3, 3) array
        From the moving plane's (y, x, 1) to the fixed plane's.
    uncertainty : float
        The standard error of where that puts the corners, in pixels.
    correlation : float
        That of the two planes once matched: near 1 if they show the same thing.
    alternative : (3, 3) array or None
        The matrix if bright areas may also grow, as blur makes them do in a gamma-encoded or
        clipped picture. Where it differs from `matrix`, blur may have been taken for motion.
    """

    matrix: Array
    uncertainty: float
    correlation: float
    alternative: Array | None = None

    def is_clearly_better_than(self, other: Motion) -> bool:
        """Tell whether it leaves under half the mismatch that another motion does."""
        return 1 - self.correlation < (1 - other.correlation) / 2


def estimate_motion(
    fixed: Array,
    moving: Array,
    model: Model | Literal["rigid"] = "translation",
    samples: int = 12_000,
    *,
    with_alternative: bool = False,
) -> Motion:
    """Register two grey float32 planes of one shape, coarse to fine.

    Phase correlation finds a large shift. Gauss-Newton steps then fit the model together with a
    gain, an offset and a difference in blur, so that none of these is taken for motion. The
    last steps use about `samples` of the steepest pixels.
    """
    if min(fixed.shape) < 4 * _BORDER:
        return Motion(np.eye(3), np.inf, 0.0)
    levels = [(fixed, moving)]
    while min(levels[-1][0].shape) >= 2 * _COARSEST_SIDE:
        levels.append((halve(levels[-1][0]), halve(levels[-1][1])))
    matrix = _coarsest_motion(*levels[-1], model).matrix
    for pair in levels[-2:0:-1]:
        matrix = _refine(*pair, rescaled(matrix, 2), model).matrix
    start = rescaled(matrix, 2) if len(levels) > 1 else matrix
    return _refine(
        fixed, moving, start, model, samples, _SETTLED, with_alternative=with_alternative
    )


def rescaled(matrix: Array, factor: float) -> Array:
    """Return the same motion on a grid `factor` times as fine, with the same first pixel."""
    zoom = np.diag([factor, factor, 1.0])
    return np.asarray(zoom @ matrix @ np.linalg.inv(zoom))


def _coarsest_motion(fixed: Array, moving: Array, model: str) -> Motion:
    """Start from rest, and if that does not convince, from the peak of phase correlation."""
    motion = _refine(fixed, moving, np.eye(3), model)
    if motion.correlation > CONVINCING:  # a periodic pattern would match further off as well
        return motion
    taper = cv2.createHanningWindow(fixed.shape[::-1], cv2.CV_32F)
    (across, down), _ = cv2.phaseCorrelate(moving - moving.mean(), fixed - fixed.mean(), taper)
    if np.hypot(*(motion.matrix[:2, 2] - (down, across))) > 1:
        shifted = _refine(fixed, moving, translation(round(down), round(across)), model)
        if shifted.is_clearly_better_than(motion):
            return shifted
    return motion


def _refine(
    fixed: Array,
    moving: Array,
    matrix: Array,
    model: str,
    samples: int = _COARSE_SAMPLES,
    settled: float = _COARSE_SETTLED,
    *,
    with_alternative: bool = False,
) -> Motion:
    """Take Gauss-Newton steps at the pixels with the steepest gradients."""
    fixed, moving = gaussian(fixed, _SMOOTHING), gaussian(moving, _SMOOTHING)
    centring = np.eye(3)
    centring[:2, 2] = (1 - np.array(fixed.shape)) / 2
    generators = _GENERATORS[model]
    rows, columns = _informative_pixels(fixed, samples)
    points = np.stack([rows, columns, np.ones_like(rows)]).astype(float)
    velocities = generators @ (centring @ points)
    here = _derivatives(fixed, rows, columns)
    reach = np.abs(generators @ np.abs(centring[:, 2])).max(1)
    height, width = (length - 2 * _BORDER for length in fixed.shape)

    def converge(start: Array, *, with_growth: bool) -> Motion:
        found, failed = start, Motion(start, np.inf, 0.0)
        for _ in range(_MOST_STEPS):
            y, x, _ = np.linalg.inv(found) @ points - _BORDER
            seen = np.flatnonzero((y >= 0) & (y < height) & (x >= 0) & (x < width))
            there = _derivatives(warp(moving, found, smooth=True), rows, columns)
            sampled = (values.take(seen, -1) for values in (here, there, velocities))
            if (fit := _fit(*sampled, with_growth=with_growth)) is None:
                return failed
            step, errors, correlation = fit
            change = np.eye(3)
            change[:2] += np.tensordot(step, generators, 1) @ centring
            moved = corner_shift(change, fixed.shape)
            if not moved < min(fixed.shape) / 4:
                return failed
            found = change @ found
            if moved < (_ALTERNATIVE_SETTLED if with_growth else settled):
                break
        return Motion(found, float(np.linalg.norm(errors * reach)), correlation)

    motion = converge(matrix, with_growth=False)
    if not with_alternative:
        return motion
    return replace(motion, alternative=converge(motion.matrix, with_growth=True).matrix)


def _informative_pixels(plane: Array, samples: int) -> tuple[Array, Array]:
    """Pick the steepest pixel of each cell of a grid, so that the whole plane counts."""
    cell = max(1, int(np.ceil(np.sqrt(plane.size / samples))))
    steepness = squared_magnitude(*gradients(plane))[_BORDER:-_BORDER, _BORDER:-_BORDER]
    cell = min(cell, *steepness.shape)
    down, across = (length // cell for length in steepness.shape)
    cells = steepness[: down * cell, : across * cell].reshape(down, cell, across, cell)
    best = cells.swapaxes(1, 2).reshape(down, across, -1).argmax(2)
    top, left = np.indices((down, across)) * cell + _BORDER
    return (top + best // cell).ravel(), (left + best % cell).ravel()


def _derivatives(plane: Array, rows: Array, columns: Array) -> Array:
    """Return the value, the slopes along Y and X, and the Laplacian at some pixels."""
    width = plane.shape[1]
    offsets = np.array([[0], [-width], [width], [-1], [1]])
    centre, up, down, left, right = plane.take(rows * width + columns + offsets).astype(float)
    return np.stack(
        [centre, (down - up) / 2, (right - left) / 2, up + down + left + right - 4 * centre]
    )


def _fit(
    here: Array, there: Array, velocities: Array, *, with_growth: bool = False
) -> tuple[Array, Array, float] | None:
    """Explain the planes' difference by motion, gain, offset and blur, giving outliers less weight.

    Returns the motion's step, its standard errors and the correlation, or None for lack of detail.
    """
    count, unknowns = here.shape[1], len(velocities)
    if count < 4 * (unknowns + 3):
        return None
    here[0] -= here[0].mean()
    there[0] -= there[0].mean()
    contrasts = [np.sqrt(np.mean(plane[0] ** 2)) for plane in (here, there)]
    if not min(contrasts) > 0:
        return None
    here, there = here / contrasts[0], there / contrasts[1]
    value, slope_y, slope_x, laplacian = (here + there) / 2
    motion = velocities[:, 0] * slope_y + velocities[:, 1] * slope_x
    design = np.vstack([motion, value, np.ones(count), laplacian])
    if with_growth:
        slope = np.hypot(slope_y, slope_x)
        design = np.vstack([design, slope, slope * value, slope**2])
    residual = difference = there[0] - here[0]
    for _ in range(2):
        misfit = np.abs(residual[::_MEDIAN_STRIDE])
        scale = _OUTLIER_SCALE * median(misfit) + 0.1 * misfit.mean() + 1e-9
        weighted = design * (1 / (1 + (residual / scale) ** 2))
        normal = weighted @ design.T
        inverse = np.linalg.inv(normal + np.diag(1e-9 * np.diag(normal) + 1e-30))
        solution = inverse @ (weighted * difference).sum(1)
        residual = difference - (solution[:, None] * design).sum(0)
    errors = np.sqrt(np.abs(np.diag(inverse)) * np.mean(residual**2))
    return solution[:unknowns], errors[:unknowns], float(np.mean(here[0] * there[0]))
