"""``napari-acuity deblur``."""

from __future__ import annotations

from typing import Any

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.options import settings_for
from napari_acuity.cli.outputs import OutputFile
from napari_acuity.cli.psf_option import PsfWord, opened_psf, psf_option
from napari_acuity.core.description import warn_of_ignored
from napari_acuity.io.result_parts import parts_of


@method_command(
    na.deblur, outputs=[OutputFile("estimated_psf", field="psf"), "labels", "radius", "blur"]
)
@psf_option
def deblur(
    source: na.Acquisition, psf: PsfWord, wanted: set[str], lazy: bool, **options: Any
) -> Any:
    """Remove blur. The blur is estimated from the image, unless you give it with --psf."""
    if psf is None:
        result = na.deblur(source, lazy=lazy, **options)
        return parts_of(result) | {"estimated_psf": result.psf}
    if options["method"] != "uniform":
        raise na.InputError("--method estimates the blur that --psf gives; leave one of them out.")
    if "estimated_psf" in wanted:
        raise na.InputError("--estimated-psf comes only from an estimate; leave out --psf.")
    warn_of_ignored(na.deblur, options, na.deconvolve, "a blur that is estimated, not with --psf")
    return na.deconvolve(source, opened_psf(psf), lazy=lazy, **settings_for(na.deconvolve, options))
