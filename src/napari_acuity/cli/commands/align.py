"""``napari-acuity align``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import napari_acuity as na
from napari_acuity.cli.image_command import image_command
from napari_acuity.cli.stack_options import (
    TRANSFORMS,
    alignment,
    crop_option,
    reference_channel_option,
    use_transforms_option,
)


@image_command(joins_planes=True, transforms=TRANSFORMS)
@use_transforms_option
@reference_channel_option
@crop_option
def align(
    source: na.Acquisition, use_transforms: Path | None, lazy: bool, **options: Any
) -> dict[str, Any]:
    """Align the planes of a focus stack, without fusing them.

    INPUT is a file, a folder of planes, or the planes themselves.
    """
    result = na.align_stack(
        source, align=alignment(None, use_transforms, True), lazy=lazy, **options
    )
    return {"output": result.image, "transforms": result.alignment.save}
