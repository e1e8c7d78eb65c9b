"""Short texts that change when settings or inputs do, and are the same in every process.

Records of version 1 hold fingerprints too. So plain values, files and our own functions must keep
the fingerprints that they have now.
"""

from __future__ import annotations

import copyreg
import dis
import hashlib
import inspect
import json
import os
import sys
import sysconfig
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache, cached_property, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from napari_acuity.batch.file_states import DIGEST_LENGTH, stamp

_OUR_PACKAGE = "napari_acuity"
_INSTALLED = {"site-packages", "dist-packages"}
_PLAIN_TYPES = (type(None), bool, int, float, complex, bytes, range, slice, type(...))
_PICKLE_PROTOCOL = 4


def fingerprint(value: object) -> str:
    """Digest a value, with everything that it holds or, if it is a function, uses.

    A path counts by its file's name, size and time. A value whose state cannot be seen, such as an
    open connection, gives a new fingerprint each time, so work that depends on it is done again.

    Examples
    --------
    >>> fingerprint({"psf": np.ones(3), "size": 5}) == fingerprint({"size": 5, "psf": np.ones(3)})
    True
    >>> fingerprint(np.ones(3)) == fingerprint(np.zeros(3))
    False
    >>> numbers = (number for number in range(3))
    >>> fingerprint(numbers) == fingerprint(numbers)
    False
    """
    try:
        return _Encoder().digest(value)
    except Exception:  # objects refuse to show their state with errors of every kind
        return f"unknown-{os.urandom(8).hex()}"


