"""The largest blur that counts as in focus, and the verdict that follows from it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from napari_acuity.core.acquisition import Acquisition, pixel_size
from napari_acuity.core.arrays import Array, median
from napari_acuity.core.errors import warn
from napari_acuity.metrics.best_plane import BestPlane, best_plane

VERDICTS = EMPTY, IN_FOCUS, OUT_OF_FOCUS = ("empty", "in focus", "out of focus")

DEFAULT_LIMIT = 2.0  # px; cells and tissue in focus read 0.9 to 1.5 px unless they are oversampled

_GAUSSIAN_PSF = 0.21  # σ = 0.21 λ / NA fits a wide-field PSF (Zhang and others 2007)
_ABOVE_OPTICS = 2.0  # real objectives and real specimens are softer than the diffraction limit
_ABOVE_EXAMPLES = 1.5
_SCATTER = 0.8  # px; between fields in focus, however sharp they are
_LEAST_BLUR = 0.3  # px; it keeps the reciprocal of a perfectly sharp plane finite


def verdict_of(blur: float, limit: float) -> str:
    """Judge a blur, which is NaN where there is no specimen."""
    if math.isnan(blur):
        return EMPTY
    return IN_FOCUS if blur <= limit else OUT_OF_FOCUS


def sharpest_of(blurs: Array) -> BestPlane | None:
    """Find the focus of a stack from the blur of each plane, which is NaN if it is empty."""
    # The square of the blur is a parabola in Z, so this is the curve that `best_plane` fits.
    return best_plane(1 / (blurs**2 + _LEAST_BLUR**2))


def diffraction_blur(image: Acquisition, channel: int) -> float:
    """Return the σ in pixels of a perfect objective, or 0 if the optics are not known."""
    optics, pixel = image.optics[channel] if image.optics else None, pixel_size(image)
    if not (pixel and optics and optics.wavelength and optics.numerical_aperture):
        return 0.0
    return _GAUSSIAN_PSF * optics.wavelength / optics.numerical_aperture / pixel


def limit_without_examples(image: Acquisition, channel: int) -> float:
    """Return the default limit, widened by the diffraction blur if the optics are known."""
    return math.hypot(DEFAULT_LIMIT, _ABOVE_OPTICS * diffraction_blur(image, channel))


def limit_from_examples(blurs: Iterable[float]) -> float | None:
    """Return the limit for an assay, given the blur of images in focus. Empty ones do not count."""
    known = [blur for blur in blurs if not math.isnan(blur)]
    if not known:
        return None
    limit = math.hypot(_ABOVE_EXAMPLES * median(known), _SCATTER)
    if max(known) > limit:
        warn(
            f"One good example has a blur of {max(known):.1f} px, but most have about "
            f"{median(known):.1f} px. Check that all of them are in focus."
        )
    return limit


@dataclass(frozen=True)
class Example:
    """The blur of one plane that is known to be in focus.

    Attributes
    ----------
    channel, channels : int
        Its channel, and how many its image has.
    pixel : float or None
        Its pixel size in µm.
    name : str
        The name of its channel, if it has one.
    """

    blur: float
    channel: int
    channels: int
    pixel: float | None
    name: str = ""

    @classmethod
    def of(cls, image: Acquisition, channel: int, blur: float) -> Example:
        """Describe a plane of an image, whose blur is known."""
        name = image.channels[channel] if image.channels else ""
        return cls(blur, channel, image.sizes.get("C", 1), pixel_size(image), name)


def limit_for(image: Acquisition, channel: int, examples: Sequence[Example]) -> float:
    """Return a channel's limit in pixels.

    Examples are matched by the channel's name, or else by its number if they have as many channels
    as the image. Otherwise all of them count.
    """
    if not examples:
        return limit_without_examples(image, channel)
    own = Example.of(image, channel, math.nan)
    matched = [one for one in examples if own.name and one.name == own.name] or [
        one for one in examples if one.channels != own.channels or one.channel == channel
    ]
    limit = limit_from_examples(
        one.blur * (one.pixel / own.pixel if one.pixel and own.pixel else 1) for one in matched
    )
    if limit is None:
        warn(f"No good example shows channel {own.name or channel}, so it has the default limit.")
        return limit_without_examples(image, channel)
    return limit
