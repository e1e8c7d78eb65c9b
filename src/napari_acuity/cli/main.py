"""The ``napari-acuity`` command, which imports only the subcommand that it runs."""

from __future__ import annotations

from importlib import import_module

import click

import napari_acuity as na

SUBCOMMANDS = (
    "stack",
    "align",
    "height",
    "project",
    "check-focus",
    "score",
    "blur-map",
    "defocus-map",
    "deblur",
    "deconvolve-volume",
    "denoise",
    "deturbulate",
    "super-resolve",
    "evaluate",
    "info",
    "demo",
)


class _Subcommands(click.Group):
    """Finds ``blur-map`` as the function ``blur_map`` of the module ``blur_map``."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUBCOMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in SUBCOMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"napari_acuity.cli.commands.{name}"), name)
        return command


@click.group(
    "napari-acuity", _Subcommands, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(na.__version__)
def main() -> None:
    """Measure, map and remove blur."""
