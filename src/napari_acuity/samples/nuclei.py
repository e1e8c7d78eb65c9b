"""A field of stained nuclei with a known blur, as a screening microscope records it."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import require_between
from napari_acuity.imaging.filters import gaussian

_RADII = (7, 14)  # px
_PIXEL_SIZE = 0.65  # µm
_BACKGROUND = (20, 30)  # photons, in the corners and in the middle
_GAIN, _OFFSET, _READ_NOISE, _WHITE = 2, 100, 3, 2**16 - 1  # counts


@dataclass(frozen=True)
class Nuclei:
    """A simulated field, and the `labels` of its nuclei."""

    acquisition: Acquisition
    labels: Array


def nuclei(
    blur: float = 1.0, *, count: int = 30, photons: float = 500, size: int = 256, seed: int = 0
) -> Nuclei:
    """Simulate textured nuclei under uneven light, with photon noise and a 16-bit camera.

    Parameters
    ----------
    blur : float
        The σ of the Gaussian blur, in pixels.
    count : int
        The number of nuclei. 0 gives an empty well.
    photons : float
        The brightness of the brightest nuclei, in photons per pixel.
    size : int
        The side of the image, in pixels.
    seed : int
        The same seed gives the same nuclei, whatever the blur and the brightness.

    Examples
    --------
    >>> nuclei(count=3).acquisition.shape
    (256, 256)
    """
    require_between("blur", blur, 0.1)
    require_between("photons", photons, 0)
    require_between("size", size, 4 * _RADII[1])
    rng = np.random.default_rng(seed)
    labels = np.zeros((size, size), np.uint16)
    for number in range(1, count + 1):
        centre, radii = rng.integers(_RADII[1], size - _RADII[1], 2), rng.integers(*_RADII, 2)
        cv2.ellipse(
            labels, centre.tolist(), radii.tolist(), rng.uniform(0, 180), 0, 360, number, -1
        )
    brightness = np.append(0, rng.uniform(0.5, 1, count)).astype(np.float32)
    texture = np.exp(gaussian(rng.standard_normal(labels.shape, np.float32), 1.5))
    from_middle = np.linspace(-1, 1, size) ** 2
    light = np.interp(np.add.outer(from_middle, from_middle), (0, 2), _BACKGROUND[::-1])
    light += photons * gaussian(brightness[labels] * texture, blur)
    counts = _GAIN * rng.poisson(light) + rng.normal(_OFFSET, _READ_NOISE, light.shape)
    pixels = np.clip(np.rint(counts), 0, _WHITE).astype(np.uint16)
    spacing = dict.fromkeys("YX", _PIXEL_SIZE)
    return Nuclei(Acquisition(pixels, "YX", spacing, name="nuclei"), labels)
