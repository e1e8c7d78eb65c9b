"""The package's best denoiser: a collaborative filter of the BM3D kind, at three scales."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import SILENT, Progress
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.restoration.denoising.band_wiener import blend_with_wiener
from napari_acuity.restoration.denoising.block_groups import (
    BLOCK,
    SMALLEST_SIDE,
    threshold_groups,
    wiener_groups,
)

_SCALES = 3
# A coarser scale replaces the finer one below the first fraction of its own highest frequency,
# and is ignored above the second, where it rings.
_HANDOVER = (0.25, 0.75)
_GROUPS_PROGRESS = 0.9


def collaborative_filter(
    plane: Array, noises: Sequence[NoiseModel], progress: Progress = SILENT
) -> Array:
    """Denoise a (Y, X, S) float32 plane, whose noise is the same at every brightness.

    `noises` has a model for each component. The first component should be the brightness.
    """
    padding = [(0, max(SMALLEST_SIDE - length, 0)) for length in plane.shape[:2]]
    padded = np.pad(plane, [*padding, (0, 0)], "symmetric")
    grouped = _from_scale(0, padded, noises, progress.part(0, _GROUPS_PROGRESS))
    blended = blend_with_wiener(padded, grouped, noises, progress.part(_GROUPS_PROGRESS, 1))
    return blended[: plane.shape[0], : plane.shape[1]]


def _from_scale(
    scale: int, plane: Array, noises: Sequence[NoiseModel], progress: Progress
) -> Array:
    """Denoise a plane that was halved `scale` times, with the help of the coarser scales.

    A small block cannot tell coarse noise from the scene, so low frequencies come from a reduced
    copy (Facciolo, Pierazzo and Morel 2017).
    """
    coarse = None
    if scale + 1 < _SCALES and min(plane.shape[:2]) >= 2 * SMALLEST_SIDE:
        coarse = _from_scale(scale + 1, _halved(plane), noises, progress.part(0, 0.25))
    variances = np.array([_block_variances(noise, scale) for noise in noises], np.float32)
    pilot = _merged(threshold_groups(plane, variances, progress.part(0.25, 0.6)), coarse)
    return _merged(wiener_groups(plane, pilot, variances, progress.part(0.6, 1)), coarse)


def _block_variances(noise: NoiseModel, scale: int) -> Array:
    frequencies = np.arange(BLOCK) / (2 * BLOCK * 2**scale)
    power = noise.power(np.hypot(frequencies[:, None], frequencies))
    return np.ravel(noise.sigma**2 / 4**scale * power)


def _halved(plane: Array) -> Array:
    """Reduce by cutting the spectrum, which leaves the noise's remaining spectrum as it was."""
    return _values(_spectrum(plane)[: plane.shape[0] // 2, : plane.shape[1] // 2])


def _merged(fine: Array, coarse: Array | None) -> Array:
    if coarse is None:
        return fine
    height, width = coarse.shape[:2]
    frequency = np.hypot(np.arange(height)[:, None] / height, np.arange(width) / width)
    spectrum = _spectrum(fine)
    low = spectrum[:height, :width]
    low += np.interp(frequency, _HANDOVER, (1, 0))[..., None] * (_spectrum(coarse) - low)
    return _values(spectrum)


def _spectrum(plane: Array) -> Array:
    return np.asarray(fft.dctn(plane, axes=(0, 1), norm="forward"))


def _values(spectrum: Array) -> Array:
    return np.ascontiguousarray(fft.idctn(spectrum, axes=(0, 1), norm="forward"))
