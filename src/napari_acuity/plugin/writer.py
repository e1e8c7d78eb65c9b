"""napari's writer hooks. Matching layers become the channels of one file; others get their own."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import FileError, InputError, warn
from napari_acuity.io.failures import listed
from napari_acuity.io.writing import output_format, write
from napari_acuity.plugin.base.notices import notifying
from napari_acuity.plugin.layers.layer_data import (
    guess_axes,
    join_channels,
    notes_of,
    to_acquisition,
)

Layers: TypeAlias = Sequence[tuple[Any, dict[str, Any], str]]


def write_ome_tiff(path: str, layers: Layers) -> list[str]:
    """Save layers as OME-TIFF, and return the paths written."""
    return _save(Path(path), layers)


def write_imagej_tiff(path: str, layers: Layers) -> list[str]:
    """Save layers as an ImageJ hyperstack, and return the paths written."""
    return _save(Path(path), layers, imagej=True)


def write_ome_zarr(path: str, layers: Layers) -> list[str]:
    """Save layers as OME-Zarr, and return the paths written."""
    return _save(Path(path), layers)


def write_fits(path: str, layers: Layers) -> list[str]:
    """Save layers as FITS, and return the paths written."""
    return _save(Path(path), layers)


def write_picture(path: str, layers: Layers) -> list[str]:
    """Save layers of one plane as PNG or JPEG, and return the paths written."""
    if output_format(path) == "JPEG" and any(kind == "labels" for _, _, kind in layers):
        raise FileError(f"{path}: JPEG would change the labels' values; write PNG.")
    return _save(Path(path), layers, join=False)


def _save(path: Path, layers: Layers, *, imagej: bool = False, join: bool = True) -> list[str]:
    with notifying(path.parent), _as_file_errors():
        images = [to_acquisition(data, with_units(data, state)) for data, state, _ in layers]
        if len(images) == 1 or (join and _are_channels(images)):
            files = {path: replace(join_channels(images), call=_calls(images))}
        else:
            files = dict(zip(_paths_beside(path, images), images, strict=True))
            warn(f"The layers do not fit in one file: {listed(file.name for file in files)}.")
        for file, image in files.items():
            write(file, image, imagej=imagej)
    return [str(file) for file in files]


def with_units(data: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Take a scale that has no units to be in µm and seconds, since a file needs a unit."""
    axes, notes = guess_axes(data, state).removesuffix("S"), notes_of(state)
    if not axes or "scale" not in state:
        return state
    units = dict(zip(axes, state.get("units") or ["pixel"] * len(axes), strict=True))
    bare = [a for a, unit in units.items() if str(unit) in ("pixel", "dimensionless") and a != "C"]
    scaled = [
        axis
        for number, (axis, step) in enumerate(zip(axes, state["scale"], strict=True))
        if axis in bare and number not in notes.get("spanned", ())
        if not math.isclose(abs(step) * (notes.get("zoom", 1) if axis in "YX" else 1), 1)
    ]
    if not scaled:
        return state
    if {*scaled} - {"T"} and {*"YX"} <= {*bare}:  # a step of 1 is then part of the voxel's shape
        scaled += [axis for axis in bare if axis != "T"]
    warn(
        f"The scale of {state.get('name')!r} has no units, so it was saved as µm"
        f"{' and seconds' * ('T' in scaled)}. If that is wrong, set the layer's units."
    )
    units |= {axis: "second" if axis == "T" else "micrometer" for axis in scaled}
    return state | {"units": [*units.values()]}


@contextmanager
def _as_file_errors() -> Iterator[None]:
    """Keep the reason for an error: napari takes any ValueError to mean that there is no writer."""
    try:
        yield
    except InputError as error:
        raise FileError(str(error)) from error


def _are_channels(images: list[Acquisition]) -> bool:
    kinds = [(image.axes, image.shape, image.dtype, image.spacing) for image in images]
    return kinds.count(kinds[0]) == len(kinds) and not {"C", "S"} & {*images[0].axes}


def _calls(images: list[Acquisition]) -> str:
    return "\n".join(dict.fromkeys(image.call for image in images if image.call))


def _paths_beside(path: Path, images: list[Acquisition]) -> list[Path]:
    """Name a file after each layer. None may exist, since the user was not asked about them."""
    stem = path.stem.removesuffix(".ome")
    suffix = path.name.removeprefix(stem)
    names = [re.sub(r"[^\w.-]+", "_", image.name).strip("_") for image in images]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{number}_{name}" for number, name in enumerate(names)]
    paths = [path.with_name(f"{stem}_{name}{suffix}") for name in names]
    if taken := [file for file in paths if file.exists()]:
        raise FileError(f"The layers need a file each, and {taken[0]} exists; choose another name.")
    return paths
