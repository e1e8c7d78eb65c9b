"""What a napari layer says about its pixels, as an `Acquisition`. Needs no viewer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import dask.array
import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import checked_axes, without
from napari_acuity.core.colours import NAMED_COLOURS, colour_from_rgb
from napari_acuity.core.errors import InputError
from napari_acuity.core.optics import Optics

METADATA_KEY = "napari-acuity"
"""Our entry in a layer's metadata: a dict that may have any of these keys.

``call``
    The Python expression that made the pixels.
``channel``, ``group``
    The channel's name, and a token shared by the layers that are channels of one acquisition.
``icc_profile``, ``exif``, ``optics``, ``deconvolved``, ``well``, ``field``
    What the file recorded, as in `Acquisition`.
``axes``
    A letter for each dimension of a result. It is used where the axis label has no meaning.
``role``, ``result_axes``
    What a widget made: "image", "map", "labels" or "preview", and the axes that it really has.
``made_by``
    The call that the layer's file recorded, if it is one of our results.
``channel_axis``
    Where C stood among the axes of the file, if its channels were opened as separate layers.
``spanned``
    The numbers of the axes of length 1 that only keep the layer in step with the viewer's sliders.
``zoom``
    How many of its pixels span one pixel of the original image, along Y and X.
``as_read``
    The `fingerprint` of a layer as our reader made it.
"""

# A layer has properties of its own for these fields. All other fields travel in its metadata.
_SHOWN_FIELDS = ("data", "axes", "spacing", "channels", "name", "colours")
_NOTED_FIELDS = tuple(one for one in fields(Acquisition) if one.name not in _SHOWN_FIELDS)
_HUE_TOLERANCE = 0.1  # how far a colormap's entries may be from shades of its last colour

_LETTER_OF_LABEL = {
    **{letter.lower(): letter for letter in "TZCYX"},
    "time": "T",
    "frame": "T",
    "plane": "Z",
    "slice": "Z",
    "channel": "C",
    "ch": "C",
}


def notes_of(state: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return our entry in the metadata of a layer's state."""
    notes: Mapping[str, Any] = (state.get("metadata") or {}).get(METADATA_KEY, {})
    return notes


def notes_for(image: Acquisition) -> dict[str, Any]:
    """Return the entries that a layer's metadata needs for `to_acquisition` to restore `image`."""
    values = ((one, getattr(image, one.name)) for one in _NOTED_FIELDS)
    notes = {one.name: value for one, value in values if value != one.default}
    notes["call"] = image.call
    if len(image.channels) == 1:
        notes["channel"] = image.channels[0]
    return notes


def colormap_for(colour: str) -> str:
    """Return the name of the napari colormap that goes from black to a colour."""
    return next((name for name, known in NAMED_COLOURS.items() if known == colour), colour)


def _colour_of(state: Mapping[str, Any]) -> str:
    """Return the colour of an Image layer whose colormap goes from black to one colour."""
    if "colormap" not in state or "contrast_limits" not in state or state.get("rgb"):
        return ""
    from napari.utils.colormaps import ensure_colormap

    entries = np.asarray(ensure_colormap(state["colormap"]).colors)[:, :3]
    brightness = entries.max(axis=1, keepdims=True)
    shades = brightness / max(brightness[-1, 0], _HUE_TOLERANCE) * entries[-1]
    is_ramp = brightness[0, 0] < _HUE_TOLERANCE and np.abs(entries - shades).max() < _HUE_TOLERANCE
    return colour_from_rgb(255 * entries[-1]) if is_ramp else ""


def full_resolution(data: Any, state: Mapping[str, Any]) -> Any:
    """Return a layer's pixels. As an array, a multiscale layer would give its coarsest level."""
    return data[0] if state.get("multiscale") else data


def guess_axes(data: Any, state: Mapping[str, Any], stack_axis: str = "Z") -> str:
    """Work out a layer's axes from its labels and its shape. Return "" if they are unclear."""
    colour = "S" if state.get("rgb") else ""
    count = len(full_resolution(data, state).shape) - len(colour)
    labels = state.get("axis_labels") or [""] * count
    noted = notes_of(state).get("axes", "")
    letters = [
        _LETTER_OF_LABEL.get(str(label).lower(), noted[number] if len(noted) == count else "?")
        for number, label in enumerate(labels)
    ]
    if letters[-2:] == ["?", "?"]:
        letters[-2:] = "YX"
    if letters.count("?") == 1:
        letters[letters.index("?")] = next(a for a in (stack_axis, *"ZTC") if a not in letters)
    clear = "?" not in letters and len(set(letters)) == count and {"Y", "X"} <= set(letters)
    return "".join(letters) + colour if clear else ""