class _Encoder:
    """Turns a value into lists and strings that JSON can hold."""

    def __init__(self) -> None:
        self._enclosing: list[int] = []  # the ids of the values that are being encoded

    def digest(self, value: Any) -> str:
        text = json.dumps(self._encode(value))
        return hashlib.sha256(text.encode()).hexdigest()[:DIGEST_LENGTH]

    def _encode(self, value: Any) -> Any:
        if type(value) in _PLAIN_TYPES:
            return repr(value)
        if isinstance(value, np.generic):
            return repr(value.item())
        if isinstance(value, str):
            is_file = os.path.isfile(value)  # noqa: PTH113, Path raises an error for a long text
            return [value, stamp(Path(value))] if is_file else repr(value)
        if isinstance(value, Path):
            return stamp(value)
        if id(value) in self._enclosing:  # it refers to itself
            return self._enclosing.index(id(value))
        self._enclosing.append(id(value))
        try:
            return self._compound(value)
        finally:
            self._enclosing.pop()

    def _compound(self, value: Any) -> Any:
        if _is_users(type(value)) and not isinstance(value, type):
            return self._object(value)
        if isinstance(value, Mapping):
            keys = (key if isinstance(key, str) else self.digest(key) for key in value)
            return sorted(zip(keys, map(self.digest, value.values()), strict=True))
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        if isinstance(value, list | tuple):
            return [self._encode(entry) for entry in value]
        if isinstance(value, type):
            return self._class(value)
        if is_dataclass(value):
            state = {field.name: getattr(value, field.name) for field in fields(value)}
            return self._encode([type(value), state] if callable(value) else state)
        if _is_plain_array(value):
            return self._array(np.ascontiguousarray(value))
        return self._code_or_object(value)

    def _code_or_object(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            return self._module(value, [name for name in vars(value) if not name.startswith("__")])
        if (parts := _parts_of_callable(value)) is not None:
            return self._encode(parts)
        return self._object(value)

    def _array(self, array: np.ndarray[Any, Any]) -> Any:
        if array.dtype.hasobject:
            return self._encode(array.tolist())
        return [array.dtype.str, array.shape, hashlib.sha256(array.tobytes()).hexdigest()]

    def _object(self, value: Any) -> Any:
        """Encode an object by what pickle would store of it."""
        registered = copyreg.dispatch_table.get(type(value))
        recipe = registered(value) if registered else value.__reduce_ex__(_PICKLE_PROTOCOL)
        if isinstance(recipe, str):  # its name in its module
            return self._encode([recipe, getattr(value, "__wrapped__", None)])
        return self._encode([list(p) if isinstance(p, Iterator) else p for p in recipe])

    def _class(self, kind: type) -> Any:
        if not _is_users(kind):
            return kind.__qualname__
        members = {
            name: member
            for name, member in vars(kind).items()
            if not name.startswith(("__", "_abc_")) or _is_users_function(member)
        }
        return self._encode([kind.__qualname__, kind.__bases__, members])

    def _function(self, function: FunctionType) -> Any:
        """Encode a user's function with all that it uses, and one of ours by its name."""
        name, code = function.__qualname__, function.__code__
        defaults = [function.__defaults__, function.__kwdefaults__]
        used = [cell.cell_contents for cell in function.__closure__ or ()]
        if _is_users(function):
            used += _globals_used(function)
        elif "<" not in name and not _is_users(inner := inspect.unwrap(function)):
            return name if _is_ours(inner) else self._encode([inner.__module__, name, code])
        elif _is_ours(function):
            return self._encode([name, defaults, used])
        attributes = [word for part in _code_parts(code) for word in part.co_names]
        values = [
            self._module(value, attributes)
            if isinstance(value, ModuleType)
            else self._encode(value)
            for value in used
            if not isinstance(value, ModuleType) or _is_users(value)
        ]
        return [*self._encode([name, code, defaults]), values]

    def _module(self, module: ModuleType, names: Collection[str]) -> Any:
        if not _is_users(module):
            return module.__name__
        return self._encode({name: value for name, value in vars(module).items() if name in names})


def _parts_of_callable(value: Any) -> list[Any] | None:
    """Take apart code, and the wrappers of functions, which pickle cannot describe."""
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, BuiltinMethodType):
        return [value.__qualname__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    return [value.py_func] if hasattr(value, "py_func") else None  # compiled by numba


def _is_plain_array(value: Any) -> bool:
    """Tell an array from a table or a masked array, which is more than its values."""
    return hasattr(value, "__array__") and not hasattr(value, "mask")


def _code_parts(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the comprehensions and functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_parts(constant)


def _globals_used(function: FunctionType) -> list[Any]:
    """Return the global values that a function reads, and the user's modules that it imports."""
    used: dict[str, Any] = {}
    for part in _code_parts(function.__code__):
        for instruction in dis.get_instructions(part):
            name = instruction.argval
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                used[name] = function.__globals__[name]
            elif instruction.opname == "IMPORT_NAME" and _is_users_package(name):
                used[f"import {name}"] = import_module(name)
    return list(used.values())


def _is_ours(value: Any) -> bool:
    return _module_name(value).partition(".")[0] == _OUR_PACKAGE


def _is_users(value: Any) -> bool:
    """Tell whether a module, class or function is neither ours nor an installed library's."""
    name = _module_name(value)
    file = getattr(
        value if isinstance(value, ModuleType) else sys.modules.get(name), "__file__", ""
    )
    if _is_ours(value) or (not file and name.partition(".")[0] in sys.stdlib_module_names):
        return False
    return name == "__main__" or not _is_installed(file or "")  # a tool may be running the script


def _is_users_package(name: str) -> bool:
    top = name.partition(".")[0]
    found = find_spec(top) if top != _OUR_PACKAGE else None
    return found is not None and found.has_location and not _is_installed(found.origin or "")


def _is_users_function(value: Any) -> bool:
    return isinstance(value, FunctionType) and _is_users(value)


@cache
def _is_installed(file: str) -> bool:
    in_python = file.startswith(sysconfig.get_path("stdlib"))
    return in_python or not _INSTALLED.isdisjoint(Path(file).parts)


def _module_name(value: Any) -> str:
    if isinstance(value, FunctionType):  # a decorator copies __module__ from what it wraps
        return str(value.__globals__.get("__name__"))
    return (value.__name__ if isinstance(value, ModuleType) else value.__module__) or ""
