"""``napari-acuity project``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import FILE


@method_command(na.project, without=["depth"])
@click.option(
    "--use-depth",
    type=FILE,
    metavar="FILE",
    help="A depth map in planes, as from 'stack --depth'. By default INPUT's own depth is used.",
)
def project(source: na.Acquisition, use_depth: Path | None, lazy: bool, **options: Any) -> Any:
    """Sample every channel of a stack along one surface."""
    depth = None if use_depth is None else na.read(use_depth)
    return na.project(source, depth, lazy=lazy, **options)
