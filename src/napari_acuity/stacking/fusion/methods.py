"""Fusing one window of one stack, by either method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, tile_around
from napari_acuity.stacking.fusion import blending, matting
from napari_acuity.stacking.fusion.defects import Defects
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.fusion.levels import Levels
from napari_acuity.stacking.stack import Stack, View
from napari_acuity.stacking.surface.sampling import sample

Fused = tuple[Sequence[Array], Focus]
"""Each channel's image, and the focus that they share, as measured."""


@dataclass(frozen=True)
class Method:
    """A way to fuse, how far a pixel's influence reaches, and the stride of its focus map."""

    run: Callable[[Stack, Window, Sequence[Levels], Sequence[Defects], Progress], Fused]
    reach: int
    focus_stride: int


def fuse(
    stack: Stack,
    method: Method,
    window: Window,
    levels: Sequence[Levels],
    progress: Progress,
) -> Fused:
    """Fuse a window of a stack, all of whose channels follow the first."""
    tile = tile_around(window, stack.shape, method.reach)
    probes = stack.probes(stack.sensor_window(tile.padded))
    defects = [Defects.find(planes, at.noise) for planes, at in zip(probes, levels, strict=True)]
    del probes
    images, focus = method.run(stack, tile.padded, levels, defects, progress)
    cores = [np.ascontiguousarray(image[tile.inside]) for image in images]
    return cores, focus.cropped(tile.reduced(method.focus_stride).inside)


def _by_blending(
    stack: Stack,
    window: Window,
    levels: Sequence[Levels],
    defects: Sequence[Defects],
    progress: Progress,
) -> Fused:
    marks: list[list[Array]] = []  # what each plane recorded at each channel's defects

    def views() -> Iterator[View]:
        for view in progress.each(stack.views(window, defects), "Fusing", len(stack)):
            marks.append([d.values(c) for d, c in zip(defects, view.recorded, strict=True)])
            yield view

    images, focus = blending.blend(views(), levels)
    if stack.is_still:
        for image, found, values in zip(images, defects, zip(*marks, strict=True), strict=True):
            found.restore(image, np.array(values), focus.depth, blending.FOCUS_STRIDE)
    return images, focus


def _by_matting(
    stack: Stack,
    window: Window,
    levels: Sequence[Levels],
    defects: Sequence[Defects],
    progress: Progress,
) -> Fused:
    views = progress.part(0, 0.2).each(stack.views(window, defects), "Measuring", len(stack))
    rough, composite = matting.first_decision(views, levels[0])
    depth = matting.refine_decision(rough.depth, composite, progress.part(0.2, 0.9))
    views = stack.views(window, () if stack.is_still else defects)
    images = sample(enumerate(progress.part(0.9, 1).each(views, "Fusing", len(stack))), depth)
    return images, replace(rough, depth=depth)


METHODS = {
    "blend": Method(_by_blending, blending.REACH, blending.FOCUS_STRIDE),
    "matting": Method(_by_matting, matting.REACH, 1),
}
