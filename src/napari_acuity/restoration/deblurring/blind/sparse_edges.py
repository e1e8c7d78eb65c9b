"""Blind estimation of a plane's PSF from its few strong edges (Xu, Zheng and Jia 2013).

From coarse to fine, two steps alternate: the cartoon with the fewest edges that explains the
picture under the PSF, and the PSF that best turns this cartoon into the picture.
"""

from __future__ import annotations

import math

import cv2
import numpy as np
from scipy import ndimage

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.core.pyramid import fill_smoothly
from napari_acuity.imaging.filters import gaussian, gradients, magnitude, square
from napari_acuity.imaging.intensity import luminance
from napari_acuity.restoration.crops import richest_windows
from napari_acuity.restoration.deblurring.blind.spectral_zeros import cross_checked
from napari_acuity.restoration.deblurring.periodic import (
    PeriodicGrid,
    differences,
    divergence,
    power,
)
from napari_acuity.restoration.deblurring.statistics import Signal

_SCALE_STEP = math.sqrt(2)
_COARSEST_PSF = 4  # px
_ROUNDS = 6  # at each scale
_SMALLEST_CROP = 448  # px; a larger one costs more, and finds the same PSF
_CROP_PER_PSF = 10
_LEAST_CLEAR = 0.8  # with more at the ceiling, it is the white of paper, and no highlight

# Intensities are in units of the root mean square slope.
_EDGE_COSTS = np.geomspace(4, 1, _ROUNDS).tolist()  # the weight of the L0 prior, round by round
_COST_PER_VARIANCE = 0.03  # caps that weight, or fine texture would leave an empty cartoon
_COUPLINGS = (0.01 * 2.0 ** np.arange(15)).tolist()  # of half-quadratic splitting

# The PSF is fitted to derivatives of this order. At 0 broad shading dominates, at 1 noise does.
_DERIVATIVE_ORDER = 0.7
_RIDGE = 0.03  # for each pixel of the picture
_FIT_STEPS = 40
_FAINTEST = 0.02  # of the PSF's peak; fainter values are noise
_LIGHTEST_PART = 0.06  # of the PSF's sum; lighter islands are noise

# Even a sharp picture has edges about a pixel wide, which the cartoon takes for blur.
_SHARP_PEAK = 0.3  # a PSF with this share in one pixel, as a Gaussian of 0.7 px has, is no blur


def learn_psf(
    plane: Array,
    size: int,
    signal: Signal,
    usable: Array | None = None,
    progress: Progress = SILENT,
    *,
    cautious: bool = False,
) -> Array:
    """Return the PSF of a grey or RGB plane, leaving out its clipped highlights.

    Their outlines are sharp under any blur.
    """
    clipped = (np.atleast_3d(plane) >= signal.ceiling).all(2).astype(np.uint8)
    clear = np.equal(cv2.dilate(clipped, square(1)), 0)
    if clear.mean() < _LEAST_CLEAR:
        clear[...] = True
    usable = clear if usable is None else usable & clear
    return estimate_plane_psf(luminance(plane), size, usable, progress, cautious=cautious)


def estimate_plane_psf(
    grey: Array,
    size: int,
    usable: Array | None = None,
    progress: Progress = SILENT,
    *,
    cautious: bool = False,
) -> Array:
    """Return the PSF of a float32 plane on any scale, centred in a square of odd `size`.

    It learns from the pixels of the mask `usable`, by default all. A plane that is sharp or
    has no detail gives a single point. For `cautious`, see `cross_checked`.
    """
    usable = np.ones(grey.shape, bool) if usable is None else usable
    grey, usable = _richest_part(grey, usable, max(_SMALLEST_CROP, _CROP_PER_PSF * size))
    if not usable.any() or np.ptp(grey[usable]) == 0:
        return point_psf(size)
    known = usable.astype(np.float32)
    grey = fill_smoothly((grey - grey[usable].mean()) / np.ptp(grey[usable]), known)

    steps = max(0, math.ceil(math.log(size / _COARSEST_PSF, _SCALE_STEP)))
    scales = [_SCALE_STEP**-step for step in range(steps, -1, -1)]
    psf = point_psf(1)
    for scale in scales:
        progress(scale**2 / 2, "Estimating the PSF")
        psf = _centred(psf, max(3, 2 * math.ceil((size * scale - 1) / 2) + 1), _SCALE_STEP)
        psf = _refined(psf, _shrunk(grey, scale), _shrunk(known, scale) > 0.5)
    psf = _centred(psf, size)
    return (
        point_psf(size) if psf.max() > _SHARP_PEAK else cross_checked(psf, grey, usable, cautious)
    )


