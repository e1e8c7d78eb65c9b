"""A widget's input layers, and new layers that lie exactly over them."""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import without
from napari_acuity.plugin.layers.layer_data import (
    METADATA_KEY,
    guess_axes,
    join_channels,
    notes_for,
    notes_of,
    reading_call,
    split_channels,
    to_acquisition,
)

_APPEARANCE = ("colormap", "contrast_limits", "gamma", "blending", "interpolation2d")
_results_of: WeakKeyDictionary[Layer, WeakSet[Layer]] = WeakKeyDictionary()


@dataclass(frozen=True)
class LayerInput:
    """Layers as they were when a run began, so that they may be renamed or deleted meanwhile.

    Attributes
    ----------
    acquisition : Acquisition
        What to hand to the public API. Several layers are its channels.
    layer_axes : str
        A letter for each of a layer's dimensions.
    states : tuple of dict
        Each layer's name, geometry and appearance.
    layers : tuple of Layer
        The live layers, which may have changed or left the viewer since.
    """

    acquisition: Acquisition
    layer_axes: str
    states: tuple[Mapping[str, Any], ...]
    layers: tuple[Layer, ...]

    @classmethod
    def of(cls, layers: Sequence[Layer], axes: str = "") -> LayerInput:
        """Take one layer, or several that are the channels of one acquisition."""
        tuples = [layer.as_layer_data_tuple()[:2] for layer in layers]
        joined = join_channels([to_acquisition(data, state, axes) for data, state in tuples])
        states = tuple(state for _, state in tuples)
        axes = (axes or guess_axes(*tuples[0])).strip().upper()
        call = reading_call(joined, tuples) or _expression(joined, states)
        acquisition = replace(joined, call=call)
        return cls(acquisition, without(axes, "S"), states, tuple(layers))

    def geometry(
        self, axes: str, *, factor: float = 1, offset: tuple[float, float] = (0, 0)
    ) -> dict[str, Any]:
        """Return the keywords that place a layer with some of the source's axes over it.

        Its pixels are `factor` times as fine, and it begins `offset` source pixels along Y and X.
        """
        state = self.states[0]
        kept = [number for number, axis in enumerate(self.layer_axes) if axis in axes]
        letters = [self.layer_axes[number] for number in kept]
        shear = np.eye(len(self.layer_axes))
        shear[np.triu_indices(len(shear), 1)] = state["shear"]
        rotate, shear = (np.asarray(m)[np.ix_(kept, kept)] for m in (state["rotate"], shear))
        scale = np.asarray(state["scale"], float)[kept]
        fineness = np.array([factor if axis in "YX" else 1 for axis in letters])
        start = np.array([dict(zip("YX", offset, strict=True)).get(axis, 0) for axis in letters])
        first_centre = start + (1 / fineness - 1) / 2
        return {
            "scale": scale / fineness,
            "translate": np.asarray(state["translate"])[kept]
            + rotate @ shear @ (scale * first_centre),
            "rotate": rotate,
            "shear": shear[np.triu_indices(len(kept), 1)],
            "affine": np.asarray(state["affine"])[np.ix_([*kept, -1], [*kept, -1])],
            "units": [state["units"][number] for number in kept],
            "axis_labels": _labels([state["axis_labels"][number] for number in kept]),
        }


def channel_layers(viewer: Viewer, layer: Layer) -> list[Layer]:
    """Return the layers that were opened as channels together with this one, in their order."""

    def identity(other: Layer) -> tuple[object, ...]:
        notes = other.metadata.get(METADATA_KEY, {})
        return notes.get("group", id(other)), other.data.shape, other.dtype

    twins = [o for o in viewer.layers if isinstance(o, Image) and identity(o) == identity(layer)]
    return twins or [layer]


