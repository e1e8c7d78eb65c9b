"""Telling a blur that covers a whole plane from one that covers only a part of it."""

from __future__ import annotations

from functools import partial

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import map_tiles
from napari_acuity.imaging.intensity import bounded, luminance
from napari_acuity.maps.blur.blur_map import BLURRED, SHARP, map_plane
from napari_acuity.restoration.deblurring.blind.photographs import highlights
from napari_acuity.restoration.deblurring.blind.plausibility import plausibility
from napari_acuity.restoration.deblurring.statistics import Signal

_LEAST_SHARP, _LEAST_BLURRED = 0.02, 0.1  # of a plane
_TILE, _MARGIN = 1024, 32  # px


def has_sharp_part(plane: Array, psf: Array) -> bool:
    """Tell whether a part of a float32 plane on 0..1 was not blurred by this PSF.

    Two tests must agree, because each fails alone. The blur map takes the edges along a motion
    for sharp, and an inexact PSF does not explain all the detail of a blurred plane.
    """
    sharp = (_regions(plane) == SHARP) & ~highlights(plane)
    if sharp.mean() <= _LEAST_SHARP:
        return False
    grey = luminance(plane)
    noise = Signal.of(grey).local_noise(grey)
    fit = map_tiles(partial(_fit, psf=psf), grey, noise, size=_TILE, margin=_MARGIN)
    return bool(np.mean(sharp & (fit < 0.5)) > _LEAST_SHARP)


def has_blurred_part(plane: Array) -> bool:
    """Tell whether the blur map marks a considerable part of a plane as blurred."""
    return bool(np.mean(_regions(plane) == BLURRED) > _LEAST_BLURRED)


def _fit(grey: Array, noise: Array, *, psf: Array) -> Array:
    return plausibility(grey, psf, noise)


def _regions(plane: Array) -> Array:
    return map_plane(bounded(plane.copy()))[2]
