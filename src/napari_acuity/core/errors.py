"""The errors and warnings that users meet. Each message names the cause and the fix."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real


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


def require_between(
    name: str, value: object, low: float = -math.inf, high: float = math.inf
) -> float:
    """Return a setting as a float, or refuse it if it is not a finite number in a closed range."""
    if isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high:
        return float(value)
    limits = {
        (True, True): f" from {low:g} to {high:g}",
        (True, False): f" of {low:g} or more",
        (False, True): f" of {high:g} or less",
        (False, False): "",
    }[math.isfinite(low), math.isfinite(high)]
    raise InputError(f"{name}={value!r} cannot be used; give a number{limits}.")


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
