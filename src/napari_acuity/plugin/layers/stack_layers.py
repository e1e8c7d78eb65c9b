"""The layers that show a fused stack, and the fusion from which each was made."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

from napari import Viewer
from napari.layers import Layer

import napari_acuity as na
from napari_acuity.plugin.controls.regions import origin_of
from napari_acuity.plugin.layers.inputs_and_results import LayerInput, add_result


@dataclass(frozen=True, eq=False)
class Fusion:
    """What a layer was made from.

    Attributes
    ----------
    part : {"fused", "depth", "confidence"}
        What the layer shows.
    channel : int
        Which channel, where each has a layer.
    token : str
        Shared by all layers of one fusion.
    """

    source: LayerInput
    result: na.FocusStack
    part: str = "fused"
    channel: int = 0
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def offset(self) -> tuple[int, int]:
        """Where the result begins in the source."""
        return origin_of(self.result.region)


# Not in a layer's metadata, which napari copies with all the pixels that it refers to.
_fusions: WeakKeyDictionary[Layer, Fusion] = WeakKeyDictionary()


def fusion_of(layer: Layer | None) -> Fusion | None:
    """Return the fusion that made a layer, if one did."""
    return None if layer is None else _fusions.get(layer)


def remember_fusion(layers: Sequence[Layer], fusion: Fusion) -> None:
    """Note that these layers are the channels of one part of a fusion."""
    for channel, layer in enumerate(layers):
        _fusions[layer] = replace(fusion, channel=channel)


def layers_of(viewer: Viewer, fusion: Fusion, part: str | None = None) -> list[Layer]:
    """Return the layers of a fusion that are in the viewer, or only those of one part."""
    made = ((layer, fusion_of(layer)) for layer in viewer.layers)
    return [
        one for one, its in made if its and its.token == fusion.token and part in (its.part, None)
    ]


def add_focus_stack(viewer: Viewer, source: LayerInput, result: na.FocusStack) -> None:
    """Add the fused image, and above it depth and confidence, hidden until they are wanted."""
    fusion = Fusion(source, result)
    added = {"fused": add_result(viewer, source, result.image, "fused", offset=fusion.offset)}
    last_plane = max(result.used.shape[-1] - 1, 1)
    for name, values, colormap, top in (
        ("depth", result.depth, "viridis", last_plane),
        ("confidence", result.confidence, "gray", 1),
    ):
        look: dict[str, Any] = {"colormap": colormap, "contrast_limits": (0, top), "visible": False}
        added[name] = add_result(viewer, source, values, name, "map", offset=fusion.offset, **look)
        for layer in added[name]:
            layer.colorbar.visible = name == "depth"
    for part, layers in added.items():
        remember_fusion(layers, replace(fusion, part=part))
    viewer.layers.selection.active = added["fused"][0]
