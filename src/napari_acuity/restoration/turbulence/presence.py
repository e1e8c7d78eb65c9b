"""Whether a frame shows the subject, or only the empty sky that a drifting planet leaves behind."""

from __future__ import annotations

import math

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.source import Planes
from napari_acuity.imaging.filters import gaussian, resize
from napari_acuity.imaging.intensity import luminance
from napari_acuity.imaging.noise_measurement import measure_noise
from napari_acuity.imaging.psf import gaussian_psf
from napari_acuity.restoration.colours import span_of, to_colours

_SMOOTHING = 2.0  # σ in pixels, against noise
_BACKGROUND_CELL = 32  # pixels; what varies more slowly, such as vignetting, is no subject
_NOISE_PEAK = 7  # σ of the smoothed noise, which no pixel of an empty frame reaches
_FAINT, _CLEAR = 0.05, 0.5  # of the subject's prominence
_PROBES = 5  # frames, from the first to the last


def prominence(plane: Array) -> float:
    """Return how far the strongest feature stands out from its background, in the plane's units.

    Hot pixels do not count.
    """
    low, high = span = span_of(plane)
    smooth = gaussian(cv2.medianBlur(luminance(to_colours(plane, span)), 3), _SMOOTHING)
    cells = tuple(max(length // _BACKGROUND_CELL, 1) for length in smooth.shape)
    background = resize(resize(smooth, cells), smooth.shape)
    return float(np.abs(smooth - background).max()) * (high - low)


def is_empty(plane: Array, subject: float) -> bool:
    """Tell whether a frame lacks a subject that has this `prominence` in other frames."""
    own = prominence(plane)
    return own <= _FAINT * subject or (own < _CLEAR * subject and own < _noise_peak(plane))


def frames_with_subject(planes: Planes, least: int, progress: Progress) -> Array:
    """Return the numbers of the frames that show the subject clearly, if the middle one does not.

    Otherwise, or if fewer than `least` frames show more than it does, all numbers are returned.
    """
    numbers = np.arange(len(planes))
    middle = planes[len(planes) // 2]
    probes = np.unique(np.linspace(0, numbers[-1], _PROBES).astype(int)).tolist()
    strongest = max(prominence(planes[number]) for number in probes)
    if not is_empty(middle, strongest) and prominence(middle) >= _noise_peak(middle):
        return numbers
    found = progress.map(lambda n: prominence(planes[int(n)]), numbers, "Looking for the subject")
    prominences = np.fromiter(found, float)
    subject = float(np.sort(prominences)[-min(least, len(numbers))])
    return numbers[prominences >= _CLEAR * subject] if is_empty(middle, subject) else numbers


def _noise_peak(plane: Array) -> float:
    low, high = span = span_of(plane)
    noise = measure_noise(luminance(to_colours(plane, span)))
    return (
        _NOISE_PEAK
        * noise.sigma
        * math.sqrt(noise.passed_by(gaussian_psf(_SMOOTHING)))
        * (high - low)
    )
