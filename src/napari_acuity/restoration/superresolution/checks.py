"""Warnings for frames and settings that break the assumptions of super-resolution."""

from __future__ import annotations

import math

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import warn
from napari_acuity.imaging.filters import box_mean, gaussian, gradient_energy
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.psf import gaussian_psf
from napari_acuity.restoration.checking import check_sharpening, psf_reach
from napari_acuity.restoration.crops import richest_windows
from napari_acuity.restoration.superresolution.motion import sub_pixel_movement
from napari_acuity.restoration.superresolution.observation import Camera

_LEAST_MOVEMENT = 0.1  # pixels
_CHANCE_MISFIT = 2  # of the noise's variance, which is only roughly known
_CHECKED_SIDE = 512  # fine pixels
_PIXEL_SIGMA = 12**-0.5  # of an even square


def warn_if_still(matrices: Array, shape: tuple[int, ...]) -> None:
    """Warn if all frames sample the same points."""
    if sub_pixel_movement(matrices, shape) < _LEAST_MOVEMENT:
        warn(
            "The frames have no sub-pixel movement between them: they all sample the same points, "
            "so the result has less noise but no extra detail. Shift the camera or the specimen "
            "by fractions of a pixel between frames."
        )


def warn_if_unexplained(
    expected: Array, unexplained: Array, noise: Array, advice: str, where: str
) -> None:
    """Warn if the frames differ from their simulation by more than noise and its finest detail.

    `expected` is the simulated first frame, in grey. The two other maps are variances.
    """
    detail = np.mean(np.square(expected - box_mean(expected, 3)))
    if unexplained.mean() > max(noise.mean() + detail, _CHANCE_MISFIT * noise.mean()):
        warn(
            f"The frames of {where} do not line up to a fraction of a pixel, so the result is "
            f"blurred or has false detail. {advice} If the scene shimmers, use deturbulate."
        )


def warn_if_ringing(image: Array, camera: Camera, where: str) -> None:
    """Warn if removing the lens's blur has drawn rims around the edges."""
    if not camera.lens_sigma:
        return
    grey = luminance(image)
    (window,) = richest_windows(gradient_energy(grey, 1), _CHECKED_SIDE)
    sharp = np.ascontiguousarray(grey[window])
    sigma = camera.factor * math.hypot(camera.lens_sigma, _PIXEL_SIGMA)
    check = check_sharpening(gaussian(sharp, sigma), sharp, psf_reach(gaussian_psf(sigma)))
    if check.fault == "ringing":
        warn(
            f"Sharpening added ringing (false ripples and halos) to {where}. "
            f"Set lens_sigma below {camera.lens_sigma:g}."
        )
