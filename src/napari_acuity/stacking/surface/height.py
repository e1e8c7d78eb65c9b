"""`height_map`: a fusion's depth in µm, as a map, a profile, a coloured picture and a mesh."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array, LikeInput
from napari_acuity.core.description import Between, Unit, described
from napari_acuity.core.errors import InputError, require_between
from napari_acuity.core.loops import Output, map_positions
from napari_acuity.core.parallel.progress import Progress, ProgressCallback
from napari_acuity.core.pyramid import fill_smoothly
from napari_acuity.core.source import Index, Source
from napari_acuity.imaging.intensity import luminance, to_dtype
from napari_acuity.stacking.focus_stack import FocusStack, depth_axes
from napari_acuity.stacking.surface.meshes import MESH_SIDE, Mesh, grid_mesh, write_mesh
from napari_acuity.stacking.surface.smoothing import smooth_surface

LEAST_CONFIDENCE = 0.3
COLOUR_MAP = "turbo"  # matplotlib's, and napari's; bright throughout, so it can be shaded

_SHOWN_PERCENTILES = (0.1, 99.9)
_SAMPLED_SIDE = 512
_UNKNOWN_COLOUR = (0.7, 0.7, 0.7)


@dataclass(frozen=True, eq=False, repr=False)
class HeightMap:
    """The result of `height_map`.

    Where there are several maps, the methods take ``at``, such as ``{"T": 3, "C": 1}``, to choose
    one. An axis that is not named is at 0.

    Attributes
    ----------
    height : array or Acquisition
        In µm from the first plane, as float32, with the depth's axes. It is NaN where masked.
    pixel_size : (float, float) or None
        In µm along Y and X, if known.
    """

    height: LikeInput
    pixel_size: tuple[float, float] | None
    _heights: Source = field(kw_only=True)
    _image: Source = field(kw_only=True)
    _call: str = field(kw_only=True)

    def __repr__(self) -> str:
        return self._call

    def profile(self, points: ArrayLike, at: Index | None = None) -> tuple[Array, Array]:
        """Return the distance along a line, and the height there, both in µm, at every pixel.

        `points` are the (y, x) of its ends and any corners, in pixels. Off the map, height is NaN.
        """
        from scipy.ndimage import map_coordinates

        corners = np.asarray(points, float)
        if corners.shape[1:] != (2,) or len(corners) < 2 or not np.isfinite(corners).all():
            raise InputError("A profile needs a line; give two or more points as (y, x).")
        heights, legs = self.plane(at), np.diff(corners, axis=0)
        pixels, microns = (
            np.append(0, np.linalg.norm(legs * size, axis=1).cumsum()) for size in (1, self._size())
        )
        along = np.linspace(0, pixels[-1], int(np.ceil(min(pixels[-1], heights.size))) + 1)
        places = np.array([np.interp(along, pixels, column) for column in corners.T])
        inside = ((places.T >= -0.5) & (np.array(heights.shape) - 0.5 >= places.T)).all(1)
        found = map_coordinates(heights, places, order=1, mode="nearest")
        return np.interp(along, pixels, microns), np.where(inside, found, np.nan)

    def coloured(self, at: Index | None = None) -> Array:
        """Return the fused image in 8-bit RGB, with its hue from `span`: low blue, high red."""
        from matplotlib import colormaps

        low, high = self.span(at)
        colour_map = colormaps[COLOUR_MAP].with_extremes(bad=_UNKNOWN_COLOUR)
        hues = colour_map((self.plane(at) - low) / (high - low), bytes=True)[..., :3]
        return to_dtype(hues * luminance(self.texture(at))[..., None] / 255, np.uint8)

    def save_mesh(
        self, path: str | os.PathLike[str], at: Index | None = None, *, side: int = MESH_SIDE
    ) -> None:
        """Write the surface as ``.ply``, with the image's colours, or ``.stl``, in µm.

        It has at most `side` vertices along an axis, and holes where the height is masked.
        """
        write_mesh(path, self.mesh(at, side=side), self._size(), self.texture(at))

    def mesh(self, at: Index | None = None, *, side: int = MESH_SIDE) -> Mesh:
        """Return vertices as (height in µm, row, column), and triangles of their numbers."""
        return grid_mesh(self.plane(at), round(require_between("side", side, 2)))

    def plane(self, at: Index | None = None) -> Array:
        """Return one map of heights."""
        source = self._heights
        where = _position(source, at)
        key = tuple(where.get(axis, slice(None)) for axis in source.axes)
        plane = np.asarray(source.acquisition.data[key])
        return plane if source.axes.index("Y") < source.axes.index("X") else plane.T

    def span(self, at: Index | None = None) -> tuple[float, float]:
        """Return the lowest and the highest height, less a few strays."""
        return _span(self.plane(at))

    def texture(self, at: Index | None = None) -> Array:
        """Return the fused image in 8-bit RGB. Other dtypes are stretched to fill that."""
        plane = np.atleast_3d(self._image.plane(_position(self._image, at)))[..., :3]
        if plane.dtype != np.uint8:
            low, high = _span(plane)
            plane = to_dtype((plane.astype(np.float32) - low) * (255 / (high - low)), np.uint8)
        return np.ascontiguousarray(np.broadcast_to(plane, (*plane.shape[:2], 3)))

    def _size(self) -> tuple[float, float]:
        if self.pixel_size is None:
            raise InputError("The size of a pixel is not known; give pixel_size, in µm.")
        return self.pixel_size


@described()
def height_map(
    fused: FocusStack,
    *,
    z_step: Annotated[float | None, Between(), Unit("µm")] = None,
    pixel_size: Annotated[float | None, Between(1e-9), Unit("µm")] = None,
    min_confidence: Annotated[float, Between(0)] = LEAST_CONFIDENCE,
    fill: bool = False,
    smoothness: Annotated[float, Between(0), Unit("px")] = 0.0,
    progress: ProgressCallback | None = None,
    lazy: bool = False,
) -> HeightMap:
    """Turn a fusion's depth into height.

    Parameters
    ----------
    fused : FocusStack
        The result of `focus_stack`.
    z_step : float, optional
        In µm, in place of the stack's own. Negative if the stack runs from the top down.
    pixel_size : float, optional
        In µm, in place of the stack's own. Only profiles and saved meshes need it.
    min_confidence : float
        Below this confidence, 0..1, the height is masked.
    fill : bool
        Fill what is masked smoothly from around it.
    smoothness : float
        The σ, in pixels, over which the height is made one continuous surface.
    progress : callable, optional
        Gets the fraction done and the step's name. Returning False cancels.
    lazy : bool
        Give a dask array, with one chunk per map.

    Returns
    -------
    HeightMap

    Examples
    --------
    >>> import napari_acuity as na
    >>> from napari_acuity.samples import focus_stacks
    >>> heights = height_map(na.focus_stack(focus_stacks.focus_stack(size=96).acquisition))
    >>> distance, height = heights.profile([(48, 0), (48, 90)])
    >>> float(distance[-1]), bool(height[-1] > height[0])
    (45.0, True)
    """
    if not isinstance(fused, FocusStack):
        raise InputError("Height is made from a fusion; give the whole result of focus_stack.")
    step = fused.z_step if z_step is None else float(z_step)
    if not step:
        raise InputError("The step between planes is not known; give z_step, in µm.")
    least, sigma = float(min_confidence), float(smoothness)
    depth, confidence = (Source.of(v, depth_axes(fused)) for v in (fused.depth, fused.confidence))
    spacing = dict(depth.acquisition.spacing)
    if pixel_size is not None:
        spacing |= dict.fromkeys("YX", float(pixel_size))

    def compute(index: Index, _: Progress) -> list[Array]:
        trust = confidence.plane(index)
        planes, known = smooth_surface(depth.plane(index), trust, sigma), trust >= least
        if not fill:
            planes = np.where(known, planes, np.float32(np.nan))
        elif known.any() and not sigma:  # a smooth surface already spans the gaps
            planes = fill_smoothly(planes, known.astype(np.float32))
        return [planes * step]

    output = Output(depth.plane_shape, np.float32, "YX")
    (heights,) = map_positions(
        depth, depth.leading_axes, compute, [output], lazy=lazy, progress=progress
    )
    call = (
        f"na.height_map({fused!r}, z_step={step!r}, pixel_size={pixel_size!r}, "
        f"min_confidence={least!r}, fill={fill!r}, smoothness={sigma!r})"
    )
    return HeightMap(
        depth.result(heights, depth.axes, f"{call}.height", spacing=spacing),
        (spacing["Y"], spacing["X"]) if {"Y", "X"} <= set(spacing) else None,
        _heights=Source.of(Acquisition(heights, depth.axes)),
        _image=Source.of(fused.image, fused.axes),
        _call=call,
    )


def _position(source: Source, at: Index | None) -> dict[str, int]:
    position = {axis: (at or {}).get(axis, 0) for axis in source.leading_axes}
    for axis, number in position.items():
        if number not in range(source.sizes[axis]):
            raise InputError(f"There is no {axis}={number}; it ends at {source.sizes[axis] - 1}.")
    return position


def _span(plane: Array) -> tuple[float, float]:
    step = max(1, max(plane.shape) // _SAMPLED_SIDE)
    values = plane[::step, ::step].astype(float)
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, _SHOWN_PERCENTILES).tolist() if values.size else (0.0, 1.0)
    return low, high if high > low else low + max(1.0, abs(low))
