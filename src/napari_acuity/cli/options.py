"""Command-line options: those made from a method's description, and those that many share."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from napari_acuity.core.description import Parameter, require_description
from napari_acuity.core.errors import InputError

FILE = click.Path(path_type=Path)
FILE_OR_FOLDER = click.Path()  # as text, which keeps a final slash

inputs_argument = click.argument("inputs", nargs=-1, required=True, type=FILE, metavar="INPUT...")
axes_option = click.option(
    "--axes", metavar="A", help="The input's axes, such as ZCYX, if those in the file are wrong."
)
series_option = click.option(
    "--series",
    type=click.IntRange(0),
    metavar="N",
    help="Which series or position of the file to read. The 'info' subcommand lists them.",
)
pattern_option = click.option(
    "--pattern",
    metavar="TEXT",
    help="Your own rule for the names of the input files, such as '{series}_z{Z}_w{C}.tif'. It may "
    "also have {T}, {well}, {field}, subfolders, and * for text that does not matter.",
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace existing outputs, even edited ones."
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the dask cluster at this address. Its workers must see the same files.",
)
data_range_option = click.option(
    "--data-range",
    type=(float, float),
    metavar="BLACK WHITE",
    help="The values of black and white, such as 0 4095 for a 12-bit camera.",
)


def parsed_by(parse: Callable[[Any], Any]) -> Callable[..., Any]:
    """Make an option's callback, which turns a given value into the setting."""

    def callback(_context: click.Context, _option: click.Parameter, given: Any) -> Any:
        try:
            return None if given is None else parse(given)
        except InputError as error:
            raise click.ClickException(str(error)) from error

    return callback


def _window(edges: tuple[int, int, int, int]) -> tuple[slice, slice]:
    return slice(*edges[:2]), slice(*edges[2:])


_PYTHON_EXAMPLE = re.compile(r", (such )?as (np\.s_|range\().*")

# These keywords mean the same in every method, and are not written as they are in Python.
_CONVENTIONS: dict[str, dict[str, Any]] = {
    "data_range": {
        "type": (float, float),
        "metavar": "BLACK WHITE",
        "help": "For a 12-bit camera, give 0 4095.",
    },
    "dtype": {"metavar": "TYPE", "help": "float32 keeps peaks that would be clipped."},
    "reference_channel": {"metavar": "NAME", "help": ""},
    "region": {
        "type": (int, int, int, int),
        "metavar": "TOP BOTTOM LEFT RIGHT",
        "callback": parsed_by(_window),
        "help": "It is in pixels, and ends just before BOTTOM and RIGHT.",
    },
}


def option_for(parameter: Parameter, **syntax: Any) -> click.Option:
    """Make the option for a parameter of a method.

    `syntax` holds arguments of `click.Option`, for a value that is not written as it is in Python.
    Its ``help`` then follows the first sentence of the parameter's text.
    """
    flag = parameter.name.replace("_", "-")
    syntax = syntax or _CONVENTIONS.get(parameter.name, {})
    if syntax:
        sentences = (
            _PYTHON_EXAMPLE.sub(".", parameter.summary),
            syntax.get("help"),
            parameter.usage,
        )
        syntax = {**syntax, "help": " ".join(filter(None, sentences))}
    elif parameter.types == (bool,) and not parameter.choices and parameter.default is False:
        return click.Option([f"--{flag}"], is_flag=True, help=parameter.help)
    elif parameter.types == (bool,) and not parameter.choices:
        flag, syntax = f"{flag}/--no-{flag}", {"help": parameter.help}
    else:
        syntax = {"type": _type_of(parameter), "help": parameter.help}
    return click.Option([f"--{flag}"], default=parameter.default, show_default=True, **syntax)


def settings_for(function: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the options that are parameters of a method."""
    names = {*require_description(function).parameters}
    return {name: value for name, value in options.items() if name in names}


def _type_of(parameter: Parameter) -> Any:
    if parameter.choices:
        return click.Choice(parameter.choices)
    for simple in (str, float, int):
        if simple in parameter.types:
            return simple
    raise TypeError(f"The subcommand must give the syntax of {parameter.name!r}, or leave it out.")
