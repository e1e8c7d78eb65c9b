"""Where an image is blurred, and where that can be seen (T. Zhu 2016, sections 4.3 and 4.4)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import cv2
import numpy as np

from napari_acuity.core import loops
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.parallel.progress import SILENT, Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import map_tiles
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.filters import resize
from napari_acuity.imaging.intensity import (
    Range,
    bounded,
    luminance,
    normalise,
    visible_range,
    without_alpha,
)
from napari_acuity.maps.blur.edge_pooling import SHARP_BELOW, pool_edges
from napari_acuity.maps.blur.edge_spread import REACH, classify_edges
from napari_acuity.maps.blur.matting import follow_outlines
from napari_acuity.maps.blur.significance import grain_limit, local_noise, significant
from napari_acuity.maps.microscopy import SCALES, automatic_scale, is_empty, is_from_microscope
from napari_acuity.metrics.definitions.jnd import DESKTOP, ViewingConditions

FLAT, SHARP, BLURRED = 0, 1, 2
REGION_NAMES = ("flat", "sharp", "blurred")
WINDOW = 64  # px: the two degrees that the fovea sees
WINDOWS = (8, 1024)

_HAZE = 0.35  # of an edge's slope; light from other depths gives sharp edges long, gentle tails
_TILE = 512
_TILE_IN_WINDOWS = 4  # keeps the work on the margins small for any window


@dataclass(frozen=True)
class BlurMap:
    """The result of `blur_map`. Each part has the image's axes, except S.

    Attributes
    ----------
    blur : float32 array
        From 0 (sharp) to 1 (blurred, or without edges).
    significance : bool array
        Where there is enough detail for sharpness or blur to be seen.
    regions : uint8 array
        0 flat, 1 sharp, 2 blurred.
    """

    blur: LikeInput
    significance: LikeInput
    regions: LikeInput


@described()
def blur_map(
    image: ImageLike,
    *,
    refine: bool = True,
    threshold: Annotated[float, Between(0, 1)] = SHARP_BELOW,
    scale: Annotated[float | None, Between(*SCALES)] = None,
    window: Annotated[int, Between(*WINDOWS), Unit("px")] = WINDOW,
    viewing: ViewingConditions = DESKTOP,
    axes: str | None = None,
    data_range: Range | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> BlurMap:
    """Map where an image looks blurred, one plane at a time.

    Parameters
    ----------
    image : array or Acquisition
        A grey or colour image, or a series of them.
    refine : bool
        Make the map follow object outlines. Without it, the map is simply the fraction of blurred
        edges around each pixel.
    threshold : float
        A pixel with visible detail is labelled blurred if its blur is at least this.
    scale : float, optional
        How oversampled the image is: give 2 if edges in perfect focus are 6 px wide instead of 3.
        By default it is measured for a microscope image, and 1 for a photograph.
    window : int
        The size of the neighbourhood in which edges are counted, in pixels at a `scale` of 1.
    viewing : ViewingConditions
        The display and distance that decide which detail is visible.
    axes : str, optional
        The image's axes, such as ``"TYX"``.
    data_range : (float, float), optional
        The values of black and white.
    lazy : bool
        Return dask arrays, and compute nothing yet.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Returns
    -------
    BlurMap

    References
    ----------
    T. Zhu (2016), Perceptual-Based Locally Adaptive Noise and Blur Detection, 4.3 and 4.4.

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> from skimage.data import gravel
    >>> image = gravel()[:128, :256].copy()
    >>> image[:, 128:] = gaussian_filter(image, 2)[:, 128:]
    >>> blur_map(image).regions[64, [40, 220]].tolist()
    [1, 2]
    """
    source = Source.of(image, axes)
    black_to_white, _ = visible_range(source, data_range)
    used_scale = automatic_scale(source) if scale is None else scale
    is_microscope = is_from_microscope(source)
    tail = _HAZE if is_microscope and used_scale > 1 else 0.0

    def compute(index: Index, report: Progress) -> tuple[Array, Array, Array]:
        plane = source.plane(index)
        if is_microscope and is_empty(source, index, plane):
            flat = np.full(plane.shape[:2], FLAT, np.uint8)
            return np.ones(flat.shape, np.float32), np.zeros(flat.shape, bool), flat
        return map_plane(
            bounded(normalise(plane, black_to_white)),
            refine=refine,
            threshold=threshold,
            scale=used_scale,
            window=int(window),
            viewing=viewing,
            tail=tail,
            progress=report,
        )

    outputs = [loops.Output.map(source, t) for t in (np.float32, bool, np.uint8)]
    parts = loops.map_positions(
        source, source.leading_axes, compute, outputs, lazy=lazy, progress=progress
    )
    call = recorded_call(source, scale=used_scale, viewing=None if viewing == DESKTOP else viewing)
    named = zip(parts, ("blur", "significance", "regions"), strict=True)
    return BlurMap(*(source.result(p, without(source.axes, "S"), f"{call}.{n}") for p, n in named))


def map_plane(
    plane: Array,
    *,
    refine: bool = True,
    threshold: float = SHARP_BELOW,
    scale: float = 1.0,
    window: int = WINDOW,
    viewing: ViewingConditions = DESKTOP,
    tail: float = 0.0,
    progress: Progress = SILENT,
) -> tuple[Array, Array, Array]:
    """Return the blur, significance and regions of a float32 plane on 0..1."""
    picture = np.ascontiguousarray(without_alpha(plane))
    if scale != 1:
        picture = resize(picture, tuple(max(1, round(n / scale)) for n in plane.shape[:2]))

    edges, significance = cv2.split(
        map_tiles(
            partial(
                _edges_and_significance, most_grain=grain_limit(picture), viewing=viewing, tail=tail
            ),
            picture,
            size=_TILE,
            margin=REACH,
            progress=progress.part(0, 0.5),
            step="Measuring edges",
        )
    )
    blur = map_tiles(
        partial(pool_edges, window=window),
        edges,
        size=max(_TILE, _TILE_IN_WINDOWS * window),
        margin=window,
        progress=progress.part(0.5, 0.7),
        step="Pooling edges",
    )
    if refine:
        progress(0.7, "Following outlines")
        blur = follow_outlines(blur, edges, picture)

    if scale != 1:
        blur = np.clip(resize(blur, plane.shape), 0, 1)
        significance = resize(significance, plane.shape)
    significance = significance.astype(bool)
    return blur, significance, regions_of(blur, significance, threshold)


def regions_of(blur: Array, significance: Array, threshold: float) -> Array:
    """Label each pixel `FLAT`, `SHARP` or `BLURRED`."""
    regions: Array = significance * ((blur >= threshold).astype(np.uint8) + SHARP)
    return regions


def _edges_and_significance(
    picture: Array, most_grain: float, viewing: ViewingConditions, tail: float
) -> Array:
    grey = 255 * luminance(picture)
    noise = local_noise(grey, most_grain)
    return np.dstack([classify_edges(grey, noise, tail), significant(grey, noise, viewing)])
