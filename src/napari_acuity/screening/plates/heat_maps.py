"""The colours of a plate's heat maps, which the report and the dock both draw."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_acuity.screening.limits import EMPTY, IN_FOCUS, OUT_OF_FOCUS
from napari_acuity.screening.plates.fields import FAILED, Field
from napari_acuity.screening.plates.layout import Plate
from napari_acuity.screening.plates.tilt import Heights, describe_tilt

# Blue and orange stay apart for colour-blind readers. Both are palest at the limit.
_IN_FOCUS, _OUT_OF_FOCUS = ("#a6d4f2", "#1f6fb2"), ("#fdb863", "#b32400")
_SHARPEST, _MOST_BLURRED = 0.5, 3  # times the limit, where the colours are darkest
_GREY, _PURPLE = "#9a9a9a", "#7b3294"
_HEIGHTS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")  # five steps of viridis

VERDICT_COLOURS = {EMPTY: _GREY, IN_FOCUS: "#56b4e9", OUT_OF_FOCUS: "#e69f00"}


@dataclass(frozen=True)
class HeatMap:
    """A colour and a line of text for each spot of a plate.

    Attributes
    ----------
    legend : sequence of (str, str)
        Colours with their meanings.
    note : str
        What the map shows about the plate as a whole.
    """

    title: str
    plate: Plate
    colours: Sequence[str]
    texts: Sequence[str]
    legend: Sequence[tuple[str, str]]
    note: str = ""


def heat_maps(plate: Plate) -> list[HeatMap]:
    """Map the blur, and for stacks also the position of best focus."""
    fields = [spot.field for spot in plate.spots]
    verdicts = {field.verdict for field in fields}
    legend = [
        (_IN_FOCUS[1], "sharp"),
        (_IN_FOCUS[0], f"just {IN_FOCUS}"),
        (_OUT_OF_FOCUS[0], f"just {OUT_OF_FOCUS}"),
        (_OUT_OF_FOCUS[1], f"{_MOST_BLURRED} times the limit"),
        *(entry for entry in ((_GREY, EMPTY), (_PURPLE, FAILED)) if entry[1] in verdicts),
    ]
    texts = [field.describe() for field in fields]
    blur = HeatMap("Blur", plate, [*map(_blur_colour, fields)], texts, legend)
    heights = Heights.of(plate)
    return [blur] if heights is None else [blur, _height_map(plate, heights)]


def _blur_colour(field: Field) -> str:
    if math.isnan(field.excess):
        return _PURPLE if field.verdict == FAILED else _GREY
    excess = math.log(max(field.excess, _SHARPEST))
    if field.verdict == IN_FOCUS:
        return _between(_IN_FOCUS, excess / math.log(_SHARPEST))
    return _between(_OUT_OF_FOCUS, excess / math.log(_MOST_BLURRED))


def _height_map(plate: Plate, heights: Heights) -> HeatMap:
    """Let the colours span at least one plane, so that noise does not look like a pattern."""
    values, unit = heights.values, heights.unit
    low, high = np.nanpercentile(values, (2, 98))
    span = max(high - low, heights.step)
    low = (low + high - span) / 2
    colours = [_GREY if np.isnan(v) else _between(_HEIGHTS, (v - low) / span) for v in values]
    texts = [
        f"{spot.field.name}: "
        + ("no peak inside the stack" if np.isnan(v) else f"best focus at {v:.2f} {unit}")
        for spot, v in zip(plate.spots, values, strict=True)
    ]
    legend = [(_between(_HEIGHTS, at), f"{low + at * span:.1f} {unit}") for at in (0, 0.5, 1)]
    legend += [(_GREY, "no peak found")] * (_GREY in colours)
    note = describe_tilt(plate, heights) if plate.has_wells else ""
    return HeatMap("Best focus", plate, colours, texts, legend, note)


def _between(colours: Sequence[str], fraction: float) -> str:
    """Interpolate evenly spaced colours. A fraction beyond 0..1 gets the colour at that end."""
    channels = np.array([[*bytes.fromhex(colour[1:])] for colour in colours]).T
    stops = np.linspace(0, 1, len(colours))
    return "#" + bytes(round(np.interp(fraction, stops, values)) for values in channels).hex()
