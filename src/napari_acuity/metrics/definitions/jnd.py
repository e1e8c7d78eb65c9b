"""The just-noticeable difference of intensity (T. Zhu 2016, section 3.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import InputError
from napari_acuity.imaging.filters import box_mean

NEIGHBOURHOOD = 8  # px, N of eqs. 3.8 and 3.14

_GREY_LEVELS = 256
_MID_GREY = 128
_DARKEST = 1.0  # eq. 3.14 gives 0 on black, where any difference would be infinitely visible
_MASKING_EXPONENT = 0.649  # αT

# Ahumada and Peterson's fit, eqs. 3.10 to 3.12. Luminances are in cd/m².
_PEAK_SENSITIVITY, _WEBER_LUMINANCE = 94.7, 13.45
_BEST_FREQUENCY, _FREQUENCY_EXPONENT = 6.78, 0.182  # cycles per degree
_STEEPNESS, _STEEPNESS_EXPONENT = 3.125, 0.0706
_BRIGHT_LUMINANCE = 300.0


@dataclass(frozen=True)
class ViewingConditions:
    """The display and the distance at which an image is seen.

    Attributes
    ----------
    distance : float
        From the eye to the display, in cm.
    resolution : float
        The display's pixels per cm.
    black_luminance, white_luminance : float
        The display's lowest and highest luminance, in cd/m².

    References
    ----------
    T. Zhu (2016), Perceptual-Based Locally Adaptive Noise and Blur Detection, section 3.3.

    Examples
    --------
    >>> round(ViewingConditions().mid_grey_threshold, 1)
    4.3
    """

    distance: float = 60.0
    resolution: float = 31.5
    black_luminance: float = 0.0
    white_luminance: float = 175.0

    def __post_init__(self) -> None:
        if not (0 < self.distance < math.inf and 0 < self.resolution < math.inf):
            raise InputError(
                f"The viewing distance is {self.distance} and the resolution {self.resolution}; "
                "give positive numbers, in cm and in pixels per cm."
            )
        if not 0 <= self.black_luminance < self.white_luminance < math.inf:
            raise InputError(
                f"The display's luminance runs from {self.black_luminance} to "
                f"{self.white_luminance}; give a black of 0 or more, and a brighter white."
            )

    @property
    def mid_grey_threshold(self) -> float:
        """The just-noticeable difference on a background of 128, in grey levels (eq. 3.6)."""
        span = self.white_luminance - self.black_luminance
        background = self.black_luminance + _MID_GREY * span / _GREY_LEVELS  # eq. 3.13
        adapted = max(background, _WEBER_LUMINANCE)
        masking = (background / adapted) ** _MASKING_EXPONENT
        least = adapted / _PEAK_SENSITIVITY * masking  # eq. 3.10
        brightness = min(background / _BRIGHT_LUMINANCE, 1)
        best_frequency = _BEST_FREQUENCY * brightness**_FREQUENCY_EXPONENT  # eq. 3.11
        steepness = _STEEPNESS * brightness**_STEEPNESS_EXPONENT  # eq. 3.12
        pixels_per_degree = self.resolution * self.distance * math.tan(math.radians(1))  # eq. 3.15
        frequency = pixels_per_degree / (2 * NEIGHBOURHOOD)
        threshold = least * 10 ** (steepness * math.log10(frequency / best_frequency) ** 2)
        return float(threshold * _GREY_LEVELS / span)


DESKTOP = ViewingConditions()


def jnd_on(background: Array, viewing: ViewingConditions = DESKTOP) -> Array:
    """Return the just-noticeable difference on these mean background intensities (eq. 3.14)."""
    relative = np.maximum(background, _DARKEST) / _MID_GREY
    threshold: Array = viewing.mid_grey_threshold * relative**_MASKING_EXPONENT
    return threshold


def jnd(grey: Array, viewing: ViewingConditions = DESKTOP) -> Array:
    """Return the just-noticeable difference at each pixel of a float32 plane on 0..255."""
    return jnd_on(box_mean(grey, NEIGHBOURHOOD), viewing)
