"""The filters that `tune` knows by name, each with the range in which its best setting lies."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
from skimage import restoration

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import map_tiles
from napari_acuity.imaging.filters import MIRROR, gaussian
from napari_acuity.restoration.deblurring.hyper_laplacian import deconvolve_plane
from napari_acuity.restoration.deblurring.statistics import Signal
from napari_acuity.restoration.denoising.stabilising import (
    Stabiliser,
    from_components,
    to_components,
)

BEST_FILTER = "collaborative"
ERROR_REMOVED = "error removed"  # the name of the score if no metric is chosen

_PATCH, _SEARCH = 5, 6  # px: the side of non-local means' patches, and how far it searches
_TILE = 256
_BILATERAL_SPREAD = 2.0  # px


@dataclass(frozen=True)
class Noisy:
    """A float32 plane on 0..1 or a crop of it, with what was measured on the whole plane."""

    colours: Array
    signal: Signal
    stabiliser: Stabiliser
    psf: Array | None

    @classmethod
    def of(cls, colours: Array, psf: Array | None) -> Noisy:
        """Measure a whole plane."""
        signal = Signal.of(colours)
        signal = signal if psf is None else signal.knowing_blur(colours, psf)
        return cls(colours, signal, Stabiliser.of(colours, signal.models), psf)


@dataclass(frozen=True)
class Denoiser:
    """A filter that has one setting.

    Attributes
    ----------
    setting : str
        What the setting is, with its unit. One in units of the noise suits every plane of a stack.
    limits : callable
        Gives the ends of the range to search.
    steps : int
        How many settings are tried.
    is_slow : bool
        Whether it is tried on small crops only.
    """

    apply: Callable[[Noisy, float, Progress], Array]
    setting: str
    limits: Callable[[Signal], tuple[float, float]]
    steps: int = 12
    is_slow: bool = False

    def values(self, signal: Signal) -> list[float]:
        """Return the settings to try, to three digits."""
        return [float(f"{value:.3g}") for value in np.geomspace(*self.limits(signal), self.steps)]


def parse_values(text: str | None) -> list[float] | None:
    """Read settings typed as ``0.5 1 2`` or ``0.5,1,2``, in rising order. Empty text gives None."""
    try:
        return sorted({*map(float, (text or "").replace(",", " ").split())}) or None
    except ValueError:
        raise InputError(f"The values {text!r} are not numbers; give them as in 0.5,1,2.") from None


def _collaborative(noisy: Noisy, strength: float, progress: Progress) -> Array:
    # Imported here, because numba takes a while to load and the other filters do not need it.
    from napari_acuity.restoration.denoising.collaborative import collaborative_filter

    stable = noisy.stabiliser.stabilise(noisy.colours)
    noises = [model.amplified(strength) for model in noisy.stabiliser.components]
    filtered = collaborative_filter(to_components(stable), noises, progress)
    return noisy.stabiliser.restore(from_components(filtered), stable)


def _stabilised(
    function: Callable[[Array, float], Array],
) -> Callable[[Noisy, float, Progress], Array]:
    """Adapt a filter that expects white noise with a σ of 1."""

    def apply(noisy: Noisy, value: float, _: Progress) -> Array:
        stable, sigma = noisy.stabiliser.stabilise(noisy.colours), math.sqrt(noisy.stabiliser.grain)
        return noisy.stabiliser.restore(sigma * function(stable / sigma, value), stable)

    return apply


def _channel_axis(plane: Array) -> int | None:
    return -1 if plane.ndim == 3 else None


@_stabilised
def _non_local_means(plane: Array, h: float) -> Array:
    denoise = partial(
        restoration.denoise_nl_means,
        patch_size=_PATCH,
        patch_distance=_SEARCH,
        h=h,
        sigma=min(h, 1),
        channel_axis=_channel_axis(plane),
    )

    def denoise_tile(tile: Array) -> Array:
        return np.reshape(denoise(tile), tile.shape)  # scikit-image drops axes of length 1

    return map_tiles(denoise_tile, plane, size=_TILE, margin=_PATCH + _SEARCH)


@_stabilised
def _total_variation(plane: Array, weight: float) -> Array:
    denoised: Array = restoration.denoise_tv_chambolle(
        plane, weight, channel_axis=_channel_axis(plane)
    )
    return denoised


@_stabilised
@np.errstate(over="ignore")  # PyWavelets divides by coefficients that may be nearly 0
def _wavelet(plane: Array, sigma: float) -> Array:
    denoised: Array = restoration.denoise_wavelet(
        plane,
        sigma,
        wavelet="db2",
        wavelet_levels=min(4, max(1, int(math.log2(min(plane.shape[:2]) / 3)))),
        channel_axis=_channel_axis(plane),
    )
    return denoised


@_stabilised
def _bilateral(plane: Array, sigma: float) -> Array:
    samples = np.atleast_3d(plane).shape[2]  # OpenCV sums the colours' differences
    denoised: Array = cv2.bilateralFilter(
        plane, 0, sigma * samples, _BILATERAL_SPREAD, borderType=MIRROR
    )
    return denoised


def _gaussian(noisy: Noisy, sigma: float, _: Progress) -> Array:
    return gaussian(noisy.colours, sigma)


def _gaussian_limits(signal: Signal) -> tuple[float, float]:
    """Reach from almost no smoothing to a width that grows with the noise."""
    return 0.3, 1.5 + 4 * min(signal.noise / signal.contrast, 1) if signal.contrast else 1.5


def _deconvolution(noisy: Noisy, smoothing: float, progress: Progress) -> Array:
    assert noisy.psf is not None
    return deconvolve_plane(
        noisy.colours, noisy.psf, noisy.signal, strength=smoothing, progress=progress
    )


DENOISERS = {
    BEST_FILTER: Denoiser(_collaborative, "strength", lambda _: (1 / 1.6, 1.6), 5, is_slow=True),
    "non-local-means": Denoiser(_non_local_means, "h / noise", lambda _: (0.25, 4)),
    "total-variation": Denoiser(_total_variation, "weight / noise", lambda _: (0.1, 8)),
    "wavelet": Denoiser(_wavelet, "sigma / noise", lambda _: (0.4, 4)),
    "bilateral": Denoiser(_bilateral, "sigma / noise", lambda _: (0.5, 20)),
    "gaussian": Denoiser(_gaussian, "sigma, px", _gaussian_limits),
    "deconvolution": Denoiser(_deconvolution, "smoothing", lambda _: (0.125, 16)),
}
