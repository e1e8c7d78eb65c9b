"""OME-Zarr: an image, a plate, a well, or the series that bioformats2raw writes."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.colours import colour_from_text
from napari_acuity.core.errors import FileError
from napari_acuity.io.failures import check_limits, damaged, decoding
from napari_acuity.io.folders.numbers import natural_key
from napari_acuity.io.folders.wells import place_on_plate
from napari_acuity.io.formats.ome_zarr.stored_array import StoredArray, open_stored
from napari_acuity.io.record import SOFTWARE, Record
from napari_acuity.io.series import Series
from napari_acuity.io.units import spacing_from

_KINDS = ("multiscales", "plate", "well", "bioformats2raw.layout")


def list_series(path: Path) -> list[Series]:
    """List the images in a store. A plate's are named by row, column and field, as ``A/1/0``."""
    if not is_ome_zarr(path):
        raise FileError(f"{path} is Zarr without OME's description of its axes; convert it.")
    if record := Record.parse(json.dumps(_attributes(path))):
        return [Series("", partial(_open, path), record, well=record.well, field=record.field)]
    return [
        Series(
            image.relative_to(path).as_posix() if image != path else "",
            partial(_open, image),
            **place_on_plate(image.relative_to(path).as_posix()),
        )
        for image in _images(path)
    ]


def is_ome_zarr(path: Path) -> bool:
    """Tell whether a Zarr folder says what its images are."""
    with decoding(path):
        return any(kind in _attributes(path) for kind in _KINDS)


def _attributes(group: Path) -> dict[str, Any]:
    """Read a group's attributes, in Zarr 2 or 3. Those under ``ome`` move to the top level."""
    if (group / "zarr.json").is_file():
        attributes = json.loads((group / "zarr.json").read_bytes()).get("attributes", {})
    elif (group / ".zattrs").is_file():
        attributes = json.loads((group / ".zattrs").read_bytes())
    else:
        return {}
    return {**attributes, **attributes.get("ome", {})}


def _images(group: Path) -> Iterator[Path]:
    attributes = _attributes(group)
    if "plate" in attributes:
        for well in (_member(group, entry) for entry in attributes["plate"]["wells"]):
            yield from _images(well)
    elif "well" in attributes:
        yield from (_member(group, entry) for entry in attributes["well"]["images"])
    elif "bioformats2raw.layout" in attributes and "multiscales" not in attributes:
        numbered = (member.name for member in group.iterdir() if member.name.isdecimal())
        names = _attributes(group / "OME").get("series") or sorted(numbered, key=natural_key)
        yield from (_member(group, {"path": name}) for name in names)
    else:  # an image, or a missing well, which then fails by name when it is opened
        yield group


def _member(group: Path, entry: dict[str, Any]) -> Path:
    name = Path(entry["path"])
    if name.is_absolute() or ".." in name.parts or not name.parts:
        raise damaged(group, f"its part {entry['path']!r} is not inside it")
    return group / name


def _open(path: Path) -> Acquisition:
    attributes = _attributes(path)
    if "multiscales" not in attributes:
        raise damaged(path, "the image is missing")
    pyramid = attributes["multiscales"][0]
    levels = [_member(path, entry) for entry in pyramid["datasets"]]
    if absent := [level.name for level in levels if not level.is_dir()]:
        raise damaged(path, f"its array {absent[0]} is missing")
    shape = open_stored(levels[0]).shape
    check_limits(path, dict(zip([*"XY", *map(str, range(len(shape)))], shape[::-1], strict=False)))
    described, ours = _axes(pyramid), attributes.get(SOFTWARE, {})
    letters = [_letter(axis) for axis in described]
    stored = "".join(letters).replace("C", "S" if ours.get("colour") else "C")
    if not len({*letters}) == len(stored) == len(shape) or not {*"YX"} <= {*stored} <= {*"TZCYXS"}:
        names = ", ".join(axis["name"] for axis in described)
        raise FileError(f"The axes of {path} are {names}, not some of t, c, z with y and x.")
    sizes = dict(zip(stored, shape, strict=True))
    axes = "".join(a for a in stored if a in "TZC" and sizes[a] > 1) + "YX" + "S" * ("S" in stored)
    full, *coarser = (StoredArray(level, stored, axes).lazy() for level in levels)
    steps = {
        letter: (step, axis.get("unit"))
        for letter, axis, step in zip(stored, described, _scale(pyramid, len(shape)), strict=True)
        if letter in axes
    }
    return Acquisition(
        replace(full, coarser=tuple(coarser)),
        axes,
        spacing_from(**steps),
        icc_profile=base64.b64decode(ours.get("icc_profile", "")) or None,
        exif=base64.b64decode(ours.get("exif", "")) or None,
        **_channel_metadata(attributes, sizes.get("C", 1)),
    )


def _axes(pyramid: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the description of each axis, which every version of OME-Zarr keeps differently."""
    if systems := pyramid.get("coordinateSystems"):
        output = _transforms(pyramid)[-1].get("output")
        name = output.get("name") if isinstance(output, dict) else output
        return list(next((one for one in systems if one["name"] == name), systems[0])["axes"])
    return [{"name": a} if isinstance(a, str) else a for a in pyramid.get("axes", "tczyx")]


def _letter(axis: dict[str, Any]) -> str:
    return {"time": "T", "channel": "C"}.get(axis.get("type", ""), str(axis["name"]).upper())


def _transforms(pyramid: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the transforms of the full resolution, followed by those that apply to all levels."""
    shared = pyramid.get("coordinateTransformations") or []
    if "coordinateSystems" in pyramid:  # from version 0.6 on, each leads to a system of its own
        shared = [one for one in shared if one.get("type") == "scale"][:1]
    return [*pyramid["datasets"][0].get("coordinateTransformations", ()), *shared]


def _scale(pyramid: dict[str, Any], ndim: int) -> list[float]:
    transforms = _transforms(pyramid)
    scale = np.ones(ndim)
    while transforms:
        transform = transforms.pop()
        transforms += transform.get("transformations", ())
        scale *= transform.get("scale", 1)
    return list(scale)


def _channel_metadata(attributes: dict[str, Any], count: int) -> dict[str, Any]:
    """Return the keywords of `Acquisition` from our record, or else from the display settings."""
    if record := Record.parse(json.dumps(attributes)):
        return {n: value for n, value in vars(record).items() if n not in ("call", "spacing")}
    channels = (attributes.get("omero") or {}).get("channels", [])
    if len(channels) != count:
        return {}
    labels = tuple(str(channel.get("label") or "") for channel in channels)
    return {
        "channels": labels if all(labels) else (),
        "colours": tuple(colour_from_text(channel.get("color")) for channel in channels),
    }
