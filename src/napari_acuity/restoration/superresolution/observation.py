"""How a frame arises from the fine image: motion, blur, decimation (T. Zhu 2016, eq. 6.1).

A frame's matrix leads from its (y, x, 1) to the first frame's.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.imaging.filters import MIRROR, gaussian
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.warping import warp


@dataclass(frozen=True)
class Scene:
    """What a pixel would record at each point of a grid.

    `placement` is the matrix from the first frame to that grid.
    """

    values: Array
    placement: Array

    def view(self, matrix: Array, shape: tuple[int, ...], *, smooth: bool = False) -> Array:
        """Return the noise-free frame that has this matrix. For `smooth`, see `warp`."""
        return warp(self.values, np.linalg.inv(self.placement @ matrix), shape, smooth=smooth)

    def grey(self) -> Scene:
        """Return the scene's luminance."""
        return Scene(luminance(self.values), self.placement)


@dataclass(frozen=True)
class Camera:
    """What all frames share.

    Attributes
    ----------
    factor : int
        How many fine pixels a frame's pixel averages, along each axis.
    lens_sigma : float
        The σ of the lens's Gaussian blur, in pixels of a frame.
    """

    factor: int
    lens_sigma: float

    def scene(self, image: Array) -> Scene:
        """Blur a fine image by the lens and by the area of a pixel."""
        if self.lens_sigma:
            image = gaussian(image, self.lens_sigma * self.factor)
        square = (self.factor, self.factor)
        means = cv2.blur(image, square, anchor=(0, 0), borderType=MIRROR)
        return Scene(means, np.diag([*square, 1.0]))
