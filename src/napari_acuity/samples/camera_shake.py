"""A known picture, blurred along the path of a shaking camera."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage import data

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import correlate
from napari_acuity.samples.simulation import recorded

_MOMENTS = 2000  # of the exposure
_INERTIA = 150  # moments over which the hand keeps its direction
_LENS_SIGMA = 0.5  # px


@dataclass(frozen=True)
class CameraShake:
    """A shaken uint8 picture (`acquisition`), the sharp one (`truth`) and the `psf` between."""

    acquisition: Acquisition
    truth: Array
    psf: Array


def camera_shake(
    picture: Array | None = None,
    *,
    extent: int = 15,
    noise: float = 1.0,
    gain: float = 0.0,
    grain: float = 0.0,
    seed: int = 0,
) -> CameraShake:
    """Blur a picture along a smooth random path, and add noise.

    Parameters
    ----------
    picture : array, optional
        Grey or RGB on 0..255. By default, an astronaut.
    extent : int
        How far the path reaches along its longer axis, in pixels.
    noise : float
        The σ of the read noise, in grey levels.
    gain : float
        The grey levels that one photon gives. 0 means no photon noise.
    grain : float
        The σ in pixels over which the noise is correlated. 0 means white noise.
    seed : int
        Fixes the path and the noise.
    """
    rng = np.random.default_rng(seed)
    truth = data.astronaut() if picture is None else picture
    path = ndimage.gaussian_filter1d(rng.normal(size=(2, _MOMENTS)), _INERTIA).cumsum(1)
    path = (path - path.mean(1, keepdims=True)) * extent / np.ptp(path, axis=1).max()
    half = int(np.abs(path).max()) + 2
    along = np.exp(-0.5 * ((np.arange(-half, half + 1) - path[..., None]) / _LENS_SIGMA) ** 2)
    psf = np.einsum("my,mx->yx", *along)
    psf = (psf / psf.sum()).astype(np.float32)
    blurred = correlate(truth.astype(np.float32), psf[::-1, ::-1].copy())
    pixels = recorded(blurred, noise, rng, gain=gain, grain=grain)
    return CameraShake(Acquisition(pixels, "YXS"[: pixels.ndim], name="camera shake"), truth, psf)
