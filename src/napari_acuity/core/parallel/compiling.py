"""The one way to compile a loop with numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Arithmetic may be reordered, which lets sums use vector instructions. NaN and infinity keep
# their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a function on first call, to run without the GIL, and cache it on disk.

    Kernels are serial, and run over tiles in `threads.parallel_map`: numba's own parallel
    loops abort the process if napari draws a Labels layer meanwhile.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return cast("Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast("Function", numba.njit(**options)(function))
