"""A tilted, bowed slide that runs out of focus."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from skimage import data

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.samples.simulation import defocused, recorded, varying_blur

_RADIUS_STEP = 0.2  # px between the blurs that are blended
_PIXEL_SIZE = 0.5  # µm


@dataclass(frozen=True)
class VaryingDefocus:
    """A uint8 picture (`acquisition`), the sharp one (`truth`), and the blur's `radius` in px."""

    acquisition: Acquisition
    truth: Array
    radius: Array


def varying_defocus(
    picture: Array | None = None,
    *,
    radii: tuple[float, float] = (1.0, 6.0),
    noise: float = 0.5,
    gain: float = 0.0,
    grain: float = 0.0,
    seed: int = 0,
) -> VaryingDefocus:
    """Blur a picture with a disc that grows from the top left to the bottom right.

    Parameters
    ----------
    picture : array, optional
        Grey or RGB on 0..255. By default, a stained section of colon.
    radii : (float, float)
        The radius in those two corners, in pixels.
    noise : float
        The σ of the read noise, in grey levels.
    gain : float
        The grey levels that one photon gives. 0 means no photon noise.
    grain : float
        The σ in pixels over which the noise is correlated. 0 means white noise.
    seed : int
        Fixes the noise.
    """
    truth = data.immunohistochemistry() if picture is None else picture
    down, across = (np.linspace(0, 1, length, dtype=np.float32) for length in truth.shape[:2])
    radius = radii[0] + (radii[1] - radii[0]) * (down[:, None] + 2 * across**2) / 3
    levels = np.arange(min(radii), max(radii) + _RADIUS_STEP, _RADIUS_STEP).tolist()
    blurred = varying_blur(truth.astype(np.float32), defocused, radius, levels, _RADIUS_STEP)
    pixels = recorded(blurred, noise, np.random.default_rng(seed), gain=gain, grain=grain)
    spacing = dict.fromkeys("YX", _PIXEL_SIZE)
    acquisition = Acquisition(pixels, "YXS"[: pixels.ndim], spacing, name="varying defocus")
    return VaryingDefocus(acquisition, truth, radius)
