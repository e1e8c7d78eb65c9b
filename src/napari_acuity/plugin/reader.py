"""napari's reader hook: files become calibrated layers, one a channel."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from typing import Any, TypeAlias

from napari_acuity.imaging.acquisition import Acquisition
from napari_acuity.imaging.axes import without
from napari_acuity.io.reading import read
from napari_acuity.plugin.layer_data import METADATA_KEY, split_channels

LayerData: TypeAlias = tuple[Any, dict[str, Any], str]

_CHANNEL_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")


def get_reader(path: str | list[str]) -> Callable[[str | list[str]], list[LayerData]] | None:
    """Return our reader."""
    return lambda paths: to_layer_data(read(paths))


def to_layer_data(acquisition: Acquisition) -> list[LayerData]:
    """Describe an acquisition as Image layers, one a channel, scaled in µm and seconds."""
    channels, group = split_channels(acquisition), uuid.uuid4().hex
    layers = []
    for number, channel in enumerate(channels):
        axes = without(channel.axes, "S")
        notes: dict[str, Any] = {"call": acquisition.call, "group": group}
        if channel.channels:
            notes["channel"] = channel.channels[0]
        if channel.icc_profile:
            notes["icc_profile"] = channel.icc_profile
        keywords = {
            "name": acquisition.name,
            "rgb": "S" in channel.axes,
            "axis_labels": list(axes),
            "scale": [channel.spacing.get(axis, 1.0) for axis in axes],
            "units": [_unit(axis, channel) for axis in axes],
            "metadata": {METADATA_KEY: notes},
        }
        if len(channels) > 1:
            keywords["name"] = f"{acquisition.name} {channel.channels[0]}".strip()
            keywords["blending"] = "additive"
            keywords["colormap"] = _CHANNEL_COLOURS[number % len(_CHANNEL_COLOURS)]
        layers.append((channel.data, keywords, "image"))
    return layers


def _unit(axis: str, image: Acquisition) -> str:
    if axis not in image.spacing:
        return "pixel"
    return "second" if axis == "T" else "micrometer"
