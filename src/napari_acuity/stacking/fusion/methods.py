"""Fusing one window of one stack, by any of the methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.progress import Progress
from napari_acuity.core.parallel.tiles import Window, tile_around
from napari_acuity.imaging.warping import enlarged
from napari_acuity.stacking.fusion import blending, matting, single_surface
from napari_acuity.stacking.fusion.defects import Defects
from napari_acuity.stacking.fusion.depth import STRIDE, Focus
from napari_acuity.stacking.fusion.levels import Levels
from napari_acuity.stacking.fusion.occlusion import hide_background
from napari_acuity.stacking.fusion.overrides import remove_glint_discs
from napari_acuity.stacking.preparation.glints import Glint
from napari_acuity.stacking.stack import Stack
from napari_acuity.stacking.surface.sampling import sample
from napari_acuity.stacking.view import View

_SURFACE_REACH = 32  # pixels; only the repair of defects looks beyond a pixel

Fused = tuple[Sequence[Array], Focus]
"""Each channel's image, and the focus that they share, as measured."""


@dataclass(frozen=True)
class ChannelGroup:
    """Channels that follow the focus of the first, and what is known about their whole area."""

    stack: Stack
    levels: Sequence[Levels]
    glints: Sequence[Glint]
    surface: single_surface.Surface | None


@dataclass(frozen=True)
class Method:
    """A way to fuse, how far a pixel's influence reaches, and the stride of its focus map."""

    run: Callable[[ChannelGroup, Window, Sequence[Defects], Progress], Fused]
    reach: int
    focus_stride: int


def fuse(
    group: ChannelGroup, method: Method, near_end: str | None, window: Window, progress: Progress
) -> Fused:
    """Fuse a window of a group of channels."""
    stack, levels = group.stack, group.levels
    tile = tile_around(window, stack.shape, method.reach)
    defects = _find_defects(group, tile.padded)
    split = 0.5 if near_end else 1
    images, focus = method.run(group, tile.padded, defects, progress.part(0, split))
    if near_end:
        order = range(len(stack))[:: 1 if near_end == "first" else -1]
        views = stack.views(tile.padded, defects, order)
        views = progress.part(split, 1).each(views, "Hiding the background", len(stack))
        hide_background(images, focus, views, order, levels[0])
    remove_glint_discs(images, focus, stack, tile.padded, group.glints)
    cores = [np.ascontiguousarray(image[tile.inside]) for image in images]
    return cores, focus.cropped(tile.reduced(method.focus_stride).inside)


def _find_defects(group: ChannelGroup, window: Window) -> list[Defects]:
    probes = group.stack.probes(group.stack.sensor_window(window))
    if group.stack.kept:
        group.stack.kept.free_probes()
    return [Defects.find(planes, at.noise) for planes, at in zip(probes, group.levels, strict=True)]


def _by_blending(
    group: ChannelGroup, window: Window, defects: Sequence[Defects], progress: Progress
) -> Fused:
    stack = group.stack
    marks: list[list[Array]] = []  # what each plane recorded at each channel's defects

    def views() -> Iterator[View]:
        for view in progress.each(stack.views(window, defects), "Fusing", len(stack)):
            marks.append([d.values(c) for d, c in zip(defects, view.recorded, strict=True)])
            yield view

    images, focus = blending.blend(views(), group.levels, smooth_light=stack.is_levelled)
    if stack.is_still:
        for image, found, values in zip(images, defects, zip(*marks, strict=True), strict=True):
            found.restore(image, np.array(values), focus.depth, STRIDE)
    return images, focus


def _by_matting(
    group: ChannelGroup, window: Window, defects: Sequence[Defects], progress: Progress
) -> Fused:
    stack = group.stack
    views = progress.part(0, 0.2).each(stack.views(window, defects), "Measuring", len(stack))
    rough, composite = matting.first_decision(views, group.levels[0])
    depth = matting.refine_decision(rough.depth, composite, progress.part(0.2, 0.9))
    images = _sampled(stack, window, defects, depth, progress.part(0.9, 1))
    return images, replace(rough, depth=depth)


def _on_surface(
    group: ChannelGroup, window: Window, defects: Sequence[Defects], progress: Progress
) -> Fused:
    surface = group.surface
    assert surface is not None
    to_plane = surface.grid.to_plane
    depth = enlarged(surface.focus.depth, to_plane, window)
    maps = [enlarged(values, to_plane, window, STRIDE) for values in vars(surface.focus).values()]
    return _sampled(group.stack, window, defects, depth, progress), Focus(*maps)


def _sampled(
    stack: Stack, window: Window, defects: Sequence[Defects], depth: Array, progress: Progress
) -> Sequence[Array]:
    """Read the planes at a depth. A still stack keeps its defects, as every plane recorded them."""
    numbers = range(int(depth.min()), min(int(depth.max()) + 2, len(stack)))
    views = stack.views(window, () if stack.is_still else defects, numbers)
    return sample(zip(numbers, progress.each(views, "Fusing", len(numbers)), strict=True), depth)


METHODS = {
    "blend": Method(_by_blending, blending.REACH, STRIDE),
    "matting": Method(_by_matting, matting.REACH, 1),
    "surface": Method(_on_surface, _SURFACE_REACH, STRIDE),
}
