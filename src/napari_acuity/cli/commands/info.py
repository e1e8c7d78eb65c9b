"""``napari-acuity info``."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from napari_acuity.cli.options import inputs_argument, pattern_option
from napari_acuity.cli.terminal import reporting
from napari_acuity.core.errors import AcuityError, warn
from napari_acuity.io.reading import channel_advice, list_series, open_series
from napari_acuity.io.series import Series

_JSON_VERSION = 1


@click.command()
@inputs_argument
@pattern_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def info(inputs: Sequence[Path], pattern: str | None, as_json: bool) -> None:
    """List the series of a file or folder, with their axes, calibration, channels and optics.

    INPUT is read just as the other subcommands would read it.
    """
    with reporting(str(inputs[0])):
        found = list_series(inputs, pattern)
        if advice := channel_advice(found):
            warn(f"There are {len(found)} series.{advice}")
        entries = [_entry(inputs, found, number) for number in range(len(found))]
    if as_json:
        click.echo(json.dumps({"version": _JSON_VERSION, "series": entries}, indent=2))
    else:
        click.echo("\n".join(line for entry in entries for line in _lines(entry)))
    if failed := sum("error" in entry for entry in entries):
        raise click.ClickException(f"{inputs[0]}: {failed} of {len(found)} series cannot be read.")


def _entry(inputs: Sequence[Path], found: list[Series], number: int) -> dict[str, Any]:
    series = found[number]
    entry: dict[str, Any] = {"series": number, "name": series.name}
    try:
        image = open_series(inputs, found, number)
    except AcuityError as error:
        if len(found) == 1:
            raise
        return entry | {"error": str(error)}
    return entry | {
        "axes": image.axes,
        "shape": image.shape,
        "dtype": image.dtype.name,
        "spacing": {axis: image.spacing[axis] for axis in image.axes if axis in image.spacing},
        "channels": image.channels,
        "optics": [optics.known() for optics in image.optics],
        "deconvolved": image.deconvolved,
        "well": image.well,
        "field": image.field,
        "call": series.record.call if series.record else "",
    }


def _optics_text(channels: list[dict[str, Any]]) -> str:
    """List each known value once if all channels have it, and else for each, with ? if unknown."""
    facts = []
    for name in dict.fromkeys(name for known in channels for name in known):
        values = (known.get(name, "?") for known in channels)
        words = [value if isinstance(value, str) else f"{value:.4g}" for value in values]
        facts.append(f"{name} {','.join(words if len(set(words)) > 1 else words[:1])}")
    return "; ".join(facts)


def _lines(entry: dict[str, Any]) -> list[str]:
    if "error" in entry:
        facts = {"error": entry["error"]}
    else:
        steps = (f"{a} {n:.6g} {'s' if a == 'T' else 'µm'}" for a, n in entry["spacing"].items())
        facts = {
            "axes": f"{entry['axes']}, {' x '.join(map(str, entry['shape']))}",
            "dtype": entry["dtype"],
            "spacing": ", ".join(steps) or "unknown",
            "channels": ", ".join(entry["channels"]),
            "optics": _optics_text(entry["optics"]),
            "pixels": "deconvolved" if entry["deconvolved"] else "",
            "well": entry["well"],
            "field": "" if entry["field"] is None else str(entry["field"]),
            "call": entry["call"],
        }
    lines = [f"series {entry['series']}" + f": {entry['name']}" * bool(entry["name"])]
    lines += [f"  {key:9}{text}" for key, text in facts.items() if text]
    # Names come from the file, and must not steer the terminal.
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]
