"""Places where the sharpest plane is the wrong one, and another replaces the fused image."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window, overlap, relative_window, window_shape
from napari_acuity.imaging.filters import gaussian, square
from napari_acuity.imaging.intensity import luminance, to_dtype
from napari_acuity.stacking.fusion.depth import Focus
from napari_acuity.stacking.preparation.glints import Glint
from napari_acuity.stacking.stack import Stack

_LEAST_GLARE = 0.04  # of white, by which a disc makes the fused image brighter than the own plane
_GLARE_SIGMA, _GLARE_MARGIN = 2.0, 3  # pixels


def remove_glint_discs(
    images: Sequence[Array],
    focus: Focus,
    stack: Stack,
    window: Window,
    glints: Sequence[Glint],
) -> None:
    """In the fused images of a window, take each glint's disc from the glint's own plane."""
    for plane in {glint.plane for glint in glints} & set(stack.numbers):
        parts = [(g, overlap(g.window, window)) for g in glints if g.plane == plane]
        parts = [(glint, part) for glint, part in parts if min(window_shape(part)) > 0]
        if not parts:
            continue
        number = stack.numbers.index(plane)
        view = stack.view(number, window)
        for glint, part in parts:
            inside = relative_window(part, window)
            own = view.pixels(inside)
            glare = gaussian(luminance(images[0][inside]) - luminance(own[0]), _GLARE_SIGMA)
            marked = np.asarray(glare > _LEAST_GLARE * glint.white, np.float32)
            weight = gaussian(cv2.dilate(marked, square(_GLARE_MARGIN)), _GLARE_SIGMA)
            weight *= _fading(glint.window)[relative_window(part, glint.window)]
            if (covered := view.coverage(inside)) is not None:
                weight *= covered
            mix_in(images, focus, inside, own, weight, number)


def mix_in(
    images: Sequence[Array],
    focus: Focus,
    part: Window,
    pixels: Sequence[Array],
    weight: Array,
    depth: Array | float,
) -> None:
    """Mix other pixels into a part of the images. Where they weigh most, take their depth too."""
    for image, other in zip(images, pixels, strict=True):
        change = np.subtract(other, image[part], dtype=np.result_type(image, np.float32))
        change = (change.T * weight.T).T
        image[part] = np.where(
            change == 0, image[part], to_dtype(image[part] + change, image.dtype)
        )
    stride = focus.stride_in(images[0].shape)
    samples = tuple(slice(-span.start % stride, None, stride) for span in part)
    coarse = tuple(slice(-(-span.start // stride), -(-span.stop // stride)) for span in part)
    depths = np.broadcast_to(np.float32(depth), weight.shape)[samples]
    np.copyto(focus.depth[coarse], depths, where=weight[samples] > 0.5)


def _fading(window: Window) -> Array:
    """Return weights that fall to zero at the edges of a window, so that it leaves no seam."""
    down, across = (
        np.minimum(np.minimum(np.arange(n), np.arange(n)[::-1]) / (0.1 * n), 1)
        for n in window_shape(window)
    )
    return np.outer(down, across).astype(np.float32)
