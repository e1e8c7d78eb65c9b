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
from napari_acuity.core.parallel.tiles import map_tiles
from napari_acuity.imaging.filters import MIRROR, gaussian
from napari_acuity.restoration.deblurring.hyper_laplacian import deconvolve_plane
from napari_acuity.restoration.deblurring.statistics import Signal

_STEPS = 12
_LEAST_NOISE = 1e-3  # of the plane's span; the filters divide by their setting
_PATCH, _SEARCH = 5, 6  # px: the side of non-local means' patches, and how far it looks
_TILE = 256
_BILATERAL_SPREAD = 2.0  # px


@dataclass(frozen=True)
class Noisy:
    """A float32 plane on 0..1 or a crop of it, with what is known of the whole plane."""

    colours: Array
    signal: Signal
    psf: Array | None

    @property
    def noise(self) -> float:
        """The standard deviation of the noise."""
        return max(self.signal.noise, _LEAST_NOISE)

    @property
    def channel_axis(self) -> int | None:
        """Where scikit-image finds the colours."""
        return -1 if self.colours.ndim == 3 else None


@dataclass(frozen=True)
class Denoiser:
    """A filter of one setting.

    Attributes
    ----------
    setting : str
        What the setting is, with its unit. One in units of the noise suits every plane of a stack.
    limits : callable
        Gives the ends of the range to search.
    """

    apply: Callable[[Noisy, float], Array]
    setting: str
    limits: Callable[[Signal], tuple[float, float]]

    def values(self, signal: Signal) -> list[float]:
        """Return the settings to try, to three digits."""
        return [float(f"{value:.3g}") for value in np.geomspace(*self.limits(signal), _STEPS)]


def parse_values(text: str | None) -> list[float] | None:
    """Read settings typed as ``0.5 1 2`` or ``0.5,1,2``, in rising order; None for none."""
    try:
        return sorted({*map(float, (text or "").replace(",", " ").split())}) or None
    except ValueError:
        raise InputError(f"The values {text!r} are not numbers; give them as in 0.5,1,2.") from None


def _non_local_means(noisy: Noisy, h: float) -> Array:
    denoise = partial(
        restoration.denoise_nl_means,
        patch_size=_PATCH,
        patch_distance=_SEARCH,
        h=h * noisy.noise,
        sigma=min(h, 1) * noisy.noise,
        channel_axis=noisy.channel_axis,
    )
    return map_tiles(denoise, noisy.colours, size=_TILE, margin=_PATCH + _SEARCH)


def _total_variation(noisy: Noisy, weight: float) -> Array:
    denoised: Array = restoration.denoise_tv_chambolle(
        noisy.colours, weight * noisy.noise, channel_axis=noisy.channel_axis
    )
    return denoised


@np.errstate(over="ignore")  # PyWavelets divides by coefficients that may be all but 0
def _wavelet(noisy: Noisy, sigma: float) -> Array:
    denoised: Array = restoration.denoise_wavelet(
        noisy.colours,
        sigma * noisy.noise,
        wavelet="db2",
        wavelet_levels=min(4, max(1, int(math.log2(min(noisy.colours.shape[:2]) / 3)))),
        channel_axis=noisy.channel_axis,
    )
    return denoised


def _bilateral(noisy: Noisy, sigma: float) -> Array:
    samples = np.atleast_3d(noisy.colours).shape[2]  # OpenCV sums the colours' differences
    denoised: Array = cv2.bilateralFilter(
        noisy.colours, 0, sigma * noisy.noise * samples, _BILATERAL_SPREAD, borderType=MIRROR
    )
    return denoised


def _gaussian(noisy: Noisy, sigma: float) -> Array:
    return gaussian(noisy.colours, sigma)


def _gaussian_limits(signal: Signal) -> tuple[float, float]:
    """Reach from next to no smoothing to a width that grows with the noise's share."""
    return 0.3, 1.5 + 4 * signal.noise / max(signal.contrast, signal.noise, _LEAST_NOISE)


def _deconvolution(noisy: Noisy, smoothing: float) -> Array:
    assert noisy.psf is not None
    return deconvolve_plane(noisy.colours, noisy.psf, noisy.signal, strength=smoothing)


DENOISERS = {
    "non-local-means": Denoiser(_non_local_means, "h / noise", lambda _: (0.25, 4)),
    "total-variation": Denoiser(_total_variation, "weight / noise", lambda _: (0.1, 8)),
    "wavelet": Denoiser(_wavelet, "sigma / noise", lambda _: (0.4, 4)),
    "bilateral": Denoiser(_bilateral, "sigma / noise", lambda _: (0.5, 20)),
    "gaussian": Denoiser(_gaussian, "sigma, px", _gaussian_limits),
    "deconvolution": Denoiser(_deconvolution, "smoothing", lambda _: (0.125, 16)),
}
