"""A widget's input layers, and new layers that lie exactly over them."""

from __future__ import annotations

import re
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Labels, Layer

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import without
from napari_acuity.plugin.layers.contrast import fitted_contrast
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
from napari_acuity.plugin.layers.placed_results import place, results_of

_PLANE_NUMBER = re.compile(r"( layer)?[\s_\[-]*\d+]?$")  # at the end of a layer's name
_APPEARANCE = ("colormap", "contrast_limits", "gamma", "blending", "interpolation2d")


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
    def of(cls, layers: Sequence[Layer], axes: str = "", z_step: float | None = None) -> LayerInput:
        """Take one layer, or several that are channels. `z_step`, in µm, replaces their own."""
        tuples = [layer.as_layer_data_tuple()[:2] for layer in layers]
        joined = join_channels([to_acquisition(data, state, axes) for data, state in tuples])
        states = tuple(state for _, state in tuples)
        axes = (axes or guess_axes(*tuples[0])).strip().upper()
        call = reading_call(joined, tuples)
        if z_step and "Z" in joined.axes:
            joined, call = replace(joined, spacing={**joined.spacing, "Z": z_step}), ""
        acquisition = replace(joined, call=call or _expression(joined, states))
        return cls(acquisition, without(axes, "S"), states, tuple(layers))

    @classmethod
    def of_planes(cls, layers: Sequence[Layer], axes: str, z_step: float | None) -> LayerInput:
        """Take 2-D layers of one shape as the planes of a stack that lies where the first does."""
        tuples = [layer.as_layer_data_tuple()[:2] for layer in layers]
        planes = [to_acquisition(data, state) for data, state in tuples]
        states = [state for _, state in tuples]
        first = states[0]
        stack = Image(
            join_channels(planes).data,
            name=_PLANE_NUMBER.sub("", first["name"]) or "stack",
            metadata={METADATA_KEY: notes_for(planes[0])},
            scale=(1, *first["scale"]),
            translate=(0, *first["translate"]),
            units=("pixel", *first["units"]),
            **{key: first[key] for key in ("rgb", "rotate", "affine", *_APPEARANCE)},
        )
        taken = cls.of([stack], axes, z_step)
        image = replace(taken.acquisition, call=_expression(taken.acquisition, states))
        return replace(taken, acquisition=image, layers=tuple(layers))

    @property
    def is_of_planes(self) -> bool:
        """Whether the layers are the planes of a stack, and not channels."""
        return len(self.layers) > len(self.states)

    def dimension_of(self, axis: str) -> int:
        """Return the number of an axis in the layers, counted from the end as napari does."""
        return self.layer_axes.index(axis) - len(self.layer_axes)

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


def add_result(
    viewer: Viewer,
    source: LayerInput,
    result: Acquisition,
    suffix: str,
    kind: str = "like source",
    *,
    factor: float = 1,
    offset: tuple[float, float] = (0, 0),
    preview: bool = False,
    **settings: Any,
) -> list[Layer]:
    """Add a result over its source, as a layer for each of the source's layers.

    Layers that an earlier run made from the same source, with the same suffix, are updated instead.

    Parameters
    ----------
    suffix : str
        Follows the source's name.
    kind : {"like source", "map", "labels"}
        An image shown as its source is, an image on a scale of its own, or a Labels layer.
    factor, offset
        See `LayerInput.geometry`.
    preview : bool
        Whether it is only a preview, which no widget takes as its input.
    **settings
        Further keywords for the layer.
    """
    parts = split_channels(result) if len(source.states) > 1 else [result]
    role = "preview" if preview else "image" if kind == "like source" else kind
    shared = {"group": uuid.uuid4().hex, "role": role, "result_axes": result.axes}
    layers: list[Layer] = []
    for part, state, beneath in zip(parts, source.states, source.layers, strict=False):
        one = replace(source, states=(state,))  # a channel may have been moved on its own
        data, keywords, notes = _placed(one, part, factor, offset)
        notes["zoom"] = notes_of(state).get("zoom", 1) * factor
        keywords["metadata"] = {METADATA_KEY: notes | notes_for(part) | shared}
        keywords["name"], slider_range = f"{state['name']} {suffix}", None
        if kind != "labels":
            keywords["rgb"] = "S" in part.axes
        if kind == "like source":
            keywords |= {key: state[key] for key in _APPEARANCE}
            keywords["contrast_limits"], slider_range = fitted_contrast(
                data, 2 + keywords["rgb"], state["contrast_limits"]
            )
            if preview:  # it covers only a part of the source, which therefore stays visible
                keywords["blending"] = "additive" if layers else "translucent_no_depth"
        layer_type = Labels if kind == "labels" else Image
        layers.append(
            place(viewer, beneath, suffix, layer_type, data, keywords | settings, slider_range)
        )
    if kind == "like source" and not preview:
        if settings.get("visible", True):
            _show_instead(viewer, source.layers, layers)
        _turn_to_planes(viewer, source, result)
    return layers


def _show_instead(viewer: Viewer, sources: Sequence[Layer], results: Sequence[Layer]) -> None:
    """Hide the sources and their other results, if they would add to the new ones or cover them."""
    lowest = min(map(viewer.layers.index, results))
    for layer in (*sources, *results_of(viewer, sources)):
        is_image = layer.metadata.get(METADATA_KEY, {}).get("role") == "image"
        covers = is_image and layer not in sources and viewer.layers.index(layer) > lowest
        if layer not in results and (layer.blending == "additive" or covers):
            layer.visible = False


def _placed(
    source: LayerInput, result: Acquisition, factor: float, offset: tuple[float, float]
) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """Return a result's data and geometry, and the notes that say what its axes are.

    napari matches axes from the last. If Z were simply dropped from TZYX, the result's T would
    follow the Z slider. So Z stays, as one plane that is as thick as the whole stack.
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


def _turn_to_planes(viewer: Viewer, source: LayerInput, result: Acquisition) -> None:
    """Roll the viewer to Y and X if it shows an axis that the result has lost."""
    dims = viewer.dims
    axis_at = dict(zip(range(dims.ndim)[::-1], source.layer_axes[::-1], strict=False))
    lost = {number for number, axis in axis_at.items() if axis not in result.axes}
    if dims.ndisplay == 2 and lost & {*dims.displayed}:
        dims.order = tuple(sorted(range(dims.ndim), key=lambda n: axis_at.get(n) in ("Y", "X")))
        viewer.fit_to_view()


def _labels(labels: list[str]) -> list[str] | None:
    """Keep axis labels, but not napari's own numbers, which are wrong once an axis is dropped."""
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
    if len(arrays) > 1 and "C" in acquisition.axes:
        words.append(f"channels={acquisition.channels!r}")
    return f"na.Acquisition({', '.join(words)})"