def to_acquisition(data: Any, state: Mapping[str, Any], axes: str = "") -> Acquisition:
    """Convert the data and state of `Layer.as_layer_data_tuple`. Empty `axes` are guessed."""
    pixels, notes, name = full_resolution(data, state), notes_of(state), state.get("name", "")
    axes = axes or guess_axes(data, state)
    if not axes:
        raise InputError(
            f"It is unclear what the axes of {name!r}, with shape {pixels.shape}, are; name them "
            "with a letter each, such as TZYX (T time, Z focus, C channel, S colour), under Axes "
            "or as the layer's axis labels. A file opened with the Acuity reader brings its own."
        )
    axes = checked_axes(axes, tuple(pixels.shape))
    steps = zip(axes, state.get("scale", ()), state.get("units") or (), strict=False)
    spacing = {a: size for a, step, unit in steps if (size := _calibrated(a, step, unit))}
    for number in reversed(notes.get("spanned", ())):
        if pixels.shape[number] == 1:
            spacing.pop(axes[number], None)
            pixels, axes = pixels[(slice(None),) * number + (0,)], without(axes, axes[number])
    channels = (notes["channel"],) if "channel" in notes and "C" not in axes else ()
    noted = {one.name: notes[one.name] for one in _NOTED_FIELDS if one.name in notes}
    if len(noted.get("optics", ())) != (pixels.shape[axes.index("C")] if "C" in axes else 1):
        noted.pop("optics", None)
    colours = () if "C" in axes else (_colour_of(state),)
    return Acquisition(pixels, axes, spacing, channels, name, colours=colours, **noted)


def fingerprint(data: Any, state: Mapping[str, Any], axes: str, place: tuple[int, int]) -> str:
    """Identify a layer by its lazy pixels, axes, calibration and place among the channels."""
    image = to_acquisition(data, state, axes)
    steps = {axis: f"{step:.9g}" for axis, step in image.spacing.items()}
    return f"{getattr(image.data, 'name', '')} {image.axes} {steps} {place}"


def reading_call(joined: Acquisition, layers: Sequence[tuple[Any, Mapping[str, Any]]]) -> str:
    """Return the ``na.read`` that gives these layers, if they are all of it and are unchanged."""
    axes = joined.axes[len(layers) > 1 :]
    unchanged = all(
        "as_read" in (notes := notes_of(state))
        and notes["as_read"] == fingerprint(data, state, axes, (number, len(layers)))
        for number, (data, state) in enumerate(layers)
    )
    return joined.call if unchanged else ""


def join_channels(channels: Sequence[Acquisition]) -> Acquisition:
    """Join acquisitions of one shape lazily, as the channels of a new first axis."""
    first = channels[0]
    if len(channels) == 1:
        return first
    chunks = tuple(-1 if axis in "YXS" else 1 for axis in first.axes)
    parts = [
        channel.data
        if isinstance(channel.data, dask.array.Array)
        else dask.array.from_array(channel.data, chunks, name=False)
        for channel in channels
    ]
    return replace(
        first,
        data=dask.array.stack(parts),
        axes="C" + first.axes,
        channels=tuple((*channel.channels, channel.name)[0] for channel in channels),
        colours=tuple((*channel.colours, "")[0] for channel in channels),
        optics=tuple((*channel.optics, Optics())[0] for channel in channels),
        deconvolved=any(channel.deconvolved for channel in channels),
    )


def split_channels(acquisition: Acquisition) -> list[Acquisition]:
    """Return one acquisition for each channel."""
    if "C" not in acquisition.axes:
        return [acquisition]
    before = (slice(None),) * acquisition.axes.index("C")
    names = acquisition.channels or [f"channel {c}" for c in range(acquisition.sizes["C"])]
    return [
        replace(
            acquisition,
            data=acquisition.data[(*before, number)],
            axes=without(acquisition.axes, "C"),
            channels=(name,),
            colours=acquisition.colours[number : number + 1],
            optics=acquisition.optics[number : number + 1],
        )
        for number, name in enumerate(names)
    ]


def _calibrated(axis: str, step: float, unit: Any) -> float | None:
    """Return a step in µm (seconds for T), or None if its unit is of another kind."""
    import pint

    wanted = "second" if axis == "T" else "micrometer"
    quantity = pint.get_application_registry().Quantity(float(np.abs(step)), unit)  # type: ignore[no-untyped-call]
    return float(quantity.m_as(wanted)) if quantity.is_compatible_with(wanted) else None
