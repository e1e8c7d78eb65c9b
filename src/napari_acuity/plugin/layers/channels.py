"""Which layers are the channels of one image, and which are the planes of one stack."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from napari import Viewer
from napari.layers import Image, Layer

from napari_acuity.io.folders.numbers import natural_key
from napari_acuity.plugin.layers.layer_data import METADATA_KEY, guess_axes

_SPLIT_NAME = re.compile(r"(.*) layer (\d+)")  # as napari's Split Stack names its layers
_MOST_SPLIT_CHANNELS = 6  # more layers from an axis without a label are time points or planes

_first_axis_of_deleted: dict[str, str] = {}


def notes_in(layer: Layer) -> dict[str, Any]:
    """Return our entry in a layer's metadata."""
    notes: dict[str, Any] = layer.metadata.get(METADATA_KEY, {})
    return notes


def alike(viewer: Viewer, layer: Layer) -> list[Layer]:
    """Return the Image layers with the shape and type of this one, which is among them."""
    if not isinstance(layer, Image):
        return [layer]
    images = (other for other in viewer.layers if isinstance(other, Image))
    return [other for other in images if _form(other) == _form(layer)] or [layer]


def channel_layers(viewer: Viewer, layer: Layer) -> list[Layer]:
    """Return the layers that are channels of one image with this one, in the viewer's order."""
    if _is_duplicate(layer):
        return [layer]
    others = [other for other in alike(viewer, layer) if not _is_duplicate(other)]
    if "group" in notes_in(layer):
        found = _of_one_group(layer, others)
    elif _split_from(layer)[0]:
        found = _of_one_split(layer, others)
    else:
        plain = [o for o in others if "group" not in notes_in(o) and not _split_from(o)[0]]
        found = next((run for run in _runs_of_channels(plain) if layer in run), [])
    return found or [layer]


def selected_planes(viewer: Viewer) -> list[Layer]:
    """Return the selected layers in natural order, if they are several 2-D images of one shape."""
    selected = list(viewer.layers.selection)
    if len(selected) < 2 or not all(isinstance(one, Image) and one.ndim == 2 for one in selected):
        return []
    first = selected[0]
    are_channels = not _split_from(first)[0] and {*selected} <= {*channel_layers(viewer, first)}
    if are_channels or len({_form(layer) for layer in selected}) > 1:
        return []
    return in_natural_order(selected)


def in_natural_order(layers: Iterable[Layer]) -> list[Layer]:
    """Sort layers by name, with z2 before z10."""
    return sorted(layers, key=lambda layer: natural_key(layer.name))


def remember_axes(deleted: Layer) -> None:
    """Note what a deleted layer's first axis was. Split Stack deletes it, and drops the labels."""
    if isinstance(deleted, Image):
        data, state, _ = deleted.as_layer_data_tuple()
        _first_axis_of_deleted[deleted.name] = guess_axes(data, state, "C")[:1]


def _form(layer: Image) -> tuple[object, ...]:
    return tuple(layer.data.shape), layer.dtype, layer.rgb


def _is_duplicate(layer: Layer) -> bool:
    return layer.source.parent is not None


def _split_from(layer: Layer) -> tuple[str, ...]:
    """Return the name of the layer that this one was split from, and its number there."""
    match = _SPLIT_NAME.fullmatch(layer.name)
    return match.groups() if match else ("", "")


def _of_one_group(layer: Layer, others: list[Layer]) -> list[Layer]:
    """Use our own marks. Time points that were split from one channel all carry the same."""
    identity = notes_in(layer)["group"], _split_from(layer)[1]
    group = [o for o in others if (notes_in(o).get("group"), _split_from(o)[1]) == identity]
    return group if all("channel" in notes_in(other) for other in group) else []


def _of_one_split(layer: Layer, others: list[Layer]) -> list[Layer]:
    origin = _split_from(layer)[0]
    parts = [other for other in others if _split_from(other)[0] == origin]
    may_be_channels = _first_axis_of_deleted.get(origin, "") in ("C", "")
    return parts if may_be_channels and len(parts) <= _MOST_SPLIT_CHANNELS else []


def _runs_of_channels(layers: list[Layer]) -> list[list[Layer]]:
    """Group layers by the signs of ``add_image(channel_axis=...)``, which leaves no mark.

    A further channel is blended additively, has a colour of its own, and is a view of the same
    array. Any two of these are enough.
    """
    runs: list[list[Layer]] = []
    for layer in layers:
        run = runs[-1] if runs else []
        base = getattr(layer.data, "base", None)
        signs = (
            layer.blending == "additive",
            all(layer.colormap.name != other.colormap.name for other in run),
            base is not None and any(base is getattr(other.data, "base", None) for other in run),
        )
        if run and sum(signs) >= 2:
            run.append(layer)
        else:
            runs.append([layer])
    return runs
