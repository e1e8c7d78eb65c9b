"""Record what a release promises: ``python scripts/record_release.py FOLDER``.

It lists the public interface, and writes a small file of every format that we store. Run it once,
with the release installed, and move FOLDER to tests/promises/VERSION. The tests there hold every
later version to that record. Results store their input's path, so choose a neutral FOLDER.
"""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
import json
import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import click
import npe2
import numpy as np

import napari_acuity as na
from napari_acuity import samples
from napari_acuity.cli.main import main

_LITERALS = (str, int, float, bool, type(None))


def interface() -> dict[str, list[str]]:
    """List the public interface, a line for each thing that a program may rely on."""
    return {"python": _python(), "command line": _command_line(), "plugin": _plugin()}


def _python() -> list[str]:
    named = {name: getattr(na, name) for name in na.__all__}
    for found in pkgutil.iter_modules(samples.__path__):
        module = import_module(f"{samples.__name__}.{found.name}")
        for name, value in vars(module).items():
            if getattr(value, "__module__", "") == module.__name__ and not name.startswith("_"):
                named[f"samples.{found.name}.{name}"] = value
    return [line for name, value in sorted(named.items()) for line in _lines_of(name, value)]


def _lines_of(name: str, value: Any) -> list[str]:
    lines = [name]
    if inspect.isfunction(value) or inspect.ismethod(value) or dataclasses.is_dataclass(value):
        lines += _parameters(name, value)
    if inspect.isclass(value):
        bases = [base for base in value.__mro__[1:] if issubclass(base, Exception)]
        lines += [f"{name} is a {base.__name__}" for base in bases]
        members = {*getattr(value, "__dataclass_fields__", ()), *vars(value)}
        for member in sorted(member for member in members if not member.startswith("_")):
            lines += _lines_of(f"{name}.{member}", getattr(value, member, None))
    return lines


def _parameters(name: str, function: Any) -> list[str]:
    lines = []
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_"):
            continue
        start = f"{name}({parameter.name})"
        lines.append(start)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            lines.append(f"{start} at position {position}")
        if parameter.default is not parameter.empty:
            lines.append(f"{start} is optional")
        if isinstance(parameter.default, _LITERALS):
            lines.append(f"{start} = {parameter.default!r}")
    return lines


def _command_line() -> list[str]:
    lines = []
    context = click.Context(main)
    for name in main.list_commands(context):
        lines.append(name)
        for option in main.get_command(context, name).params:
            if not isinstance(option, click.Option):
                continue
            for flag in option.opts + option.secondary_opts:
                lines.append(f"{name} {flag} takes {0 if option.is_flag else option.nargs}")
                lines += [f"{name} {flag} {c}" for c in getattr(option.type, "choices", ())]
                lines += [f"{name} {flag} may be repeated"] * option.multiple
                lines += [f"{name} {flag} is optional"] * (not option.required)
    return lines


def _plugin() -> list[str]:
    has = npe2.PluginManifest.from_distribution("napari-acuity").contributions
    return [
        *(f"command {command.id}" for command in has.commands),
        *(f"widget {widget.display_name}: {widget.command}" for widget in has.widgets),
        *(f"sample {sample.key}: {sample.command}" for sample in has.sample_data),
        *(f"reads {pattern}" for reader in has.readers for pattern in reader.filename_patterns),
        *(f"{w.command} writes {suffix}" for w in has.writers for suffix in w.filename_extensions),
    ]


def store_files() -> None:
    """Write each stored format into the current folder. A pixel's value is its index."""
    values = np.arange(2 * 3 * 2 * 8 * 8, dtype=np.uint16).reshape(2, 3, 2, 8, 8)
    spacing = {"T": 1.5, "Z": 2.0, "Y": 0.25, "X": 0.25}
    series = na.Acquisition(values, "TZCYX", spacing, ("DAPI", "GFP"), call="na.made(1)")
    na.write("series.ome.tif", series)
    na.write("series.imagej.tif", series, imagej=True)
    na.write("series.zarr", series)
    grey = values[0, 0, 0].astype(np.uint8)
    plane = na.Acquisition(grey, "YX", {"Y": 0.25, "X": 0.25}, ("DAPI",), call="na.made(1)")
    na.write("plane.png", plane)
    na.write("plane.jpg", plane)
    shifts = [[[1, 0, 0.5 * z], [0, 1, -z], [0, 0, 1]] for z in range(3)]
    na.Alignment(np.array(shifts), (32, 32)).save("transforms.json")

    Path("stacks").mkdir()
    planes = np.random.default_rng(0).integers(0, 255, (3, 32, 32), np.uint8)
    na.write("stacks/ant.tif", planes)
    for words in (
        "score stacks/ant.tif -m variance -o scores.json",
        "score stacks -m variance -o scored/",
        "stack stacks --no-align -o fused/ --labels fused/",
    ):
        main(words.split(), standalone_mode=False)
    for summary in Path().glob("*/summary.csv"):  # it holds this machine's paths
        summary.unlink()


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    with contextlib.chdir(folder):
        Path("interface.json").write_text(json.dumps(interface(), indent=0) + "\n")
        store_files()
