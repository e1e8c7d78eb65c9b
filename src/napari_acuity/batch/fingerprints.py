"""Short texts that change when settings or inputs do, and are the same in every process."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_ZARR_DESCRIPTIONS = ("zarr.json", ".zattrs")  # a store's chunks are too many to look at
_SETTING_TYPES = (int, float, str, tuple, np.ndarray)  # lists and dicts often hold state instead


def fingerprint(value: object) -> str:
    """Digest a value. A path counts by its file's name, size and time, and an array by its values.

    Examples
    --------
    >>> fingerprint({"psf": np.ones(3), "size": 5}) == fingerprint({"size": 5, "psf": np.ones(3)})
    True
    >>> fingerprint(np.ones(3)) == fingerprint(np.zeros(3))
    False
    """
    return hashlib.sha256(json.dumps(_plain(value)).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return sorted((str(key), fingerprint(entry)) for key, entry in value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, Path):
        return _stamp(value)
    if callable(value) or isinstance(value, CodeType):
        return _behaviour(value)
    if isinstance(value, np.generic):
        return repr(value.item())
    if hasattr(value, "__array__"):
        array = np.ascontiguousarray(value)
        return [array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).hexdigest()]
    if is_dataclass(value):
        return _plain({field.name: getattr(value, field.name) for field in fields(value)})
    return repr(value)


def _stamp(path: Path) -> list[Any]:
    try:
        if path.is_dir():
            described = [path / name for name in _ZARR_DESCRIPTIONS if (path / name).is_file()]
            return [_stamp(file) for file in described or sorted(path.iterdir()) if file.is_file()]
        status = path.stat()
    except OSError:
        return [path.name]
    return [path.name, status.st_size, status.st_mtime_ns]


def _behaviour(function: Any) -> Any:
    """Know a function of ours by its name, and a user's by its code too, since that is edited."""
    if isinstance(function, partial):
        return _plain([function.func, function.args, function.keywords])
    if isinstance(function, CodeType):
        return _plain([function.co_code, function.co_consts, function.co_names])
    name = getattr(function, "__qualname__", None) or repr(function)
    if not isinstance(function, FunctionType) or function.__module__.startswith("napari_acuity."):
        return name
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    shared = (function.__globals__.get(word) for word in function.__code__.co_names)
    values = [value for value in (*enclosed, *shared) if isinstance(value, _SETTING_TYPES)]
    defaults = [function.__defaults__, function.__kwdefaults__]
    return _plain([name, function.__code__, defaults, values])
