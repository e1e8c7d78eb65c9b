"""Making a PSF from the recorded stack of one bead."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.errors import InputError
from napari_acuity.imaging.noise import MEDIAN_OF_HALF_NORMAL
from napari_acuity.restoration.volumes.computed_psf import LARGEST_REACH

_LEAST_SIDE = 9  # px; a smaller PSF has no border on which to measure a background
_LEAST_PEAK = 10  # times the noise
_PEAK_LEVEL = 0.2  # of the peak; the voxels above it give the centre
_FAINT = 4  # times the noise; fainter parts are smoothed
_FAINT_SIGMAS = (1.0, 2.0, 2.0)
_SMOOTHED_NOISE = 0.075  # the fraction of the noise that this smoothing leaves
# A cone of haze is cut off if the end planes have this fraction of the focal plane's light, spread
# over this many times its area.
_CONE_LIGHT, _CONE_SPREAD = 0.05, 4


def measured_psf(bead: Array, zoom: Sequence[float], most_planes: int) -> Array:
    """Remove a bead's background, centre it to a fraction of a voxel, and make it sum to 1.

    `zoom` is the size of the bead's voxels over that of the stack's. The PSF reaches at most
    `most_planes` up and down.
    """
    if not np.isfinite(bead).all():
        raise InputError("The PSF holds NaN or infinity; replace them with 0.")
    values = bead.astype(np.float64)
    # The smoothing keeps a hot pixel from being taken for the bead.
    smooth = ndimage.gaussian_filter(values, 1, mode="nearest")
    peak = tuple(map(int, np.unravel_index(smooth.argmax(), smooth.shape)))
    light = _without_background(values, peak)
    psf = _with_whole_cone(_centred(light, _centre(light, peak), np.array(zoom)), most_planes)
    return np.asarray(psf / psf.sum(), np.float32)


def _without_background(values: Array, peak: tuple[int, ...]) -> Array:
    """Subtract the level of the border near the focus, where even a wide-field PSF is dark."""
    background = noise = 0.0
    if min(values.shape[1:]) >= _LEAST_SIDE:
        near = values[max(peak[0] - 1, 0) : peak[0] + 2]
        sides = (near[:, 0], near[:, -1], near[:, :, 0], near[:, :, -1])
        border = np.concatenate(sides, axis=1)
        background = median(border)
        noise = median(np.abs(np.diff(border))) / MEDIAN_OF_HALF_NORMAL / np.sqrt(2)
    light = values - background
    if light[peak] <= _LEAST_PEAK * noise:
        raise InputError(
            "No bead was found in the PSF; give a Z-stack of one bright bead on a dark background."
        )
    # Clipping the noise at 0 would add an even glow, with more light in it than the bead has.
    smooth = ndimage.gaussian_filter(light, _FAINT_SIGMAS, mode="nearest")
    faint = np.where(smooth > 2 * _SMOOTHED_NOISE * noise, smooth, 0)
    return np.maximum(np.where(np.maximum(smooth, light) > _FAINT * noise, light, faint), 0)


def _centre(light: Array, peak: tuple[int, ...]) -> Array:
    bright = light - _PEAK_LEVEL * light[peak]
    regions, _ = ndimage.label(bright > 0)
    return np.array(ndimage.center_of_mass(bright, regions, regions[peak]))


def _centred(light: Array, centre: Array, zoom: Array) -> Array:
    """Resample around the centre. The stack is cut to the nearer of its two ends along Z."""
    before, after = (centre + 0.5) * zoom, (np.array(light.shape) - 0.5 - centre) * zoom
    reach = np.minimum(np.maximum(before, after), LARGEST_REACH).astype(int)
    reach[0] = min(before[0], after[0])
    if reach[0] < 1:
        raise InputError(
            "The bead is in focus at the very end of the PSF's stack; give a stack that goes on "
            "above and below it."
        )
    # Larger voxels each gather the light of several of the bead's.
    light = ndimage.gaussian_filter(light, np.sqrt(np.maximum(zoom**-2.0 - 1, 0) / 12))
    light = np.pad(np.pad(light, ((1, 1), (0, 0), (0, 0)), "edge"), ((0, 0), (1, 1), (1, 1)))
    start = centre + 1 - reach / zoom
    matrix = np.diag(1 / zoom)  # older versions of SciPy warn about a plain list of scales
    moved = ndimage.affine_transform(light, matrix, start, tuple(2 * reach + 1), mode="nearest")
    return np.asarray(np.maximum(moved, 0))


def _with_whole_cone(psf: Array, most_planes: int) -> Array:
    """Give the PSF `most_planes` on each side, if it has more, or if its cone of haze is cut off.

    A cone that just ends would leave false objects at that distance from every bright one. Far from
    the focus, each plane is a magnified copy of the one before.
    """
    half = len(psf) // 2
    if half >= most_planes:
        return psf[half - most_planes : half + most_planes + 1]
    light, peak = (of(psf[[0, -1]], axis=(1, 2)) / of(psf[half]) for of in (np.sum, np.max))
    if (light < np.maximum(_CONE_LIGHT, _CONE_SPREAD * peak)).any():
        return psf
    middle = np.array(psf.shape[1:]) // 2
    above, below = (
        [
            ndimage.affine_transform(end, s * np.eye(2), middle * (1 - s), order=1) * s**2
            for s in half / np.arange(half + 1, most_planes + 1)
        ]
        for end in (psf[0], psf[-1])
    )
    return np.array([*above[::-1], *psf, *below])
