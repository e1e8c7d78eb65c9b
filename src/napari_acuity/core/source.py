"""The input of every public function, checked and then read one plane at a time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import PLANE_AXES, checked_axes, infer_axes, without
from napari_acuity.core.errors import InputError, warn
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.core.optics import Optics
from napari_acuity.core.pyramid import fill_smoothly

Index: TypeAlias = Mapping[str, int]
"""A position along some of T, Z and C."""

LARGEST_VALUE = 1e15  # sums of squares of larger values overflow float32
_STACK_KINDS = {"Z": "focus stack", "T": "time series"}


@dataclass(frozen=True)
class Planes:
    """A series of planes of one shape and dtype, each loaded when it is asked for."""

    load: Callable[[int], Array]
    count: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, number: int) -> Array:
        return self.load(range(self.count)[number])

    def __iter__(self) -> Iterator[Array]:
        return map(self.load, range(self.count))


@dataclass(frozen=True)
class Source:
    """A function's input. Make one with `Source.of`, and hand results back through `result`."""

    acquisition: Acquisition
    is_bare: bool  # it came as an array, so results leave as arrays
    given_axes: str | None

    @classmethod
    def of(cls, data: ImageLike, axes: str | None = None, *, stack_axis: str = "Z") -> Source:
        """Check an input and name its axes. A bare array's one leading axis is `stack_axis`."""
        if isinstance(data, Acquisition):
            acquisition = data if axes is None else _relabelled(data, axes)
        else:
            array = data if hasattr(data, "shape") and hasattr(data, "dtype") else _as_array(data)
            shape = tuple(array.shape)
            acquisition = Acquisition(
                array, infer_axes(shape, stack_axis) if axes is None else axes
            )
        if acquisition.dtype.kind not in "buif":
            raise InputError(
                f"Pixels of type {acquisition.dtype} cannot be used; give real numbers."
            )
        if 0 in acquisition.shape:
            raise InputError(f"The data is empty: its shape is {acquisition.shape}.")
        return cls(acquisition, not isinstance(data, Acquisition), axes)

    @property
    def axes(self) -> str:
        """All axes, in the input's order."""
        return self.acquisition.axes

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return self.acquisition.sizes

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the pixels, in this machine's byte order."""
        return self.acquisition.dtype.newbyteorder("=")

    @property
    def plane_axes(self) -> str:
        """``"YX"`` or ``"YXS"``."""
        return PLANE_AXES if "S" in self.axes else "YX"

    @property
    def plane_shape(self) -> tuple[int, ...]:
        """The shape of what `plane` returns."""
        return tuple(self.sizes[axis] for axis in self.plane_axes)

    @property
    def leading_axes(self) -> str:
        """The axes that count planes."""
        return without(self.axes, PLANE_AXES)

    def stack_axis(self, wanted: str) -> str:
        """Return Z or T as wanted, or the other where it stands alone: files often mislabel it."""
        for axis in (wanted, *_STACK_KINDS):
            if axis in self.axes:
                return axis
        raise InputError(
            f"This is not a {_STACK_KINDS[wanted]}: its axes are {self.axes}, with shape "
            f"{self.acquisition.shape}. Give several planes, or name their axis {wanted} with axes."
        )

    def channel_number(self, channel: int | str) -> int:
        """Find a channel by its name, or by its number counted from 0."""
        names, count = self.acquisition.channels, self.sizes.get("C", 1)
        if channel in names:
            return names.index(str(channel))
        if str(channel).removeprefix("-").isdecimal() and -count <= int(channel) < count:
            return int(channel) % count
        known = ", ".join([*map(repr, names), f"a number from 0 to {count - 1}"])
        raise InputError(f"There is no channel {channel!r}; give one of: {known}.")

    def indices(self, axes: str | None = None) -> list[dict[str, int]]:
        """List every position along `axes`, by default that of every plane."""
        axes = self.leading_axes if axes is None else axes
        positions = itertools.product(*(range(self.sizes[axis]) for axis in axes))
        return [dict(zip(axes, position, strict=True)) for position in positions]

    def plane(self, index: Index, window: tuple[slice, slice] | None = None) -> Array:
        """Load a plane, or a window of it, as a finite, contiguous (Y, X) or (Y, X, S) array.

        It may be the caller's own memory: never write to it.
        """
        where: dict[str, int | slice] = dict(zip("YX", window or (), strict=False)) | dict(index)
        pixels = to_numpy(
            self.acquisition.data[tuple(where.get(axis, slice(None)) for axis in self.axes)]
        )
        stored = without(self.axes, self.leading_axes)
        pixels = pixels.transpose([stored.index(axis) for axis in self.plane_axes])
        plane = np.ascontiguousarray(pixels, self.dtype)
        return _finite(plane, self.describe(index)) if self.dtype.kind == "f" else plane

    def planes(self, axis: str, index: Index, window: tuple[slice, slice] | None = None) -> Planes:
        """Return the planes along `axis`, at a position of the other leading axes."""
        return Planes(
            lambda number: self.plane({**index, axis: number}, window),
            self.sizes[axis],
            np.broadcast_to(0, self.plane_shape)[window or ()].shape,
            self.dtype,
        )

    def describe(self, index: Index) -> str:
        """Name a plane for a message, as in ``the plane at T=2, Z=0``."""
        position = ", ".join(f"{axis}={index[axis]}" for axis in self.axes if axis in index)
        return f"the plane at {position}" if position else "the image"

    def call(self, function: str, *arguments: object, **settings: object) -> str:
        """Write a public call on this input as Python. Settings that are None are left out."""
        settings = {"axes": self.given_axes, **settings}
        words = [self.acquisition.call or "data", *map(_literal, arguments)]
        words += [
            f"{key}={_literal(value)}" for key, value in settings.items() if value is not None
        ]
        return f"na.{function}({', '.join(words)})"

    def result(
        self,
        data: Any,
        axes: str,
        call: str,
        *,
        spacing: Mapping[str, float] | None = None,
    ) -> LikeInput:
        """Return a result as the kind of thing that came in.

        `axes` are the result's, and `spacing` holds the steps that differ from the input's.
        """
        if self.is_bare:
            return data
        origin = self.acquisition
        steps = {**origin.spacing, **(spacing or {})}
        keeps_channels = ("C" in axes) == ("C" in origin.axes)
        count = data.shape[axes.index("C")] if "C" in axes else 1
        return Acquisition(
            data,
            axes,
            {axis: step for axis, step in steps.items() if axis in axes},
            origin.channels if keeps_channels else (),
            origin.name,
            icc_profile=origin.icc_profile if ("S" in axes) == ("S" in origin.axes) else None,
            call=call,
            colours=origin.colours if keeps_channels else (),
            exif=origin.exif,
            optics=origin.optics if len(origin.optics) == count else (),
            deconvolved=origin.deconvolved,
            well=origin.well,
            field=origin.field,
        )


