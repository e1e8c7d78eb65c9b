"""`described`, which checks every call of a method against its description and records it."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from napari_acuity.core.description.parameters import Description
from napari_acuity.core.errors import warn
from napari_acuity.core.source import Source

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_NOT_RECORDED = ("axes", "lazy", "progress")  # `Source.call` adds the axes itself
_running: ContextVar[tuple[Description, Mapping[str, Any]]] = ContextVar("running method")


def described(
    stack_axis: str | None = None,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function a method, whose settings are checked as its annotations say.

    A setting that the chosen variant uses must be in its range. One that it ignores gets a warning.

    Parameters
    ----------
    stack_axis : str, optional
        Z or T if the method works on all planes along that axis together.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        description = Description(function, stack_axis)

        @functools.wraps(function)
        def method(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            try:
                bound = description.signature.bind(*arguments, **keywords)
            except TypeError as error:
                raise TypeError(f"{description.name}() {error}") from None
            bound.apply_defaults()
            description.check(bound.arguments)
            token = _running.set((description, bound.arguments))
            try:
                return function(*arguments, **keywords)
            finally:
                _running.reset(token)

        vars(method)["_description"] = description
        return method

    return decorate


def description_of(function: Callable[..., Any]) -> Description | None:
    """Return the description of a `described` function, and None for any other."""
    description: Description | None = getattr(function, "_description", None)
    return description


def require_description(function: Callable[..., Any]) -> Description:
    """Return the description of a function that must be `described`."""
    if (description := description_of(function)) is None:
        raise TypeError(f"{function!r} needs the decorator @described.")
    return description


def warn_of_ignored(
    skipped: Callable[..., Any], settings: Mapping[str, Any], run: Callable[..., Any], user: str
) -> None:
    """Warn about each changed setting that the method `skipped` takes, but not the one that is run.

    `user` completes the sentence "It is used only with ...".
    """
    used = require_description(run).parameters
    for name, parameter in require_description(skipped).parameters.items():
        if name in settings and name not in used and not parameter.is_default(settings[name]):
            warn(f"The setting {name} was ignored. It is used only with {user}.")


def current_settings() -> Mapping[str, Any]:
    """Return all arguments of the method that is running, by name."""
    return _running.get()[1]


def recorded_call(source: Source, **shown: Any) -> str:
    """Write the call of the method that is running as Python, with the settings that it uses.

    `shown` replaces the values of some settings, such as one that was worked out from the data.
    """
    description, given = _running.get()
    values = {**given, **shown}
    used = [
        parameter
        for name, parameter in description.parameters.items()
        if name not in _NOT_RECORDED and parameter.is_used(given)
    ]
    declared = description.signature.parameters
    by_name = [p for p in used if declared[p.name].kind is inspect.Parameter.KEYWORD_ONLY]
    arguments = [values[p.name] for p in used if p not in by_name]
    settings = {p.name: values[p.name] for p in by_name if p.default is not False or values[p.name]}
    return source.call(description.name, *arguments, **settings)
