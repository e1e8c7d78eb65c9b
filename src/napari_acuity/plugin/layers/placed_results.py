"""Which layers the widgets made, so that running again can update them in place."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary, ref

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels, Layer

from napari_acuity.imaging.intensity import Range

_GEOMETRY = ("scale", "translate", "rotate", "shear", "affine")


@dataclass
class Origin:
    """Where a result layer came from, and how it was left.

    Attributes
    ----------
    maker : str
        The class of the widget, or "" if the layer was added outside `placing`.
    shown : bool
        Whether the layer was added visible.
    name, limits
        The layer's name and contrast limits, by which a change by the user is noticed.
    """

    source: ref[Layer]
    suffix: str
    maker: str
    shown: bool
    name: str
    limits: Range | None
    kept: bool = False

    def keep(self) -> None:
        """Protect the layer from later runs."""
        self.kept = True


_origins: WeakKeyDictionary[Layer, Origin] = WeakKeyDictionary()
_runs: list[tuple[str, list[Layer]]] = []  # only the GUI's thread places layers


@contextmanager
def placing(maker: str) -> Iterator[list[Layer]]:
    """Collect the layers that a widget adds or updates. Meanwhile no widget changes its input."""
    _runs.append((maker, []))
    try:
        yield _runs[-1][1]
    finally:
        _runs.pop()


def is_placing() -> bool:
    """Tell whether it is a widget, and not the user, that is changing the layers."""
    return bool(_runs)


def origin_of_layer(layer: Layer | None) -> Origin | None:
    """Return where a layer came from, if a widget made it."""
    return None if layer is None else _origins.get(layer)


def keep(layers: Iterable[Layer]) -> None:
    """Protect result layers from being replaced."""
    for layer in layers:
        if origin := _origins.get(layer):
            origin.keep()


def is_protected(layer: Layer) -> bool:
    """Tell whether a layer is not a result, or is one that was kept, renamed or painted."""
    origin = _origins.get(layer)
    return origin is None or origin.kept or layer.name != origin.name


def results_of(viewer: Viewer, sources: Sequence[Layer]) -> list[Layer]:
    """Return the layers in the viewer that were made from any of these."""
    return [one for one in viewer.layers if one in _origins and _origins[one].source() in sources]


def replaceable(viewer: Viewer, sources: Sequence[Layer], maker: str) -> list[Layer]:
    """Return a widget's results for these layers, apart from the protected ones."""
    own = (one for one in results_of(viewer, sources) if _origins[one].maker in (maker, ""))
    return [layer for layer in own if not is_protected(layer)]


def remove_outdated(
    viewer: Viewer, sources: Sequence[Layer], maker: str, current: Sequence[Layer]
) -> None:
    """Delete what only a widget's earlier run made, such as the map of another method."""
    with placing(maker):
        for layer in replaceable(viewer, sources, maker):
            if layer not in current:
                viewer.layers.remove(layer)


def place(
    viewer: Viewer,
    source: Layer,
    suffix: str,
    kind: type[Layer],
    data: Any,
    keywords: Mapping[str, Any],
    slider_range: Range | None = None,
) -> Layer:
    """Update the layer that an earlier run made from `source` under this suffix, or add one."""
    maker, placed = _runs[-1] if _runs else ("", [])
    earlier = (one for one in replaceable(viewer, [source], maker) if one not in placed)
    layer = next((one for one in earlier if _origins[one].suffix == suffix), None)
    with placing(maker):
        if layer is not None and _can_hold(layer, kind, data):
            limits = _update(layer, data, keywords)
        else:
            if layer is not None:
                viewer.layers.remove(layer)
            layer = (viewer.add_labels if kind is Labels else viewer.add_image)(data, **keywords)
            limits = _limits(layer)
    if slider_range is not None:
        shown = layer.contrast_limits
        layer.contrast_limits_range = min(slider_range[0], shown[0]), max(slider_range[1], shown[1])
    visible = keywords.get("visible", True)
    _origins[layer] = origin = Origin(ref(source), suffix, maker, visible, layer.name, limits)
    if kind is Labels:
        layer.events.paint.connect(origin.keep)
    placed.append(layer)
    return layer


def _can_hold(layer: Layer, kind: type[Layer], data: Any) -> bool:
    return isinstance(layer, kind) and layer.data.ndim == data.ndim


def _limits(layer: Layer) -> Range | None:
    return tuple(layer.contrast_limits) if isinstance(layer, Image) else None


def _update(layer: Layer, data: Any, keywords: Mapping[str, Any]) -> Range | None:
    """Give a layer new pixels, and return the contrast limits that count as ours.

    The look that the user gave it stays.
    """
    ours = _origins[layer].limits
    layer.metadata.update(keywords["metadata"])
    layer.data = data
    for key in _GEOMETRY:
        if not np.array_equal(getattr(layer, key), keywords[key]):
            setattr(layer, key, keywords[key])
    if tuple(layer.units) != tuple(keywords["units"]):
        layer.units = keywords["units"]
    layer.visible = layer.visible or keywords.get("visible", True)
    if ours is None or ours != _limits(layer):
        return ours
    if "contrast_limits" in keywords:
        layer.contrast_limits = keywords["contrast_limits"]
    else:
        layer.reset_contrast_limits()
    return _limits(layer)
