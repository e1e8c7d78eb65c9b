"""The focus of a slide, tile by tile."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any
from uuid import uuid4

import numpy as np

from napari_acuity.core import loops
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, ImageLike, LikeInput
from napari_acuity.core.axes import without
from napari_acuity.core.description import Between, Unit, described, recorded_call
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.core.parallel.progress import SILENT, Progress, ProgressCallback
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index
from napari_acuity.screening.check_focus import MaxBlur, examples_from
from napari_acuity.screening.checker import FocusChecker, Images
from napari_acuity.screening.limits import IN_FOCUS, OUT_OF_FOCUS, VERDICTS
from napari_acuity.screening.tiling import Tiling

_CHUNK = 8  # tiles along each side of a lazy chunk


@dataclass(frozen=True)
class FocusMap:
    """The result of `focus_map`. The maps have one pixel for each tile, and no S axis.

    Attributes
    ----------
    verdicts : uint8 array
        The verdict of each tile: 0 empty, 1 in focus, 2 out of focus.
    blur : float32 array
        The blur of each tile in pixels of the image, or NaN if the tile is empty.
    tile : int
        The side of a tile, in pixels of the image.
    """

    verdicts: LikeInput
    blur: LikeInput
    tile: int

    @property
    def out_of_focus(self) -> float:
        """The fraction of the tiles with specimen that is out of focus, or NaN if there are none.

        For a lazy map, this computes all tiles.
        """
        verdicts = self.verdicts
        values = to_numpy(verdicts.data if isinstance(verdicts, Acquisition) else verdicts)
        specimen = np.count_nonzero(values)
        out = np.count_nonzero(values == VERDICTS.index(OUT_OF_FOCUS))
        return float(out / specimen) if specimen else math.nan


@described()
def focus_map(
    image: ImageLike,
    *,
    good: Images | None = None,
    max_blur: MaxBlur = None,
    tile: Annotated[int | None, Between(64, 16384, whole=True), Unit("px")] = None,
    axes: str | None = None,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> FocusMap:
    """Check the focus of a slide tile by tile, without loading all of it.

    Parameters
    ----------
    image : array or Acquisition
        A grey or colour image, or a series of them.
    good, max_blur
        As for `check_focus`.
    tile : int, optional
        The side of a tile in pixels. The default is 256, or more for a slide that would be over
        100 tiles long. Of a tile above 512 px, the middle 512 x 512 pixels are measured.
    axes : str, optional
        The image's axes, such as ``"CYX"``.
    lazy : bool
        Return dask arrays, whose tiles are checked when they are asked for.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning ``False`` cancels.

    Returns
    -------
    FocusMap

    Examples
    --------
    >>> from skimage import data, filters
    >>> slide = data.immunohistochemistry() / 255
    >>> slide[256:, 256:] = filters.gaussian(slide, 4, channel_axis=-1)[256:, 256:]
    >>> found = focus_map(slide)
    >>> found.verdicts.tolist(), found.out_of_focus
    ([[1, 1], [1, 2]], 0.25)
    """
    examples = examples_from(good, max_blur, axes)
    checker = FocusChecker(image, examples=examples, max_blur=max_blur, axes=axes)
    side = None if tile is None else int(tile)
    return map_tiles(checker, recorded_call(checker.source), side, lazy=lazy, progress=progress)


def map_tiles(
    checker: FocusChecker,
    call: str,
    tile: int | None = None,
    *,
    lazy: bool = False,
    progress: ProgressCallback | None = None,
) -> FocusMap:
    """Do the work of `focus_map`. `call` is recorded in the maps."""
    source = checker.source
    tiling = Tiling.of(source, tile, checker.white)
    outputs = [loops.Output(tiling.shape, dtype, "YX") for dtype in (np.uint8, np.float32)]

    def with_verdicts(blur: Any, index: Index) -> list[Any]:
        return [_verdict_labels(blur, checker.limit(index)), blur]

    def compute(index: Index, report: Progress) -> list[Any]:
        return with_verdicts(checker.tiles(index, tiling, report)[0], index)

    if lazy:
        planes = [with_verdicts(_lazy_blur(tiling, index), index) for index in source.indices()]
        parts = loops.join_lazy(source, source.leading_axes, planes, outputs)
    else:
        parts = loops.map_positions(
            source, source.leading_axes, compute, outputs, progress=progress
        )
    steps = source.acquisition.spacing
    spacing = {axis: steps[axis] * tiling.side for axis in "YX" if axis in steps}
    verdicts, blur = (
        source.result(part, without(source.axes, "S"), f"{call}.{name}", spacing=spacing)
        for part, name in zip(parts, ("verdicts", "blur"), strict=True)
    )
    return FocusMap(verdicts, blur, tiling.side)


def _verdict_labels(blur: Any, limit: float) -> Any:
    """Turn a NumPy or dask array of blurs into the positions of their verdicts in `VERDICTS`."""
    labels = (blur <= limit) * VERDICTS.index(IN_FOCUS)
    return (labels + (blur > limit) * VERDICTS.index(OUT_OF_FOCUS)).astype(np.uint8)


def _lazy_blur(tiling: Tiling, index: Index) -> Any:
    import dask.array

    def measure_chunk(block_info: Any = None) -> Array:
        rows, columns = (slice(*span) for span in block_info[None]["array-location"])
        part: Window = (rows, columns)
        return tiling.measure(index, part, SILENT)[0]

    size = -1 if tiling.loads_whole_planes else _CHUNK
    chunks = dask.array.core.normalize_chunks(size, tiling.shape)
    name = f"focus-map-{uuid4().hex}"  # dask would otherwise hash the whole image
    meta = np.empty((0, 0), np.float32)
    return dask.array.map_blocks(measure_chunk, chunks=chunks, meta=meta, name=name)
