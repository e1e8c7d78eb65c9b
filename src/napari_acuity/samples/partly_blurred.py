"""A sharp subject before a blurred background."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage import data

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.samples.simulation import defocused, recorded

_NEAR = 30  # px of stereo disparity, from which the motorcycle and the floor under it begin


@dataclass(frozen=True)
class PartlyBlurred:
    """A uint8 picture (`acquisition`), the sharp one (`truth`), and where it is `blurred`."""

    acquisition: Acquisition
    truth: Array
    blurred: Array


def partly_blurred(
    *, radius: float = 4.0, noise: float = 1.0, gain: float = 0.0, grain: float = 0.0, seed: int = 0
) -> PartlyBlurred:
    """Defocus the workshop behind a motorcycle, by the depth that Scharstein et al. measured.

    Parameters
    ----------
    radius : float
        The background's blur radius in pixels.
    noise : float
        The σ of the read noise, in grey levels.
    gain : float
        The grey levels that one photon gives. 0 means no photon noise.
    grain : float
        The σ in pixels over which the noise is correlated. 0 means white noise.
    seed : int
        Fixes the noise.
    """
    truth, _, disparity = data.stereo_motorcycle()
    nearest_known = ndimage.distance_transform_edt(
        ~np.isfinite(disparity), return_distances=False, return_indices=True
    )
    far = disparity[tuple(nearest_known)] < _NEAR
    # Blurring the background's coverage too keeps the subject's colours out of it.
    spread = defocused(np.dstack([truth * far[..., None], far]).astype(np.float32), radius)
    picture = truth.astype(np.float32)
    picture[far] = spread[far, :3] / spread[far, 3:]
    pixels = recorded(picture, noise, np.random.default_rng(seed), gain=gain, grain=grain)
    return PartlyBlurred(Acquisition(pixels, "YXS", name="partly blurred"), truth, far)
