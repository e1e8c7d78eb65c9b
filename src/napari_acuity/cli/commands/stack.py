"""``napari-acuity stack``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import FILE, settings_for
from napari_acuity.cli.outputs import TABLE_SUFFIXES, OutputFile
from napari_acuity.cli.stack_options import (
    FUSION_SYNTAX,
    TRANSFORMS,
    align_local_option,
    align_option,
    fused,
    use_transforms_option,
)
from napari_acuity.core.description import warn_of_ignored
from napari_acuity.io.result_parts import parts_of


@method_command(
    na.focus_stack,
    na.retouch,
    outputs=[
        OutputFile("depth", floats=True),
        OutputFile("confidence", floats=True),
        OutputFile("labels", "The chosen planes, counted from 1. Edit them for --retouch."),
        TRANSFORMS,
        OutputFile("verdict", suffixes=TABLE_SUFFIXES),
    ],
    syntax=FUSION_SYNTAX,
)
@align_option
@align_local_option
@use_transforms_option
@click.option("--retouch", type=FILE, metavar="FILE", help="Apply labels that you have edited.")
def stack(
    source: na.Acquisition, wanted: set[str], lazy: bool, retouch: Path | None, **options: Any
) -> dict[str, Any]:
    """Fuse a focus stack into one sharp image.

    The verdict that is printed tells you what was corrected, and what is wrong with the stack.
    """
    if retouch is None:
        warn_of_ignored(na.retouch, options, na.focus_stack, "--retouch")
        return parts_of(fused(source, lazy=lazy, **options), wanted)
    labels = na.read(retouch)
    result = fused(source, **options)
    image = na.retouch(source, result, labels, **settings_for(na.retouch, options))
    return parts_of(result, wanted) | {"image": image, "labels": labels}
