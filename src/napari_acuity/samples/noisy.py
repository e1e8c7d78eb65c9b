"""A known picture with the noise of a camera."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from skimage import data

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.samples.simulation import recorded


@dataclass(frozen=True)
class Noisy:
    """A noisy uint8 picture (`acquisition`), and the clean one (`truth`)."""

    acquisition: Acquisition
    truth: Array


def noisy(
    picture: Array | None = None,
    *,
    noise: float = 18.0,
    gain: float = 0.0,
    grain: float = 0.0,
    seed: int = 0,
) -> Noisy:
    """Add read noise, photon noise and grain to a picture.

    Parameters
    ----------
    picture : array, optional
        Grey or RGB on 0..255. By default, a cameraman.
    noise : float
        The σ of the read noise, in grey levels.
    gain : float
        The grey levels that one photon gives. 0 means no photon noise.
    grain : float
        The σ in pixels over which the noise is correlated. 0 means white noise.
    seed : int
        Fixes the noise.
    """
    truth = data.camera() if picture is None else picture
    pixels = recorded(truth, noise, np.random.default_rng(seed), gain=gain, grain=grain)
    return Noisy(Acquisition(pixels, "YXS"[: pixels.ndim], name="noisy"), truth)
