"""The outputs of a deconvolution in 3-D, for the subcommand and for the widget's batches."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.lazy.large_data import keeps_planes
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.restoration.volumes.deconvolve_volume import deconvolve_volume
from napari_acuity.stacking.focus_stack import focus_stack

_FUSING = 0.05  # the fraction of the time


@keeps_planes
def deconvolve_and_fuse(
    stack: Acquisition,
    *,
    wanted: Collection[str],
    lazy: bool,
    progress: ProgressCallback | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Return the deconvolved ``image``, its ``psf``, and its ``fused`` image if that is wanted."""
    fuses = "fused" in wanted
    overall, middle = Progress(progress), 1 - _FUSING * fuses
    result = deconvolve_volume(
        stack,
        lazy=lazy and not fuses,  # the fusion would compute a lazy stack once more
        progress=overall.part(0, middle),
        **settings,
    )
    parts = {"image": result.image, "psf": result.psf}
    if fuses:
        parts["fused"] = focus_stack(result.image, progress=overall.part(middle, 1)).image
    return parts
