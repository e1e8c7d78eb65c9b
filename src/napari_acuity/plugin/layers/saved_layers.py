"""Results that were saved and opened again: what they are, and where they lie."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from napari import Viewer
from napari.layers import Image, Layer

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.plugin.layers.channels import notes_in
from napari_acuity.plugin.layers.inputs_and_results import LayerInput
from napari_acuity.plugin.layers.layer_data import METADATA_KEY, full_resolution, guess_axes
from napari_acuity.plugin.layers.placed_results import placing

_MAP_CALL = re.compile(r"\.(depth|confidence|height|blur|radius|radius_um|labels)$")
_COLORMAPS = {"confidence": "gray", "height": "turbo"}  # as in the widgets; the rest is viridis
_WITH_PLANES = ["T", "Z", "Y", "X"]
_WITHOUT_PLANES = ["T", "Y", "X"]


def made_by(layer: Layer) -> str:
    """Return the call that a layer's file recorded, or ""."""
    return str(notes_in(layer).get("made_by", ""))


def is_map(layer: Layer) -> bool:
    """Tell whether a layer is a map, from a widget or from one of our files."""
    return notes_in(layer).get("role") == "map" or bool(_MAP_CALL.search(made_by(layer)))


def look_of_saved(viewer: Viewer | None, call: str, channel: int) -> dict[str, Any]:
    """Return the keywords for the layer of a saved map. A file that is not a map gets none.

    The channels of a map must not add up like light, and a map must not cover its own image.
    """
    if not (match := _MAP_CALL.search(call)):
        return {}
    result = call[: match.start()]
    others = (layer for layer in (viewer.layers if viewer else ()) if not is_map(layer))
    return {
        "colormap": _COLORMAPS.get(match[1], "viridis"),
        "blending": "translucent",
        "visible": channel == 0 and not any(result in made_by(layer) for layer in others),
    }


def is_saved(layer: Layer, part: str) -> bool:
    """Tell whether a layer is a depth or a confidence that did not come from a widget."""
    if not isinstance(layer, Image) or layer.rgb or "role" in notes_in(layer):
        return False
    call = made_by(layer)
    return call.endswith(f".{part}") if call else part in layer.name.lower()


def saved_parts(viewer: Viewer, fused: Layer, part: str) -> list[Layer]:
    """List the layers that may be a fused image's depth or confidence, the likeliest first."""
    shape = tuple(fused.data.shape)[: fused.ndim]
    found = [one for one in viewer.layers if is_saved(one, part) and tuple(one.data.shape) == shape]
    return sorted(
        found, key=lambda one: made_by(one).removesuffix(f".{part}") not in made_by(fused)
    )


def stacks_for(viewer: Viewer, fused: Layer) -> list[Layer]:
    """List the layers from which a fused image may have been made, the likeliest first."""
    found = [
        layer
        for layer in viewer.layers
        if isinstance(layer, Image)
        and layer.ndim >= max(fused.ndim, 3)
        and not {"role", "spanned"} & {*notes_in(layer)}
        and layer.data.size > fused.data.size
    ]
    return sorted(found, key=lambda layer: notes_in(layer).get("call", "?") not in made_by(fused))


def saved_input(layers: list[Layer]) -> LayerInput:
    """Take layers that have no planes, so that an axis without a label is time."""
    data, state, _ = layers[0].as_layer_data_tuple()
    return LayerInput.of(layers, guess_axes(data, state, "T"))


def saved_image(layers: list[Layer]) -> Acquisition:
    """Return the acquisition of `saved_input`."""
    return saved_input(layers).acquisition


def share_time_slider(
    viewer: Viewer, opened: Iterable[tuple[Any, dict[str, Any], str]]
) -> list[tuple[Any, dict[str, Any], str]]:
    """Give time series without planes a Z axis, if they meet one with planes. Returns `opened`.

    napari matches axes from the last, so the T of a TYX layer would follow the Z slider of TZYX.
    """
    opened = list(opened)
    present = [(one, *one.as_layer_data_tuple()[:2]) for one in viewer.layers]
    images = [entry[:2] for entry in opened] + [entry[1:] for entry in present]
    stack = next((image for image in images if _has_axes(image[1], _WITH_PLANES)), None)
    if stack is None:
        return opened
    for layer, data, state in present:
        if isinstance(layer, Image) and _has_axes(state, _WITHOUT_PLANES):
            data, changes = _with_planes(data, state, *stack)
            _change_dimensions(viewer, layer, data, changes)
    for number, (data, state, kind) in enumerate(opened):
        if _has_axes(state, _WITHOUT_PLANES):
            data, changes = _with_planes(data, state, *stack)
            opened[number] = data, state | changes, kind
    return opened


def _change_dimensions(viewer: Viewer, layer: Layer, data: Any, changes: dict[str, Any]) -> None:
    """Give a layer data with more axes. napari 0.7 can do that only outside the viewer."""
    layers = viewer.layers
    place, selected = layers.index(layer), set(layers.selection)
    with placing(""):
        layers.remove(layer)
        layer.metadata, layer.data = changes.pop("metadata"), data
        for key, value in changes.items():
            setattr(layer, key, value)
        layers.insert(place, layer)
        layers.selection = selected


def _has_axes(state: Mapping[str, Any], labels: list[str]) -> bool:
    return list(state.get("axis_labels") or ()) == labels and METADATA_KEY in state["metadata"]


def _with_planes(
    data: Any, state: Mapping[str, Any], stack: Any, stack_state: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """Return TYX data with one plane that is as thick as a stack, and the layer's new settings."""
    count, step = full_resolution(stack, stack_state).shape[1], stack_state["scale"][1]
    start = stack_state.get("translate", (0, 0))[1]
    along_z = {
        "scale": step * count,
        "translate": start + step * (count - 1) / 2,
        "units": stack_state["units"][1],
        "axis_labels": "Z",
    }
    changes: dict[str, Any] = {}
    for key, value in along_z.items():
        time, *others = state.get(key, (0, 0, 0))
        changes[key] = [time, value, *others]
    notes = state["metadata"][METADATA_KEY] | {"spanned": (1,)}
    notes.pop("as_read", None)
    changes["metadata"] = {**state["metadata"], METADATA_KEY: notes}
    return [level[:, None] for level in data] if state.get("multiscale") else data[:, None], changes
