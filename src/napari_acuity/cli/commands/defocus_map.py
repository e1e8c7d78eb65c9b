"""``napari-acuity defocus-map``."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import Further, data_range_option, image_command
from napari_acuity.io.reading import open_acquisition
from napari_acuity.maps.defocus.defocus_map import pixel_size
from napari_acuity.maps.defocus.lens import NAMED_SHAPES


def _parse_psf(_context: click.Context, _option: click.Parameter, text: str) -> str | float | Path:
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


@image_command(
    floats=True,
    radius_um=Further("Also write the radius in µm. The input must be calibrated.", floats=True),
    in_focus="Also write the in-focus mask.",
)
@click.option(
    "--psf",
    default="disc",
    show_default=True,
    metavar="PSF",
    callback=_parse_psf,
    help="disc, gaussian, an exponential-power shape from -1 (disc) to 1, or a file or folder "
    "of the lens's measured PSFs.",
)
@click.option(
    "--max-radius", default=8.0, show_default=True, help="The largest radius to try, in pixels."
)
@click.option(
    "--threshold",
    default=2.0,
    show_default=True,
    help="The largest radius that counts as in focus, in pixels.",
)
@click.option(
    "--noise-sigma",
    type=float,
    help="The noise's standard deviation in the image's units. By default it is estimated.",
)
@data_range_option
def defocus_map(
    source: na.Acquisition, psf: Any, wanted: set[str], lazy: bool, **options: Any
) -> dict[str, na.Acquisition | None]:
    """Map the radius of the defocus blur, in pixels."""
    if "radius_um" in wanted and pixel_size(source) is None:
        raise na.InputError("The pixel size is not recorded; leave out --radius-um.")
    lens = open_acquisition([psf], None) if isinstance(psf, Path) else psf
    found = na.defocus_map(source, psf=lens, lazy=lazy, **options)
    return {"output": found.radius, "radius_um": found.radius_um, "in_focus": found.in_focus}