def add_result(
    viewer: Viewer,
    source: LayerInput,
    result: Acquisition,
    suffix: str,
    kind: str = "like source",
    *,
    factor: float = 1,
    offset: tuple[float, float] = (0, 0),
    **settings: Any,
) -> list[Layer]:
    """Add a result over its source, as a layer for each of the source's layers.

    Parameters
    ----------
    suffix : str
        Follows the source's name.
    kind : {"like source", "map", "labels"}
        An image shown as its source is, an image on a scale of its own, or a Labels layer.
    factor, offset
        See `LayerInput.geometry`.
    **settings
        Further keywords for the layer.
    """
    parts = split_channels(result) if len(source.states) > 1 else [result]
    group = uuid.uuid4().hex
    layers = []
    for part, state in zip(parts, source.states, strict=False):
        beneath = replace(source, states=(state,))  # a channel may have been moved on its own
        data, keywords, notes = _placed(beneath, part, factor, offset)
        notes |= notes_for(part) | {"group": group, "zoom": notes_of(state).get("zoom", 1) * factor}
        keywords["metadata"] = {METADATA_KEY: notes}
        keywords["name"] = f"{state['name']} {suffix}"
        if kind == "like source":
            keywords |= {key: state[key] for key in _APPEARANCE}
        if kind == "labels":
            layers.append(viewer.add_labels(data, **keywords | settings))
        else:
            layers.append(viewer.add_image(data, rgb="S" in part.axes, **keywords | settings))
    if kind == "like source":
        _show_instead(source.layers, layers)
        _face(viewer, source, result)
    return layers


def _show_instead(sources: Sequence[Layer], results: Sequence[Layer]) -> None:
    """Hide the sources and their earlier results where their light would add to the new ones'."""
    for source in sources:
        earlier = _results_of.setdefault(source, WeakSet())
        for layer in (source, *earlier):
            if layer.blending == "additive":
                layer.visible = False
        earlier.update(results)


def _placed(
    source: LayerInput, result: Acquisition, factor: float, offset: tuple[float, float]
) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """Return a result's data and geometry, and the notes that say what its axes are.

    napari matches axes from the last. Were Z simply dropped from TZYX, the result's T would
    follow the Z slider. There, Z stays as one plane as thick as the whole stack.
    """
    first = min(source.layer_axes.index(axis) for axis in result.axes if axis in source.layer_axes)
    axes = source.layer_axes[first:]
    geometry = source.geometry(axes, factor=factor, offset=offset)
    spanned = tuple(number for number, axis in enumerate(axes) if axis not in result.axes)
    if not spanned:
        return result.data, geometry, {"axes": axes}
    for number in spanned:
        length = source.acquisition.sizes.get(axes[number], 1)
        geometry["translate"][number] += geometry["scale"][number] * (length - 1) / 2
        geometry["scale"][number] *= length
    widened = tuple(slice(None) if axis in result.axes else None for axis in axes)
    return result.data[widened], geometry, {"axes": axes, "spanned": spanned}


def _face(viewer: Viewer, source: LayerInput, result: Acquisition) -> None:
    """Roll the viewer to Y and X if it shows an axis that the result has lost."""
    dims = viewer.dims
    axis_at = dict(zip(range(dims.ndim)[::-1], source.layer_axes[::-1], strict=False))
    lost = {number for number, axis in axis_at.items() if axis not in result.axes}
    if dims.ndisplay == 2 and lost & {*dims.displayed}:
        dims.order = tuple(sorted(range(dims.ndim), key=lambda n: axis_at.get(n) in ("Y", "X")))
        viewer.fit_to_view()


def _labels(labels: list[str]) -> list[str] | None:
    """Keep axis labels, unless they are napari's own numbering, which a dropped axis upsets."""
    return (
        None
        if all(label.removeprefix("axis ").lstrip("-").isdigit() for label in labels)
        else labels
    )


def _expression(acquisition: Acquisition, states: Sequence[Mapping[str, Any]]) -> str:
    """Write the Python that gets the same acquisition in napari's console."""
    arrays = []
    for state in states:
        array = f"viewer.layers[{state['name']!r}].data" + "[0]" * bool(state.get("multiscale"))
        spanned = notes_of(state).get("spanned")
        arrays.append(array if spanned is None else f"{array}.squeeze({spanned})")
    words = [arrays[0] if len(arrays) == 1 else f"np.stack([{', '.join(arrays)}])"]
    words.append(repr(acquisition.axes))
    if acquisition.spacing:
        words.append(repr(acquisition.spacing))
    if len(arrays) > 1:
        words.append(f"channels={acquisition.channels!r}")
    return f"na.Acquisition({', '.join(words)})"
