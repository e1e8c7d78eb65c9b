"""``napari-acuity align``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import napari_acuity as na
from napari_acuity.cli.method_command import method_command
from napari_acuity.cli.stack_options import (
    TRANSFORMS,
    align_local_option,
    alignment,
    use_transforms_option,
)
from napari_acuity.io.result_parts import MAIN


@method_command(na.align_stack, outputs=[TRANSFORMS], without=["align"])
@align_local_option
@use_transforms_option
def align(
    source: na.Acquisition,
    use_transforms: Path | None,
    align_local: bool,
    lazy: bool,
    **options: Any,
) -> dict[str, Any]:
    """Align the planes of a focus stack, without fusing them."""
    chosen = alignment(None, use_transforms, local=align_local)
    result = na.align_stack(source, **chosen, lazy=lazy, **options)
    return {MAIN: result.image, "transforms": result.alignment.save}
