"""OME-Zarr: an image, a plate, a well, or the series that bioformats2raw writes."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import FileError
from napari_acuity.io.failures import check_limits, damaged, decoding, import_extra
from napari_acuity.io.folders.naming import natural_key
from napari_acuity.io.folders.wells import well_and_field
from napari_acuity.io.formats.ome_zarr.zarr_array import ZarrArray, open_stored
from napari_acuity.io.record import SOFTWARE, Record
from napari_acuity.io.series import Series
from napari_acuity.io.units import spacing_from

_KINDS = ("multiscales", "plate", "well", "bioformats2raw.layout")


def list_series(path: Path) -> list[Series]:
    """List the images in a store. A plate's are named by row, column and field, as ``A/1/0``."""
    if not is_ome_zarr(path):
        raise FileError(f"{path} is Zarr without OME's description of its axes; convert it.")
    return [
        Series(
            image.relative_to(path).as_posix() if image != path else "",
            partial(_open, image),
            Record.parse(json.dumps(_attributes(path))) if image == path else None,
            **well_and_field(image.relative_to(path).as_posix()),
        )
        for image in _images(path)
    ]


def is_ome_zarr(path: Path) -> bool:
    """Tell whether a Zarr folder says what its images are."""
    with decoding(path):
        return any(kind in _attributes(path) for kind in _KINDS)


def _attributes(group: Path) -> dict[str, Any]:
    """Read a group's attributes, in Zarr 2 or 3, with those under ``ome`` at the top."""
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
        names = (member.name for member in group.iterdir() if member.name.isdecimal())
        yield from (group / name for name in sorted(names, key=natural_key))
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
    levels = [_member(path, entry) for entry in attributes["multiscales"][0]["datasets"]]
    if absent := [level.name for level in levels if not level.is_dir()]:
        raise damaged(path, f"its array {absent[0]} is missing")
    shape = open_stored(levels[0]).shape
    check_limits(path, dict(zip([*"XY", *map(str, range(len(shape)))], shape[::-1], strict=False)))
    image = import_extra("ngff_zarr", "zarr", path).from_ome_zarr(path).images[0]
    ours = attributes.get(SOFTWARE, {})
    stored = "".join(image.dims).upper().replace("C", "S" if ours.get("colour") else "C")
    if len(stored) != len(shape) or not {*"YX"} <= {*stored} <= {*"TZCYXS"}:
        raise FileError(f"The axes of {path} are {image.dims}, not some of t, c, z with y and x.")
    sizes = dict(zip(stored, shape, strict=True))
    axes = "".join(a for a in stored if a in "TZC" and sizes[a] > 1) + "YX" + "S" * ("S" in stored)
    full, *coarser = (ZarrArray.at(level, stored, axes) for level in levels)
    units = image.axes_units or {}
    steps = {
        a.upper(): (step, units.get(a)) for a, step in image.scale.items() if a.upper() in axes
    }
    return Acquisition(
        replace(full, coarser=tuple(coarser)),
        axes,
        spacing_from(**steps),
        tuple(ours["channels"]) if ours else _labels(attributes, sizes.get("C", 1)),
        icc_profile=base64.b64decode(ours.get("icc_profile", "")) or None,
    )


def _labels(attributes: dict[str, Any], count: int) -> tuple[str, ...]:
    channels = attributes.get("omero", {}).get("channels", [])
    labels = tuple(str(channel.get("label") or "") for channel in channels)
    return labels if len(labels) == count and all(labels) else ()
