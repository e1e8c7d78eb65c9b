"""The report of a focus check: one HTML file, which needs no other file and runs no script."""

from __future__ import annotations

import base64
import html
import math
from collections.abc import Iterator, Mapping, Sequence

from napari_acuity.core.errors import collect_warnings, explain
from napari_acuity.core.source import Source
from napari_acuity.screening.checker import MAX_BLUR
from napari_acuity.screening.limits import IN_FOCUS, OUT_OF_FOCUS
from napari_acuity.screening.plates.fields import Field, count_verdicts, fraction_out_of_focus
from napari_acuity.screening.plates.heat_maps import HeatMap, heat_maps
from napari_acuity.screening.plates.layout import plates_of
from napari_acuity.screening.plates.thumbnails import SIDE, thumbnail

VERSION = 1

_MOST_THUMBNAILS = 15
_WELL = 40  # the side of a well in the drawing's units, which are pixels on a wide screen
_MARGIN = 30  # for the names of rows and columns
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = f"""
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: white;
  max-width: 1000px; margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere; }}
h1, h2, h3 {{ margin: 1em 0 0.3em; }}
p {{ margin: 0.4em 0; }}
.result {{ font-size: 1.25em; }}
.maps, .pictures {{ display: flex; flex-wrap: wrap; gap: 0.5em 1.8em; }}
.maps section {{ flex: 1 1 440px; }}
.legend span {{ display: inline-block; margin-right: 1em; font-size: 0.9em; }}
svg {{ max-width: 100%; height: auto; }}
svg text {{ font-size: 15px; fill: #555; text-anchor: middle; dominant-baseline: central; }}
.wells rect {{ fill: none; stroke: #ddd; }}
.fields rect {{ stroke: white; stroke-width: 0.5; }}
.fields rect:hover {{ stroke: black; stroke-width: 2; }}
figure {{ margin: 0; width: {SIDE}px; font-size: 0.9em; break-inside: avoid; }}
figure:target {{ outline: 3px solid #b32400; outline-offset: 4px; }}
"""


def report_html(fields: Sequence[Field], basis: str, axes: str | None = None) -> str:
    """Write the page. `basis` says where the limit came from, and `axes` overrides the files'."""
    ranked = sorted((f for f in fields if not math.isnan(f.excess)), key=lambda f: -f.excess)
    worst = [field for field in ranked if field.verdict == OUT_OF_FOCUS]
    good = [field for field in ranked if field.verdict == IN_FOCUS]
    title = "The worst fields" if worst else "The least sharp fields, which are all in focus"
    shown = (worst or good)[: _MOST_THUMBNAILS if worst else 3]
    anchors = {field.name: f"field-{number}" for number, field in enumerate(shown)}
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta name="napari-acuity-report-version" content="{VERSION}">',
        f"<title>Focus check</title><style>{_STYLE}</style></head><body><h1>Focus check</h1>",
        *_summary(fields, basis),
    ]
    for plate in plates_of(fields):
        parts.append(_element("h2", plate.name or ("Plate" if plate.has_wells else "Fields")))
        parts += ['<div class="maps">', *(_section(m, anchors) for m in heat_maps(plate)), "</div>"]
    if shown:
        parts += [_element("h2", title), '<div class="pictures">']
        parts += [_figure(field, anchors[field.name], axes) for field in shown]
        if worst and good:
            parts.append(_figure(good[len(good) // 2], "typical", axes, "For comparison. "))
        parts += ["</div>", _element("p", "Each picture is a crop at full resolution.")]
    if failed := [_element("li", f"{f.name}: {f.error}") for f in fields if f.error]:
        parts += [_element("h2", "Fields that could not be checked"), "<ul>", *failed, "</ul>"]
    return "\n".join([*parts, "</body></html>\n"])


def _element(tag: str, text: str, attributes: str = "") -> str:
    """Make an element that shows any text as it is. All names in the page pass through here."""
    return f"<{tag}{attributes}>{html.escape(text)}</{tag}>"


def _summary(fields: Sequence[Field], basis: str) -> Iterator[str]:
    fraction = fraction_out_of_focus(fields)
    result = f"{fraction:.1%} of the fields with a specimen are out of focus."
    yield _element(
        "p", "No specimen was found." if math.isnan(fraction) else result, ' class="result"'
    )
    yield _element("p", f"Fields: {count_verdicts(field.verdict for field in fields)}.")
    if limits := sorted({round(row[MAX_BLUR], 2) for field in fields for row in field.rows}):
        span = f"{limits[0]:g}" + f" to {limits[-1]:g}" * (len(limits) > 1)
        yield _element("p", f"A blur (Gaussian σ) of up to {span} px counts as in focus. {basis}")


def _section(heat_map: HeatMap, anchors: Mapping[str, str]) -> str:
    swatches = "".join(
        f'<span><b style="color:{colour}">■</b> {html.escape(meaning)}</span>'
        for colour, meaning in heat_map.legend
    )
    return (
        f"<section>{_element('h3', heat_map.title)}{''.join(_drawing(heat_map, anchors))}"
        f'<p class="legend">{swatches}</p>{_element("p", heat_map.note)}</section>'
    )


def _drawing(heat_map: HeatMap, anchors: Mapping[str, str]) -> Iterator[str]:
    plate = heat_map.plate
    margin = _MARGIN * plate.has_wells
    height, width = (margin + _WELL * count for count in plate.shape)
    yield f'<svg width="{width}" viewBox="{-margin} {-margin} {width + 1} {height + 1}">'
    for number, name in enumerate(plate.row_names):
        yield _element("text", name, f' x="{-margin / 2}" y="{(number + 0.5) * _WELL}"')
    for number, name in enumerate(plate.column_names):
        yield _element("text", name, f' y="{-margin / 2}" x="{(number + 0.5) * _WELL}"')
    yield '<g class="wells">'
    for row in range(len(plate.row_names)):
        yield from (f"<rect {_box(column, row, 1, 1)}/>" for column in range(plate.shape[1]))
    yield '</g><g class="fields">'
    for spot, colour, text in zip(plate.spots, heat_map.colours, heat_map.texts, strict=True):
        box = _box(spot.left, spot.top, spot.width, spot.height)
        shape = f'<rect {box} fill="{colour}">{_element("title", text)}</rect>\n'
        anchor = anchors.get(spot.field.name)
        yield f'<a href="#{anchor}">{shape}</a>' if anchor else shape
    yield "</g></svg>"


def _box(*sides: float) -> str:
    names = ("x", "y", "width", "height")
    return " ".join(f'{name}="{side * _WELL:.5g}"' for name, side in zip(names, sides, strict=True))


def _figure(field: Field, anchor: str, axes: str | None, prefix: str = "") -> str:
    try:
        with collect_warnings():  # the check has reported them
            picture = base64.b64encode(thumbnail(Source.of(field.open(), axes), field.index))
        content = f'<img alt="A part of the field" src="data:image/jpeg;base64,{picture.decode()}">'
    except Exception as error:  # the file may have gone since, and the verdicts still hold
        content = _element("p", f"There is no picture: {explain(error)}")
    caption = _element("figcaption", prefix + field.describe())
    return f'<figure id="{anchor}">{content}{caption}</figure>'
