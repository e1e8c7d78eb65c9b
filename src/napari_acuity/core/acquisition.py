"""Pixels together with their metadata."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import checked_axes
from napari_acuity.core.errors import InputError
from napari_acuity.core.optics import Optics


class _PerChannel(tuple[Any, ...]):
    """Values that an `Acquisition` has already accepted, one for each of its channels.

    `dataclasses.replace` passes them on. If the new data has another number of channels, they are
    dropped and not refused, because the caller never mentioned them.
    """

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Acquisition:
    """An image or a series of them, with its axes and calibration.

    Attributes
    ----------
    data : array
        The pixels, as a NumPy or dask array.
    axes : str
        One letter for each axis, such as ``"TZCYX"``: T time, Z focus, C channel, S colour samples.
    spacing : mapping of str to float
        The step along each calibrated axis, in µm (T in seconds). Unknown axes are absent.
    channels : tuple of str
        The name of each channel, or empty if they have no names.
    name : str
        Its name in layers and messages.
    icc_profile : bytes or None
        The colour profile.
    call : str
        The Python expression that made it, or empty.
    colours : tuple of str
        The display colour of each channel, such as ``"#00ff00"``, or empty if none is known. A
        channel without a colour has ``""``.
    exif : bytes or None
        The camera's EXIF data. Its orientation has already been applied to the pixels.
    optics : tuple of Optics
        The optics of each channel, or empty if nothing is known about them.
    deconvolved : bool
        Whether the data is known to be deconvolved already.
    well : str
        The well of the plate that it shows, such as ``"B03"``, or empty.
    field : int or None
        Its field of view (site or position), as the instrument numbered it.

    Examples
    --------
    >>> stack = Acquisition(np.zeros((5, 32, 48)), "ZYX", {"Z": 2.0, "Y": 0.1, "X": 0.1})
    >>> stack.sizes
    {'Z': 5, 'Y': 32, 'X': 48}
    """

    data: Any = field(repr=False)
    axes: str
    spacing: Mapping[str, float] = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    name: str = ""
    _: KW_ONLY
    icc_profile: bytes | None = field(default=None, repr=False)
    call: str = field(default="", repr=False)
    colours: tuple[str, ...] = field(default=(), repr=False)
    exif: bytes | None = field(default=None, repr=False)
    optics: tuple[Optics, ...] = field(default=(), repr=False)
    deconvolved: bool = field(default=False, repr=False)
    well: str = field(default="", repr=False)
    field: int | None = field(default=None, repr=False)  # last, because it hides the function

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", checked_axes(self.axes, self.shape))
        object.__setattr__(self, "spacing", {a: float(s) for a, s in self.spacing.items()})
        object.__setattr__(self, "channels", tuple(self.channels))
        for axis, step in self.spacing.items():
            if not 0 < step < np.inf:
                raise InputError(
                    f"The spacing of {axis} is {step}; give a positive step, or leave it out."
                )
        count = self.sizes.get("C", 1)
        if self.channels and len(self.channels) != count:
            raise InputError(
                f"There are {len(self.channels)} channel names for {count} channels; "
                "give one name for each channel, or none."
            )
        for name in ("colours", "optics"):
            if isinstance(values := getattr(self, name), _PerChannel) and len(values) != count:
                object.__setattr__(self, name, ())
        self._check_colours(count)
        self._check_optics(count)

    def _check_colours(self, count: int) -> None:
        colours = _PerChannel(str(colour).lower() for colour in self.colours)
        well_formed = all(re.fullmatch("(#[0-9a-f]{6})?", colour) for colour in colours)
        if len(colours) not in (0, count) or not well_formed:
            raise InputError(
                f"colours={self.colours!r} does not suit {count} channels; "
                "give one colour such as '#00ff00' for each channel, or none."
            )
        object.__setattr__(self, "colours", colours if any(colours) else ())

    def _check_optics(self, count: int) -> None:
        optics = (self.optics,) * count if isinstance(self.optics, Optics) else tuple(self.optics)
        if len(optics) not in (0, count) or not all(isinstance(one, Optics) for one in optics):
            raise InputError(
                f"optics={self.optics!r} does not suit {count} channels; "
                "give one Optics for each channel, or none."
            )
        is_known = any(one.known() for one in optics)
        object.__setattr__(self, "optics", _PerChannel(optics) if is_known else ())

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return tuple(self.data.shape)

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.axes)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the pixels."""
        dtype: np.dtype[Any] = np.dtype(self.data.dtype)
        return dtype

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis, by its letter."""
        return dict(zip(self.axes, self.shape, strict=True))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(np.asarray(self.data), dtype=dtype, copy=copy)


def pixel_size(image: Acquisition) -> float | None:
    """Return the side in µm of a square as large as a pixel, or None if that is unknown."""
    steps = image.spacing
    return math.sqrt(steps["Y"] * steps["X"]) if "Y" in steps and "X" in steps else None