def point_psf(size: int) -> Array:
    """Return the PSF that does not blur."""
    return np.pad(np.ones((1, 1), np.float32), size // 2)


def is_point(psf: Array) -> bool:
    """Tell whether a PSF leaves a picture as it is."""
    return bool(np.count_nonzero(psf) == 1)


def _richest_part(grey: Array, usable: Array, side: int) -> tuple[Array, Array]:
    if max(grey.shape) <= side:
        return grey, usable
    (window,) = richest_windows(magnitude(*gradients(gaussian(grey, 2))) * usable, side)
    return grey[window], usable[window]


def _shrunk(plane: Array, scale: float) -> Array:
    """Resample smoothly: the sharp steps of aliasing would pass for a picture without blur."""
    if scale == 1:
        return plane
    smooth = gaussian(plane, math.sqrt(scale**-2 - 1) / 2)
    width, height = (max(1, round(length * scale)) for length in plane.shape[::-1])
    shrunk: Array = cv2.resize(smooth, (width, height), interpolation=cv2.INTER_CUBIC)
    return shrunk


def _centred(psf: Array, size: int, zoom: float = 1) -> Array:
    """Put a PSF's centre of mass in the middle of a square, so that it moves nothing."""
    centre = np.array(ndimage.center_of_mass(psf))
    # Bilinear weights keep the centre of mass exact; cubic ones keep the PSF thin.
    moved = ndimage.affine_transform(
        psf,
        np.eye(2) / zoom,
        centre - size // 2 / zoom,
        (size, size),
        order=3 if zoom == 1 else 1,
        mode="grid-constant",
    )
    moved[moved < _FAINTEST / 2 * moved.max()] = 0
    return np.asarray(moved / moved.sum(), np.float32) if moved.any() else point_psf(size)


def _refined(psf: Array, grey: Array, known: Array) -> Array:
    """Alternate the two steps at one scale. Unknown pixels take the values predicted for them."""
    slopes = differences(grey)[:, :-1, :-1][:, known[:-1, :-1]]
    if not slopes.any():
        return psf
    grey = grey / math.sqrt(np.mean(slopes**2, dtype=float))
    cost_cap = min(1.0, _COST_PER_VARIANCE * float(grey[known].var()))
    grid = PeriodicGrid(grey.shape, psf.shape)
    ridge = _RIDGE * int(known.sum())
    observed, known = grid.extended(grey), grid.embedded(known)
    for edge_cost in _EDGE_COSTS:
        transfer = grid.transfer(psf)
        cartoon = _cartoon(grid, observed, transfer, edge_cost * cost_cap)
        observed = np.where(known, observed, grid.values(transfer * cartoon))
        fitted = _pruned(_fitted(psf, grid, cartoon, grid.spectrum(observed), ridge))
        if fitted.any():
            psf = fitted / fitted.sum()
    return psf


def _cartoon(grid: PeriodicGrid, observed: Array, transfer: Array, edge_cost: float) -> Array:
    """Return the spectrum of the x that minimises ``|psf * x − y|² + cost · |∇x|₀``."""
    back_projected, data_term = transfer.conj() * grid.spectrum(observed), power(transfer)
    cartoon = observed
    for coupling in _COUPLINGS:
        edges = differences(cartoon)
        edges *= np.einsum("dyx,dyx->yx", edges, edges) > edge_cost / coupling
        spectrum: Array = back_projected + coupling * grid.spectrum(divergence(edges))
        spectrum *= 1 / (data_term + coupling * grid.laplacian)
        cartoon = grid.values(spectrum)
    return spectrum


def _fitted(psf: Array, grid: PeriodicGrid, cartoon: Array, observed: Array, ridge: float) -> Array:
    """Fit a PSF that is nowhere negative to two spectra, by accelerated projected gradients.

    The normal equations need only correlations at short lags, so the steps run on a small grid.
    """
    half = len(psf) // 2
    weighted = cartoon.conj() * grid.laplacian**_DERIVATIVE_ORDER
    target = _lags(grid.values(weighted * observed), half)
    small = PeriodicGrid(psf.shape, psf.shape)
    normal = small.transfer(_lags(grid.values(weighted * cartoon), 2 * half)).real + ridge
    ahead = psf
    for step in range(_FIT_STEPS):
        slope = small.values(normal * small.spectrum(ahead))[small.seen] - target
        psf, last = np.maximum(ahead - slope / normal.max(), 0), psf
        ahead = psf + step / (step + 3) * (psf - last)
    return psf


def _lags(correlation: Array, most: int) -> Array:
    lags = np.arange(-most, most + 1)
    return correlation.take(lags, 0, mode="wrap").take(lags, 1, mode="wrap")


def _pruned(psf: Array) -> Array:
    """Drop faint values and light islands."""
    psf = psf * (psf > _FAINTEST * psf.max())
    _, islands = cv2.connectedComponents((psf > 0).astype(np.uint8))
    weights = np.bincount(islands.ravel(), psf.ravel())
    kept: Array = psf * (weights >= min(_LIGHTEST_PART * weights.sum(), weights.max()))[islands]
    return kept
