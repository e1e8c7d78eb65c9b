"""``napari-acuity deblur``."""

from __future__ import annotations

from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.image_command import data_range_option, image_command
from napari_acuity.cli.psf_option import PsfWord, opened_psf, psf_option

_MADE_BY = {
    "estimated_psf": ("uniform", "patches", "levels"),
    "labels": ("patches", "levels"),
    "radius": ("defocus",),
    "blur": ("unsharp",),
}


@image_command(
    estimated_psf="Also write the PSFs (uniform, patches, levels).",
    labels="Also write which PSF changed each pixel (patches, levels).",
    radius="Also write the defocus radius, in px (defocus).",
    blur="Also write the blur map, 0..1 (unsharp).",
)
@click.option(
    "--method",
    type=click.Choice(["uniform", "patches", "levels", "defocus", "unsharp"]),
    help="One PSF for the image, for each blurred patch or for each level of blur; a defocus "
    "radius for each pixel; or an adaptive unsharp mask.  [default: uniform]",
)
@psf_option
@click.option(
    "--psf-size", type=int, metavar="N", help="The side of a square that holds the blur, in px."
)
@click.option(
    "--smoothing", type=float, help="More calms ringing, less keeps texture.  [default: 1]"
)
@click.option(
    "--region",
    type=(int, int, int, int),
    metavar="TOP BOTTOM LEFT RIGHT",
    help="The patch to learn a PSF from (uniform, levels).",
)
@click.option("--levels", type=int, metavar="N", help="The levels of blur (levels).  [default: 2]")
@click.option("--include-sharp", is_flag=True, help="Also deblur what looks sharp (levels).")
@click.option(
    "--lens",
    type=click.Choice(["disc", "gaussian"]),
    help="The shape of the defocus (defocus).  [default: disc]",
)
@click.option("--max-radius", type=float, help="The largest radius, px (defocus).  [default: 8]")
@click.option("--amount", type=float, help="The greatest strength (unsharp).  [default: 2]")
@click.option(
    "--scale",
    type=float,
    help="How oversampled the image is (patches, levels, unsharp).  [default: 1]",
)
@data_range_option
@click.option("--dtype", metavar="TYPE", help="The result's type: float32 keeps peaks unclipped.")
def deblur(
    source: na.Acquisition,
    psf: PsfWord,
    region: tuple[int, int, int, int] | None,
    wanted: set[str],
    lazy: bool,
    **options: Any,
) -> dict[str, Any]:
    """Remove blur: one that is estimated, or with --psf one that is known."""
    given = {name: value for name, value in options.items() if value is not None}
    if psf is not None and "method" in given:
        raise na.InputError("--method estimates the blur that --psf gives; leave one out.")
    method = None if psf else given.get("method", "uniform")
    for name, makers in _MADE_BY.items():
        if name in wanted and method not in makers:
            raise na.InputError(
                f"--{name.replace('_', '-')} comes only from --method {' or '.join(makers)}; "
                "choose that, or leave it out."
            )
    if psf is not None:
        used = {name: given[name] for name in {"smoothing", "dtype", "axes", "progress"} & {*given}}
        return {"output": na.deconvolve(source, opened_psf(psf), lazy=lazy, **used)}
    window = region and (slice(*region[:2]), slice(*region[2:]))
    result = na.deblur(source, region=window, lazy=lazy, **given)
    maps = {"labels": result.labels, "radius": result.radius, "blur": result.blur}
    return {"output": result.image, "estimated_psf": result.psf, **maps}
