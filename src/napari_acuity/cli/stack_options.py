"""How the subcommands for focus stacks write the settings that they share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.options import FILE, parsed_by, settings_for
from napari_acuity.cli.outputs import OutputFile
from napari_acuity.stacking.selection import parse_planes

TRANSFORMS = OutputFile("transforms", "The planes' motion, for --use-transforms.", (".json",))
FUSION_SYNTAX = {
    "planes": {
        "metavar": "LIST",
        "callback": parsed_by(parse_planes),
        "help": "Write them as 2-9 or 0-4,6-11, counted from 0.",
    }
}

align_option = click.option(
    "--align/--no-align",
    default=None,
    help="Always or never align. By default a stack is aligned only if it moved.",
)
align_local_option = click.option(
    "--align-local",
    is_flag=True,
    help='Set align to "local", which also corrects parallax and a swaying specimen.',
)
use_transforms_option = click.option(
    "--use-transforms",
    type=FILE,
    metavar="FILE",
    help="Align with the transforms that were saved from another stack.",
)


def fused(
    source: na.Acquisition,
    align: bool | None,
    use_transforms: Path | None,
    align_local: bool,
    **options: Any,
) -> na.FocusStack:
    """Call `focus_stack` with the options that are meant for it."""
    chosen = alignment(align, use_transforms, local=align_local)
    return na.focus_stack(source, **chosen, **settings_for(na.focus_stack, options))


def alignment(align: bool | None, path: Path | None, *, local: bool) -> dict[str, Any]:
    """Return the setting ``align`` for the options about alignment, if any is given."""
    if local:
        if align is False or path is not None:
            other = "--no-align" if align is False else "--use-transforms"
            raise na.InputError(f"--align-local and {other} contradict each other; give only one.")
        return {"align": "local"}
    if path is None:
        return {} if align is None else {"align": align}
    if align is False:
        raise na.InputError("--no-align and --use-transforms contradict each other; give only one.")
    return {"align": na.Alignment.load(path)}
