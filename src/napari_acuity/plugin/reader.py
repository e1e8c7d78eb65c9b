"""napari's reader hook: files become calibrated layers, one for each channel."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import napari
import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import without
from napari_acuity.core.colours import display_colours
from napari_acuity.core.errors import warn
from napari_acuity.core.lazy.loading import to_numpy
from napari_acuity.io.formats.ome_zarr.reading import is_ome_zarr
from napari_acuity.io.formats.registry import SUFFIXES, is_zarr
from napari_acuity.io.reading import (
    channel_advice,
    holds_planes,
    list_series,
    open_series,
    with_dask,
)
from napari_acuity.io.series import Series
from napari_acuity.plugin.base.notices import notifying
from napari_acuity.plugin.layers.layer_data import (
    METADATA_KEY,
    colormap_for,
    fingerprint,
    notes_for,
    split_channels,
)
from napari_acuity.plugin.layers.saved_layers import look_of_saved, share_time_slider

LayerData: TypeAlias = tuple[Any, dict[str, Any], str]

_MOST_CHANNEL_LAYERS = 32  # more are a spectrum, which is better browsed with a slider


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[LayerData]] | None:
    """Return our reader, or None for a folder or a kind of file that is not ours."""
    first = Path(path[0] if isinstance(path, list) else path)
    if not first.is_dir():
        return read_layers if first.suffix.lower() in SUFFIXES and "://" not in str(path) else None
    return read_layers if (is_ome_zarr if is_zarr(first) else holds_planes)(first) else None


def read_layers(path: str | list[str]) -> list[LayerData]:
    """Open the first series. If there are more, warn and list them in a dock."""
    paths = sorted(path) if isinstance(path, list) else [path]  # dropped files come unsorted
    with notifying(Path(paths[0]).parent):
        return first_layers(paths, list_series(paths))


def first_layers(
    paths: list[str], found: list[Series], pattern: str | None = None
) -> list[LayerData]:
    """Return the layers of the first of the series that some paths hold, and offer the others."""
    layers_of = partial(_series_layers, paths, found, pattern)
    if len(found) > 1:
        name, advice = Path(paths[0]).name, channel_advice(found)
        advice = advice and f"{advice} In napari, use Plugins > Acuity > Open folder."
        warn(f"{name} holds {len(found)} series; this is the first.{advice}")
        if (viewer := napari.current_viewer()) is not None:
            from napari_acuity.plugin.series_chooser import show_chooser

            show_chooser(viewer, name, found, layers_of)
    return layers_of(0)


def to_layer_data(acquisition: Acquisition, coarser: Sequence[Any] = ()) -> list[LayerData]:
    """Describe an acquisition as Image layers, one for each channel, scaled in µm and seconds.

    `coarser` holds the smaller levels of its pyramid, if it has one.
    """
    levels = [acquisition, *(replace(acquisition, data=data) for data in coarser)]
    apart = acquisition.sizes.get("C", 1) <= _MOST_CHANNEL_LAYERS
    pyramids = list(zip(*map(split_channels, levels), strict=True)) if apart else [tuple(levels)]
    group, colours = uuid.uuid4().hex, display_colours(acquisition)
    layers = []
    for number, pyramid in enumerate(pyramids):
        keywords = _keywords(pyramid[0], group) | _contrast(pyramid[-1])
        keywords["multiscale"] = bool(coarser)
        if len(pyramids) > 1:
            keywords["name"] = f"{acquisition.name} {pyramid[0].channels[0]}".strip()
            keywords["blending"] = "additive"
            keywords["metadata"][METADATA_KEY]["channel_axis"] = acquisition.axes.index("C")
        if apart and "S" not in acquisition.axes:
            keywords["colormap"] = colormap_for(colours[number])
        data = [level.data for level in pyramid] if coarser else pyramid[0].data
        if acquisition.call and not isinstance(acquisition.data, np.ndarray):
            as_read = fingerprint(data, keywords, pyramid[0].axes, (number, len(pyramids)))
            keywords["metadata"][METADATA_KEY]["as_read"] = as_read
        layers.append((data, keywords, "image"))
    return layers


def lazy_layer_data(image: Acquisition) -> list[LayerData]:
    """Describe an image that was opened from files, with any pyramid that they hold."""
    coarser = [level.to_dask() for level in getattr(image.data, "coarser", ())]
    return to_layer_data(with_dask(image), coarser)


def _series_layers(
    paths: list[str], found: list[Series], pattern: str | None, number: int
) -> list[LayerData]:
    layers = lazy_layer_data(open_series(paths, found, number, pattern))
    viewer = napari.current_viewer()
    if record := found[number].record:
        for channel, (_, keywords, _) in enumerate(layers):
            keywords["metadata"][METADATA_KEY]["made_by"] = record.call
            keywords |= look_of_saved(viewer, record.call, channel)
    return layers if viewer is None else share_time_slider(viewer, layers)


def _keywords(image: Acquisition, group: str) -> dict[str, Any]:
    axes = without(image.axes, "S")
    units = {axis: "second" if axis == "T" else "micrometer" for axis in image.spacing}
    return {
        "name": image.name,
        "rgb": "S" in image.axes,
        "axis_labels": list(axes),
        "scale": [_scale(image, axis) for axis in axes],
        "units": [units.get(axis, "pixel") for axis in axes],
        "metadata": {METADATA_KEY: notes_for(image) | {"group": group}},
    }


def _scale(image: Acquisition, axis: str) -> float:
    """Return the step along an axis, raised very slightly if a slider would lose a plane.

    napari counts a slider's steps as ``int(extent / step)``, which rounding can leave one short.
    """
    step, last = image.spacing.get(axis, 1.0), image.sizes[axis] - 1
    while axis not in "YX" and last * step / step < last:
        step = math.nextafter(step, math.inf)
    return step


def _contrast(image: Acquisition) -> dict[str, Any]:
    """Take the contrast limits from the middle plane. napari uses the first, which is blurred."""
    if isinstance(image.data, np.ndarray) or image.dtype in (np.uint8, np.bool_):
        return {}
    plane = to_numpy(
        image.data[tuple(n // 2 if a in "TZC" else slice(None) for a, n in image.sizes.items())]
    )
    values = plane[np.isfinite(plane)] if plane.dtype.kind == "f" else plane
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 0)
    return {"contrast_limits": (low, high)} if low < high else {}
