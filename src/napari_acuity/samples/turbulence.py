"""A known picture seen through simulated turbulence (X. Zhu 2013, section 2.3.5.1)."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from skimage import data

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import middle_window
from napari_acuity.imaging.filters import MIRROR, gaussian
from napari_acuity.imaging.remapping import remap
from napari_acuity.samples.simulation import defocused, recorded, varying_blur

_EDDY_SIGMA = 10.0  # pixels over which the displacement is smooth
_LENS_RADIUS = 1.5
_BLUR_VARIANCE = 0.5  # square pixels for each pixel of local displacement
_WIDEST_BLUR = 2.0  # σ in pixels
_BLUR_LEVELS = 5


@dataclass(frozen=True)
class Turbulence:
    """A simulated sequence and its truth.

    Attributes
    ----------
    acquisition : Acquisition
        The frames, as uint8.
    truth : array
        The sharp picture, at the frames' mean position.
    """

    acquisition: Acquisition
    truth: Array


def turbulence(
    picture: Array | None = None,
    *,
    count: int = 60,
    strength: float = 1.5,
    shake: float = 1.0,
    noise: float = 3.0,
    size: int = 256,
    gain: float = 0.0,
    grain: float = 0.0,
    seed: int = 0,
) -> Turbulence:
    """Warp a picture differently for each frame, blur it where it is displaced, and add noise.

    Parameters
    ----------
    picture : array, optional
        Grey or RGB on 0..255. By default, a man with a camera.
    count : int
        The number of frames.
    strength, shake : float
        The σ in pixels of the local displacement, and of the whole frame's.
    noise : float
        The σ of the read noise, in grey levels.
    gain : float
        The grey levels that one photon gives. 0 means no photon noise.
    grain : float
        The σ in pixels over which the noise is correlated. 0 means white noise.
    size : int
        The most pixels along either axis, cut from the picture's middle.
    seed : int
        The seed of the random numbers.
    """
    rng = np.random.default_rng(seed)
    picture = data.camera()[40:340, 110:410] if picture is None else picture
    truth = picture[middle_window(picture.shape, size)]
    through_lens = defocused(truth.astype(np.float32), _LENS_RADIUS)
    shifts = rng.normal(0, shake, (count, 2, 1, 1))
    levels, step = np.linspace(0, _WIDEST_BLUR, _BLUR_LEVELS, retstep=True)
    frames = []
    for shift in shifts - shifts.mean(0):
        field = strength * np.stack([_smooth_noise(truth.shape[:2], rng) for _ in "YX"])
        rows, columns = (np.indices(truth.shape[:2]) + field + shift).astype(np.float32)
        warped = remap(through_lens, rows, columns, cv2.INTER_CUBIC, MIRROR)
        sigmas = np.minimum(np.sqrt(_BLUR_VARIANCE * np.hypot(*field)), _WIDEST_BLUR)
        blurred = varying_blur(warped, _softened, sigmas, levels, float(step))
        frames.append(recorded(blurred, noise, rng, gain=gain, grain=grain))
    axes = "TYXS"[: truth.ndim + 1]
    return Turbulence(Acquisition(np.stack(frames), axes, name="turbulence"), truth)


def _smooth_noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return a smooth random surface of unit variance, except at its border."""
    white = rng.standard_normal(shape, np.float32)
    return np.asarray(gaussian(white, _EDDY_SIGMA) * 2 * np.sqrt(np.pi) * _EDDY_SIGMA)


def _softened(plane: Array, sigma: float) -> Array:
    return gaussian(plane, sigma) if sigma else plane
