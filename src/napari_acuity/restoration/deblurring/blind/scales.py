"""The image as the PSF estimation sees it at each scale, from coarse to fine."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_acuity.core.arrays import Array, median
from napari_acuity.core.pyramid import fill_smoothly
from napari_acuity.imaging.filters import gaussian, gradients, magnitude, square
from napari_acuity.imaging.noise_model import NoiseModel
from napari_acuity.imaging.psf import gaussian_psf
from napari_acuity.restoration.crops import richest_windows
from napari_acuity.restoration.deblurring.periodic import PeriodicGrid, differences, divergence

SCALE_STEP = math.sqrt(2)

_COARSEST_PSF = 4  # px
_LARGEST_PART = 1536  # px of a large plane that are used at all
# A larger crop takes longer, and gives about the same PSF.
_COARSE_CROP, _FINAL_CROP = 320, 448  # px at the scale itself
_CROP_PER_PSF = 8
_STRONG_EDGE = 0.8  # quantile of the slopes; stronger edges do not make a crop more useful
_ABOVE_NOISE = 10  # contrast is not reduced below this multiple of the noise's energy


@dataclass(frozen=True)
class Scale:
    """The most useful part of an image, reduced by `zoom`.

    Attributes
    ----------
    zoom : float
        1 for the full resolution, and less for coarser scales.
    psf_size : int
        The side of the PSF at this scale.
    grey : array
        The image with its contrast equalised, in units of its root mean square slope.
    known : bool array
        The pixels that may be used. The others are filled in smoothly.
    """

    zoom: float
    psf_size: int
    grey: Array
    known: Array


class Pyramid:
    """The scales of a grey plane, which must vary within its `usable` pixels."""

    def __init__(self, grey: Array, usable: Array, noise: NoiseModel) -> None:
        grey, usable = _most_useful_part(grey, usable, _LARGEST_PART, 0)
        spread = float(np.ptp(grey[usable])) or 1.0
        self._usable = usable.astype(np.float32)
        self._grey = fill_smoothly((grey - grey[usable].mean()) / spread, self._usable)
        self._noise = noise.scaled(1 / spread)

    def scale(self, size: int, zoom: float) -> Scale:
        """Prepare one scale, for a PSF whose side is `size` at full resolution."""
        psf_size = size_at(size, zoom)
        grey, known = _reduced(self._grey, zoom), _reduced(self._usable, zoom) > 0.5
        side = max(_FINAL_CROP if zoom == 1 else _COARSE_CROP, _CROP_PER_PSF * psf_size)
        grey, known = _most_useful_part(grey, known, side, psf_size // 2)
        grey = _equalised(grey, known, psf_size, _ABOVE_NOISE * self._noise_energy(zoom))
        slopes = differences(grey)[:, :-1, :-1][:, known[:-1, :-1]]
        unit = math.sqrt(np.mean(slopes**2, dtype=float)) if slopes.any() else 1
        return Scale(zoom, psf_size, grey / unit, known)

    def most_useful_part(self, side: int) -> tuple[Array, Array]:
        """Return a square of the plane with its contrast unchanged, and its usable pixels."""
        return _most_useful_part(self._grey, self._usable > 0, side, 0)

    def _noise_energy(self, zoom: float) -> float:
        """Return the mean squared gradient that noise alone has at a scale."""
        step = round(1 / zoom)
        smoothing = gaussian_psf(_smoothing(zoom))
        slope = np.pad(smoothing, ((0, step), (0, 0))) - np.pad(smoothing, ((step, 0), (0, 0)))
        return 2 * self._noise.sigma**2 * self._noise.passed_by(slope)


def zooms(size: int) -> list[float]:
    """Return the scales for a PSF of this size, from the coarsest to 1."""
    steps = max(0, math.ceil(math.log(size / _COARSEST_PSF, SCALE_STEP)))
    return [SCALE_STEP**-step for step in range(steps, -1, -1)]


def size_at(size: int, zoom: float) -> int:
    """Return the odd side of a PSF at a scale."""
    return max(3, 2 * math.ceil((size * zoom - 1) / 2) + 1)


def _smoothing(zoom: float) -> float:
    return math.sqrt(zoom**-2 - 1) / 2


def _reduced(plane: Array, zoom: float) -> Array:
    """Resample smoothly, because aliased edges would look like an image without blur."""
    if zoom == 1:
        return plane
    size = [max(1, round(length * zoom)) for length in plane.shape[::-1]]
    smooth = gaussian(plane, _smoothing(zoom))
    reduced: Array = cv2.resize(smooth, size, interpolation=cv2.INTER_CUBIC)
    return reduced


def _most_useful_part(grey: Array, known: Array, side: int, margin: int) -> tuple[Array, Array]:
    """Return the square with the most edges that lie at least `margin` from unknown pixels."""
    if max(grey.shape) <= side:
        return grey, known
    slopes = magnitude(*gradients(gaussian(grey, 1.5)))
    # The second term finds a few small objects, where the quantile is that of the background.
    strong = np.quantile(slopes[::4, ::4], _STRONG_EDGE) + 0.01 * slopes.max()
    worth = np.minimum(slopes, strong) * cv2.erode(known.astype(np.uint8), square(margin))
    (window,) = richest_windows(worth if worth.any() else known, side)
    return grey[window], known[window]


def _equalised(grey: Array, known: Array, psf_size: int, least_energy: float) -> Array:
    """Reduce the contrast where it is above the median, so that a few lights do not dominate.

    The gradients are scaled by a factor that changes slowly across a PSF, which keeps the blur.
    """
    if not known.any():
        return grey
    grid = PeriodicGrid(grey.shape, (psf_size, psf_size))
    slopes = differences(grid.extended(grey))
    energy = gaussian(np.einsum("dyx,dyx->yx", slopes, slopes), max(psf_size / 2, 3))
    typical = max(median(energy[grid.seen][known]), least_energy, 1e-3 * float(energy.mean()))
    slopes /= np.sqrt(1 + energy / (typical + 1e-20))
    spectrum = grid.spectrum(divergence(slopes)) / np.maximum(grid.laplacian, 1e-8)
    spectrum[0, 0] = 0
    return np.ascontiguousarray(grid.values(spectrum)[grid.seen])
