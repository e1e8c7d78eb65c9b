"""``napari-acuity deconvolve-volume``."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.batch.volume_outputs import deconvolve_and_fuse
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import FILE, settings_for
from napari_acuity.cli.outputs import OutputFile
from napari_acuity.core.lazy.large_data import keeps_planes
from napari_acuity.restoration.volumes.typed_optics import HELP, parse_optics


def _checked(_: click.Context, option: click.Parameter, text: str | None) -> str | None:
    """Refuse at once a value that would fail for every input."""
    try:
        parse_optics({str(option.name): text})
    except na.InputError as error:
        raise click.BadParameter(str(error)) from error
    return text


def _optics_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for name, text in reversed(HELP.items()):
        metavar = "widefield|confocal|other" if name == "modality" else "X[,X...]"
        flag = f"--{name.replace('_', '-')}"
        function = click.option(flag, metavar=metavar, callback=_checked, help=text)(function)
    return function


@method_command(
    na.deconvolve_volume,
    outputs=[
        OutputFile("fused", "The deconvolved stack, fused into one sharp image."),
        OutputFile("used_psf", floats=True, field="psf"),
    ],
)
@click.option(
    "--psf",
    type=FILE,
    metavar="FILE",
    help="A measured Z-stack of one bead, instead of the optics.",
)
@_optics_options
@click.option(
    "--dtype",
    metavar="TYPE",
    default="float32",
    show_default=True,
    help="The type of the result. Peaks grow many times higher, and an integer type may clip them.",
)
@keeps_planes
def deconvolve_volume(
    source: na.Acquisition, psf: Path | None, wanted: set[str], lazy: bool, **options: Any
) -> dict[str, Any]:
    """Remove the haze and the blur from a fluorescence Z-stack, in 3-D.

    The optics are read from the file. Give only the values that it lacks or has wrong: one for all
    channels, or one for each, as in --wavelength 0.46,0.52.
    """
    optics = parse_optics({name: options[name] for name in HELP})
    if psf is not None and optics is not None:
        raise na.InputError("--psf replaces the optics; give only one of the two.")
    parts = deconvolve_and_fuse(
        source,
        psf=optics if psf is None else na.read(psf),
        wanted=wanted,
        lazy=lazy,
        **settings_for(na.deconvolve_volume, options),
    )
    return {"used_psf" if name == "psf" else name: part for name, part in parts.items()}
