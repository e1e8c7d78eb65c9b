"""``napari-acuity defocus-map``."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import parsed_by
from napari_acuity.cli.outputs import OutputFile
from napari_acuity.core.acquisition import pixel_size
from napari_acuity.io.reading import open_acquisition
from napari_acuity.io.result_parts import parts_of
from napari_acuity.maps.defocus.lens import NAMED_SHAPES


def _parse_psf(text: str) -> str | float | Path:
    if text in NAMED_SHAPES:
        return text
    with suppress(ValueError):
        return float(text)
    if not Path(text).exists():
        raise click.BadParameter(
            f"{text} is neither a shape nor a file; give disc, gaussian, a number from -1 to 1, "
            "or the path of measured PSFs."
        )
    return Path(text)


_PSF = {
    "metavar": "PSF",
    "callback": parsed_by(_parse_psf),
    "help": "Give disc, gaussian, an exponential-power shape from -1 (disc) to 1, or a file or "
    "folder of the lens's measured PSFs.",
}


@method_command(
    na.defocus_map,
    outputs=[OutputFile(floats=True), OutputFile("radius_um", floats=True), "in_focus"],
    syntax={"psf": _PSF},
)
def defocus_map(
    source: na.Acquisition, psf: Any, wanted: set[str], lazy: bool, **options: Any
) -> dict[str, Any]:
    """Map the radius of the defocus blur, in pixels."""
    if "radius_um" in wanted and pixel_size(source) is None:
        raise na.InputError("The pixel size is not recorded; leave out --radius-um.")
    lens = open_acquisition([psf], None) if isinstance(psf, Path) else psf
    result = na.defocus_map(source, psf=lens, lazy=lazy, **options)
    return parts_of(result) | {"radius_um": result.radius_um}
