"""The errors and warnings that users meet. Each message names the cause and the mend."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real

import numpy as np


class AcuityError(Exception):
    """The base of every error that napari-acuity raises on purpose."""


class InputError(AcuityError, ValueError):
    """The data or a setting cannot be used."""


class FileError(AcuityError, OSError):
    """A file cannot be read or written."""


class CancelledError(AcuityError):
    """The progress callback asked to stop."""


class AcuityWarning(UserWarning):
    """There is a result, and something that its user should know."""


_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


def warn(message: str) -> None:
    """Issue an `AcuityWarning` at the user's line, or hand it to `collect_warnings`."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(message, AcuityWarning, stacklevel=_frames_in_package())
    elif message not in collected:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the messages of `warn` in a list, each once.

    Unlike `warnings.catch_warnings`, this is safe while other threads run other jobs.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse a setting that is not one of its choices."""
    if not any(value == choice for choice in choices):
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name}={value!r} is not known; choose one of {listed}.")


def require_between(name: str, value: object, low: float, high: float) -> None:
    """Refuse a setting that is not a number in a closed range."""
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(
            f"{name}={value!r} cannot be used; give a number from {low:g} to {high:g}."
        )


def checked_number(name: str, value: float, least: float = -np.inf) -> float:
    """Refuse a setting that is no finite number, or is too small."""
    if not (isinstance(value, int | float | np.number) and np.isfinite(value) and value >= least):
        bound = f" of {least:g} or more" if np.isfinite(least) else ""
        raise InputError(f"{name}={value!r} cannot be used; give a number{bound}.")
    return float(value)


def explain(error: BaseException) -> str:
    """Put any error in one line for a person."""
    if isinstance(error, AcuityError | OSError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "There is not enough memory; work on a crop, or close other programs."
    else:
        message = f"Unexpected {type(error).__name__}: {error}. Please report this."
    return " ".join(line.strip() for line in message.splitlines())


def _frames_in_package() -> int:
    frame, count = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("napari_acuity."):
        frame, count = frame.f_back, count + 1
    return count
