"""A method's parameters and outputs, as read from its function."""

from __future__ import annotations

import dataclasses
import inspect
import sys
import typing
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import NoneType, SimpleNamespace, UnionType
from typing import Annotated, Any, Literal, Union

import numpy as np

from napari_acuity.core.description import docstrings
from napari_acuity.core.description.marks import Between, Unit, UsedBy
from napari_acuity.core.errors import InputError, require_between, require_choice, warn

REQUIRED: Any = inspect.Parameter.empty
"""The default of a parameter that has none."""


@dataclass(frozen=True)
class Parameter:
    """A parameter of a method, or a field of its result.

    Attributes
    ----------
    types : tuple
        The types that it may have, apart from None and from `choices`.
    choices : tuple
        The values that its annotation lists in a ``Literal``.
    optional : bool
        Whether it may be None.
    text : str
        What the docstring says about it.
    """

    name: str
    default: Any
    text: str
    types: tuple[Any, ...]
    choices: tuple[Any, ...]
    optional: bool
    between: Between | None
    used_by: UsedBy | None
    unit: str

    @classmethod
    def of(cls, name: str, annotation: Any, default: Any, text: str) -> Parameter:
        """Take an evaluated annotation apart."""
        pieces = list(_pieces(annotation))
        marks: dict[type, Any] = {
            type(p): p for p in pieces if isinstance(p, Between | Unit | UsedBy)
        }
        hints = [piece for piece in pieces if type(piece) not in marks]
        literals = [hint for hint in hints if typing.get_origin(hint) is Literal]
        return cls(
            name,
            default,
            text,
            types=tuple(hint for hint in hints if hint not in literals and hint is not NoneType),
            choices=tuple(value for hint in literals for value in typing.get_args(hint)),
            optional=NoneType in hints,
            between=marks.get(Between),
            used_by=marks.get(UsedBy),
            unit=marks[Unit].symbol if Unit in marks else "",
        )

    @property
    def summary(self) -> str:
        """The first sentence of `text`."""
        return docstrings.first_sentence(self.text)

    @property
    def usage(self) -> str:
        """A sentence that says which variants of the method use it, if not all do."""
        return f"Used only by {self.used_by}." if self.used_by else ""

    @property
    def help(self) -> str:
        """The text for a tooltip or for ``--help``."""
        return f"{self.text} {self.usage}".strip()

    def is_used(self, settings: Mapping[str, Any]) -> bool:
        """Tell whether it matters under these settings.

        A function may take several variants at once, as `metrics` for `metric`. Then it is enough
        that one of them uses it.
        """
        if self.used_by is None:
            return True
        chosen = settings.get(self.used_by.of, settings.get(f"{self.used_by.of}s"))
        is_several = isinstance(chosen, Collection) and not isinstance(chosen, str)
        return any(each in self.used_by.choices for each in (chosen if is_several else [chosen]))

    def is_default(self, value: Any) -> bool:
        """Tell whether a value is the same as the default."""
        return value is self.default or (np.isscalar(value) and bool(value == self.default))

    def check(self, value: Any) -> None:
        """Refuse a value that is outside the range, or is not one of the choices."""
        if value is None and self.optional:
            return
        if self.choices and not self.types:  # where other types are allowed too, the method checks
            require_choice(self.name, value, self.choices)
        elif self.between is not None:
            require_between(self.name, value, self.between.low, self.between.high)
            if self.between.whole and value != int(value):
                raise InputError(f"{self.name}={value!r} cannot be used; give a whole number.")


@dataclass(frozen=True)
class Description:
    """All that the command line, the widgets and batches need to know about a method.

    Attributes
    ----------
    stack_axis : str or None
        Z or T if the method works on all planes along that axis together.
    """

    function: Callable[..., Any]
    stack_axis: str | None = None

    @property
    def name(self) -> str:
        """The function's name."""
        return self.function.__name__

    @cached_property
    def signature(self) -> inspect.Signature:
        """The function's signature."""
        return inspect.signature(self.function)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The named parameters after the first one, which is the image."""
        _, *declared = self.signature.parameters.values()
        named = [p for p in declared if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        annotations = {p.name: p.annotation for p in named}
        return _described(
            self.function, "Parameters", annotations, {p.name: p.default for p in named}
        )

    @property
    def result_class(self) -> Any:
        """The class of the result, if it is defined or imported in the function's module."""
        return _globals_of(self.function).get(self.signature.return_annotation)

    @cached_property
    def outputs(self) -> dict[str, Parameter]:
        """The public fields of the result, if that is a dataclass."""
        result = self.result_class
        if not dataclasses.is_dataclass(result):
            return {}
        fields = [field for field in dataclasses.fields(result) if not field.name.startswith("_")]
        return _described(result, "Attributes", {field.name: field.type for field in fields}, {})

    def check(self, settings: Mapping[str, Any]) -> None:
        """Refuse settings that are out of range, and warn about those that will be ignored."""
        given = [parameter for name, parameter in self.parameters.items() if name in settings]
        # The variant comes first, so that a wrong name is not reported as ignored settings.
        for parameter in sorted(given, key=lambda p: p.used_by is not None):
            name, value = parameter.name, settings[parameter.name]
            if parameter.is_used(settings):
                parameter.check(value)
            elif not parameter.is_default(value):
                warn(f"The setting {name} was ignored. It is used only by {parameter.used_by}.")


def _described(
    owner: Any, section: str, annotations: Mapping[str, Any], defaults: Mapping[str, Any]
) -> dict[str, Parameter]:
    # Only these annotations are evaluated. Others may name what is imported only for mypy.
    hints = typing.get_type_hints(
        SimpleNamespace(__annotations__=annotations),
        _globals_of(owner),
        include_extras=True,
    )
    texts = docstrings.entries(owner, section)
    return {
        name: Parameter.of(name, hint, defaults.get(name, REQUIRED), texts.get(name, ""))
        for name, hint in hints.items()
    }


def _globals_of(owner: Any) -> dict[str, Any]:
    return getattr(owner, "__globals__", None) or vars(sys.modules[owner.__module__])


def _pieces(annotation: Any) -> Iterator[Any]:
    """Flatten unions and ``Annotated`` into their members and their marks."""
    if typing.get_origin(annotation) in (Annotated, Union, UnionType):
        for member in typing.get_args(annotation):
            yield from _pieces(member)
    else:
        yield annotation
