"""Shifted, undersampled frames of a known picture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage import data

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.samples.simulation import recorded


@dataclass(frozen=True)
class Undersampled:
    """A simulated sequence and its truth.

    Attributes
    ----------
    acquisition : Acquisition
        The frames, as uint8.
    truth : array
        The fine picture, on the first frame's grid.
    shifts : (T, 2) array
        How far the scene has moved along Y and X in each frame, in its pixels.
    """

    acquisition: Acquisition
    truth: Array
    shifts: Array


def undersampled(
    picture: Array | None = None,
    *,
    factor: int = 3,
    count: int = 16,
    noise: float = 3.0,
    size: int | None = None,
    gain: float = 0.0,
    grain: float = 0.0,
    seed: int = 0,
) -> Undersampled:
    """Shift a picture at random, average squares of its pixels, and add noise.

    Parameters
    ----------
    picture : array, optional
        Grey or RGB on 0..255. By default, a printed page.
    factor : int
        The side of the squares.
    count : int
        The number of frames.
    noise : float
        The σ of the read noise, in grey levels.
    gain : float
        The grey levels that one photon gives. 0 means no photon noise.
    grain : float
        The σ in pixels over which the noise is correlated. 0 means white noise.
    size : int, optional
        The most pixels of a frame along either axis.
    seed : int
        Fixes the shifts and the noise.
    """
    rng = np.random.default_rng(seed)
    picture = data.page() if picture is None else picture
    height, width = (min(length // factor, size or length) for length in picture.shape[:2])
    truth = picture[: height * factor, : width * factor]
    shifts = np.vstack([[0, 0], rng.uniform(-1, 1, (count - 1, 2))])
    moved = [
        ndimage.shift(truth, (*shift * factor, 0)[: truth.ndim], float, mode="reflect")
        for shift in shifts
    ]
    frames = np.reshape(moved, (count, height, factor, width, factor, *truth.shape[2:])).mean(
        (2, 4)
    )
    frames = recorded(frames, noise, rng, gain=gain, grain=grain)
    axes = "TYXS"[: frames.ndim]
    return Undersampled(Acquisition(frames, axes, name="undersampled"), truth, shifts)
