"""The ``dtype=`` keyword."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from napari_acuity.core.errors import InputError


def result_dtype(given: np.dtype[Any], wanted: DTypeLike | None) -> np.dtype[Any]:
    """Return the dtype that was asked for, once it is known to hold pixels, or else the input's."""
    try:
        kind: np.dtype[Any] = given if wanted is None else np.dtype(wanted)
    except (TypeError, ValueError):
        kind = np.dtype(object)
    if kind.kind not in "buif":
        raise InputError(f"dtype={wanted!r} cannot hold pixels; give one such as 'float32'.")
    return kind
