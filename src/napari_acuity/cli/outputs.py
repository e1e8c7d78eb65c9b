"""The files that a subcommand writes: ``-o``, and an option for each extra output."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from napari_acuity.cli.options import FILE_OR_FOLDER
from napari_acuity.core.description import Description, UsedBy
from napari_acuity.core.description.docstrings import first_sentence
from napari_acuity.core.errors import InputError
from napari_acuity.io.formats.registry import is_zarr
from napari_acuity.io.result_parts import MAIN
from napari_acuity.io.writing import output_format

TABLE_SUFFIXES = (".csv", ".tsv", ".json")
_FLOAT_SUFFIXES = (".tif", ".tiff", ".zarr", ".fits", ".fit", ".fts")
_MAIN_HELP = (
    "The file for the result. Its suffix chooses the format. With a folder, or a pattern such as "
    "'out/{name}.zarr', the run is a batch, which writes a result for each item in INPUT."
)


@dataclass(frozen=True)
class OutputFile:
    """A file that a subcommand can write.

    Attributes
    ----------
    name : str
        The name of its option, and of the part of the result that it holds.
    text : str
        What it holds. By default this is taken from the docstring of the method's result.
    suffixes : tuple of str
        The suffixes that it may have, if it is not an image. A batch uses the first.
    floats : bool
        Whether it is a map of floats, which picture and video formats cannot hold.
    field : str
        The attribute of the method's result that describes it, if that is not `name`.
    """

    name: str = MAIN
    text: str = ""
    suffixes: tuple[str, ...] = ()
    floats: bool = False
    field: str = ""
    used_by: UsedBy | None = None

    @property
    def flag(self) -> str:
        """Its option."""
        return f"--{self.name.replace('_', '-')}"

    def described_by(self, methods: Sequence[Description]) -> OutputFile:
        """Fill in what the result of one of the methods says about it."""
        if self.text or self.name == MAIN:
            return self
        name = self.field or self.name
        for method in methods:
            if field := method.outputs.get(name):
                return replace(self, text=field.summary, used_by=field.used_by)
            if hasattr(method.result_class, name):
                text = inspect.getdoc(getattr(method.result_class, name)) or ""
                return replace(self, text=first_sentence(text))
        raise TypeError(f"No result has the attribute {name!r}; give the output a text.")

    def option(self) -> click.Option:
        """Make its option."""
        if self.name == MAIN:
            return click.Option(
                ["-o", self.flag],
                required=True,
                type=FILE_OR_FOLDER,
                metavar="OUT",
                help=_MAIN_HELP,
            )
        text = f"Also write: {self.text[0].lower()}{self.text[1:]}"
        text += f" Made only by {self.used_by}." if self.used_by else ""
        return click.Option([self.flag], type=FILE_OR_FOLDER, metavar="FILE", help=text)

    def check_made(self, settings: Mapping[str, Any]) -> None:
        """Refuse, before the work, an output that the chosen method does not make."""
        if self.used_by and settings.get(self.used_by.of) not in self.used_by.choices:
            raise InputError(
                f"{self.flag} comes only from --{self.used_by.of} "
                f"{' or '.join(self.used_by.choices)}; choose that, or leave {self.flag} out."
            )

    def check_format(self, path: Path) -> None:
        """Refuse, before the work, a path whose suffix does not suit this output."""
        if self.floats and path.suffix.lower() not in _FLOAT_SUFFIXES:
            raise InputError(
                f"{path} would hold a map of floats, which its format cannot store; "
                "end it in .tif or .zarr."
            )
        if not self.suffixes:
            output_format(path)
        elif path.suffix.lower() not in self.suffixes:
            raise InputError(
                f"The suffix of {path} is not a format for this output; "
                f"end it in {' or '.join(self.suffixes)}."
            )


def is_batch(output: str) -> bool:
    """Tell whether ``-o`` is a folder or a pattern, rather than one result's file."""
    path = Path(output).expanduser()
    if "{name}" in output:
        return True
    if path.suffix.lower() == ".zarr" or is_zarr(path):
        return False
    return path.is_dir() if path.exists() else not path.suffix or output.endswith(("/", os.sep))