def _as_array(data: Any) -> Array:
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise InputError(f"{str(data)!r} is a path, not an image; open it with na.read first.")
    if isinstance(data, list | tuple):
        for number, plane in enumerate(data):
            if np.shape(plane) != np.shape(data[0]):
                raise InputError(
                    f"Plane {number} has shape {np.shape(plane)}, but plane 0 has "
                    f"{np.shape(data[0])}; crop or pad them to one size."
                )
    return np.asarray(data)


def _relabelled(acquisition: Acquisition, axes: str) -> Acquisition:
    """Rename the axes. What described a renamed axis is dropped, since it measured another."""
    axes = checked_axes(axes, acquisition.shape)
    renamed = {
        a for pair in zip(acquisition.axes, axes, strict=True) if len({*pair}) > 1 for a in pair
    }
    return replace(
        acquisition,
        axes=axes,
        spacing={a: step for a, step in acquisition.spacing.items() if a not in renamed},
        channels=() if "C" in renamed else acquisition.channels,
        colours=() if "C" in renamed else acquisition.colours,
        optics=() if "C" in renamed else acquisition.optics,
    )


def _finite(plane: Array, description: str) -> Array:
    """Fill NaN and infinity from their surroundings, which adds no detail of its own."""
    if max(abs(float(plane.min())), abs(float(plane.max()))) <= LARGEST_VALUE:
        return plane
    known = np.isfinite(plane)
    if not known.any():
        raise InputError(f"All of {description} is NaN or infinite; leave it out.")
    if float(np.abs(plane[known]).max()) > LARGEST_VALUE:
        raise InputError(
            f"There are values beyond ±{LARGEST_VALUE:g} in {description}; scale the data down."
        )
    warn(f"NaN or infinite pixels in {description} were filled from their surroundings.")
    filled = fill_smoothly(np.where(known, plane, 0).astype(np.float32), known.astype(np.float32))
    return np.where(known, plane, filled).astype(plane.dtype)


def _literal(value: Any) -> str:
    """Write a setting as Python. Large arrays and functions stand as names."""
    if isinstance(value, Acquisition):
        return value.call or "array"
    if isinstance(value, Optics):
        return f"na.{value!r}"
    if isinstance(value, np.dtype) or (isinstance(value, type) and issubclass(value, np.generic)):
        return repr(np.dtype(value).name)
    if isinstance(value, np.generic | np.ndarray) and value.size <= 64:
        return repr(value.tolist())
    if isinstance(value, tuple | list):
        items = ", ".join(map(_literal, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    if hasattr(value, "shape"):
        return "array"
    if callable(value):
        name: str = getattr(value, "__name__", "")
        return name if name.isidentifier() else "function"
    return repr(value)
