"""MkDocs hooks that write the reference pages from the code."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.main import main

_MARKER = re.compile(r"<!-- (\w+): filled in by scripts/docs_hooks.py -->")


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Replace each marker with the part that it names."""
    parts = {"subcommands": _subcommands, "api": _api}
    return _MARKER.sub(lambda marker: "\n\n".join(parts[marker[1]]()), markdown)


def _subcommands() -> Iterator[str]:
    parent = click.Context(main, info_name="napari-acuity", terminal_width=90)
    for name in main.list_commands(parent):
        command = main.get_command(parent, name)
        assert command is not None
        text = command.get_help(click.Context(command, parent, name))
        yield f"## {name}\n\n```text\n{text}\n```"


def _api() -> Iterator[str]:
    members = [getattr(na, name) for name in na.__all__]
    for title, classes in (("Functions", False), ("Classes", True)):
        yield f"## {title}"
        for member in members:
            if isinstance(member, type) == classes:
                yield f"::: {member.__module__}.{member.__name__}"
