"""Pixels together with what they mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import checked_axes
from napari_acuity.core.errors import InputError
from napari_acuity.core.optics import Optics


@dataclass(frozen=True, eq=False)
class Acquisition:
    """An image or a series of them, with its axes and calibration.

    Attributes
    ----------
    data : array
        The pixels, as a NumPy or dask array.
    axes : str
        A letter an axis, such as ``"TZCYX"``: T time, Z focus, C channel, S colour samples.
    spacing : mapping of str to float
        The step along each calibrated axis, in µm (T in seconds). Unknown axes are absent.
    channels : tuple of str
        The channels' names, or empty where they have none.
    name : str
        What to call it in layers and messages.
    icc_profile : bytes or None
        The colour profile.
    call : str
        The Python expression that made it, or empty.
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
                "give one name a channel, or none."
            )
        optics = (self.optics,) * count if isinstance(self.optics, Optics) else tuple(self.optics)
        if len(optics) not in (0, count) or not all(isinstance(one, Optics) for one in optics):
            raise InputError(
                f"optics={self.optics!r} does not suit {count} channels; "
                "give one Optics for each channel, or none."
            )
        object.__setattr__(self, "optics", optics if any(one.known() for one in optics) else ())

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
