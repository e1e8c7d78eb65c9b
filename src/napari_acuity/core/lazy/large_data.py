"""When the command line, the widgets and batch runs choose ``lazy=True`` by themselves."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from typing import TypeVar

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.lazy.plane_array import PlaneArray

Function = TypeVar("Function", bound=Callable[..., object])

# Fixed numbers rather than a fraction of the memory, so that every machine gives the same result.
LARGE_PLANE = 2**25  # pixels, about 5,800 x 5,800
LARGE_UNCHUNKED_PLANE = 2**27  # higher, since each tile has to decode all of such a plane
LONG_SERIES = 2**27  # values in all


def keeps_planes(function: Function) -> Function:
    """Mark a function that needs a whole stack, but whose result is as large as that stack."""
    vars(function)["_keeps_planes"] = True
    return function


def wants_lazy(function: Callable[..., object], data: Acquisition, *, joins_planes: bool) -> bool:
    """Tell whether a function has ``lazy``, and the data has large planes or is a long series.

    A function that `joins_planes` streams along one of Z and T, so only both make a series.

    Examples
    --------
    >>> import numpy as np, napari_acuity as na
    >>> deep = Acquisition(np.broadcast_to(0, (500, 1024, 1024)), "ZYX")
    >>> wants_lazy(na.focus_stack, deep, joins_planes=True)
    False
    >>> wants_lazy(na.sharpness_map, deep, joins_planes=False)
    True
    """
    if "lazy" not in inspect.signature(function).parameters:
        return False
    sizes = data.sizes
    joins_planes = joins_planes and not hasattr(function, "_keeps_planes")
    is_series = sum(sizes.get(axis, 1) > 1 for axis in "TZ") > joins_planes
    if is_series and math.prod(data.shape) > LONG_SERIES:
        return True
    pixels = sizes["Y"] * sizes["X"]
    return pixels > (LARGE_UNCHUNKED_PLANE if is_read_by_planes(data) else LARGE_PLANE)


def is_read_by_planes(data: Acquisition) -> bool:
    """Tell whether reading any part of a plane decodes all of it."""
    if isinstance(data.data, PlaneArray):
        return not data.data.stored_chunks
    chunk = dict(zip(data.axes, getattr(data.data, "chunksize", ()), strict=False))
    return all(chunk.get(a) == data.sizes[a] for a in "YX")
