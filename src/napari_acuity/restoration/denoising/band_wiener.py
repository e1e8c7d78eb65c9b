"""A local Wiener filter in bands of frequency, which corrects the collaborative filter's habits.

Block groups flatten fine, random texture, and draw faint stripes where there is only noise. A
linear filter does neither, but it blurs edges. So it is blended in where there is no clear detail.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import even_tile_size, map_tiles
from napari_acuity.imaging.filters import box_mean
from napari_acuity.imaging.noise_model import NoiseModel

_BANDS = 10  # of half an octave each; lower frequencies are left as they are
_HIGHEST_FREQUENCY = 0.7  # cycles per pixel
_WIDE_WINDOW, _NARROW_WINDOW = 29, 4  # px, in the finest band; they grow with the wavelength
_LEAST_WEIGHT = 0.2  # of the Wiener filter, even on clear detail
# The Wiener filter's further weight is halved where the power of the scene in a wide window, or
# that of the estimate in a narrow one, is this fraction of the noise's.
_FAINT_SCENE, _FAINT_ESTIMATE = 0.03, 0.07
_TILE, _MARGIN = 640, 64  # px


def blend_with_wiener(
    plane: Array, estimate: Array, noises: Sequence[NoiseModel], progress: Progress
) -> Array:
    """Improve an estimate of a noisy (Y, X, S) float32 plane."""

    def blend_tile(tile: Array, estimate: Array) -> Array:
        parts = [_blend(tile[..., n], estimate[..., n], noise) for n, noise in enumerate(noises)]
        return np.stack(parts, -1)

    size = even_tile_size(plane.shape, _TILE)
    return map_tiles(
        blend_tile, plane, estimate, size=size, margin=_MARGIN, progress=progress, step="Denoising"
    )


def _blend(noisy: Array, estimate: Array, noise: NoiseModel) -> Array:
    down, across = (np.arange(length, dtype=np.float32) / (2 * length) for length in noisy.shape)
    frequency = np.hypot(down[:, None], across)
    position = np.maximum(2 * np.log2(_HIGHEST_FREQUENCY / np.maximum(frequency, 1e-9)), 0)
    noise_power = noise.sigma**2 * noise.power(frequency)
    spectra = fft.dctn(np.stack([noisy, estimate]), axes=(1, 2))
    blended = estimate.copy()
    for band in range(_BANDS):
        response = np.maximum(1 - np.abs(position - band), 0)
        variance = float(np.mean(response**2 * noise_power))
        if not variance:  # the plane is too small to have this band
            continue
        seen, estimated = fft.idctn(response * spectra, axes=(1, 2))
        scene = np.maximum(_local_power(seen, _WIDE_WINDOW * 2 ** (band / 4)) - variance, 0)
        nearby = _local_power(estimated, _NARROW_WINDOW * 2 ** (band / 3))
        faint = variance / (variance + scene / _FAINT_SCENE + nearby / _FAINT_ESTIMATE)
        weight = _LEAST_WEIGHT + (1 - _LEAST_WEIGHT) * faint
        blended += weight * (seen * scene / (scene + variance) - estimated)
    return blended


def _local_power(band: Array, window: float) -> Array:
    size = int(window) | 1
    return np.maximum(box_mean(box_mean(band * band, size), size), 0)
