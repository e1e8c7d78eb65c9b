"""Calibration, channel names and colours, as each dialect of TIFF keeps them."""

from __future__ import annotations

from typing import Any

import numpy as np

from napari_acuity.core.colours import colour_from_rgb
from napari_acuity.io.formats.photographs.exif import exif_of_tiff
from napari_acuity.io.formats.tiff.instruments import instrument_metadata
from napari_acuity.io.formats.tiff.ome_xml import OmeImage
from napari_acuity.io.formats.tiff.pages import PageSeries
from napari_acuity.io.record import SOFTWARE, Record
from napari_acuity.io.units import spacing_from

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_FINEST_PRINT = 42.0  # µm, 600 dpi. Cameras and editors write such values whatever they show.


def metadata_of(tiff: Any, series: PageSeries, ome: OmeImage | None) -> dict[str, Any]:
    """Return the keywords of `Stored` that describe a series."""
    key = series.key
    camera = {"exif": exif_of_tiff(tiff.filehandle.path) if _is_photograph(tiff) else None}
    if ome is not None:
        return camera | _ome(key, ome)
    if series.kind == "lsm":
        return _lsm(tiff.lsm_metadata)
    if tiff.is_imagej:
        return camera | _imagej(key, tiff.imagej_metadata or {})
    unit = _RESOLUTION_UNITS.get(key.resolutionunit)
    spacing = spacing_from(X=(_step(key, "X"), unit), Y=(_step(key, "Y"), unit))
    spacing = {axis: step for axis, step in spacing.items() if step < _FINEST_PRINT}
    found = instrument_metadata(tiff, key)
    found["spacing"] = spacing | found.get("spacing", {})
    return camera | found | {"orientation": int(key.tags.valueof("Orientation", 1))}


def _is_photograph(tiff: Any) -> bool:
    return any(name in tiff.pages.first.tags for name in ("Make", "Model", "ExifTag"))


def _step(page: Any, axis: str) -> float | None:
    pixels, units = page.tags.valueof(f"{axis}Resolution", (0, 0))[:2]
    return units / pixels if pixels else None


def _ome(page: Any, ome: OmeImage) -> dict[str, Any]:
    if page.software != SOFTWARE:
        return ome.metadata
    # Our record has what OME has no field for. Version 1 left only the call, as the description.
    record = Record.parse(ome.annotation) or Record(ome.description)
    ours = {name: getattr(record, name) for name in ("optics", "deconvolved", "well", "field")}
    return ome.metadata | ours | {"record": record}


def _imagej(page: Any, notes: dict[str, Any]) -> dict[str, Any]:
    record = Record.parse(notes.get("Info")) if page.software == SOFTWARE else None
    if record:
        return record.metadata()
    # ImageJ leaves out a step of exactly 1 unit.
    unit = notes.get("unit") or _RESOLUTION_UNITS.get(page.resolutionunit)
    omitted = 1 if "unit" in notes else None
    spacing = spacing_from(
        X=(_step(page, "X") or omitted, unit),
        Y=(_step(page, "Y") or omitted, notes.get("yunit", unit)),
        Z=(notes.get("spacing", 1 if "zunit" in notes else omitted), notes.get("zunit", unit)),
        T=(notes.get("finterval"), notes.get("tunit", "s")),
    )
    # ImageJ labels planes, not channels. Labels that repeat with the channels are their names.
    labels, count = notes.get("Labels", []), int(notes.get("channels", 1))
    labels = [labels] if isinstance(labels, str) else list(labels)
    named = count > 1 and labels == labels[:count] * (len(labels) // count)
    tables = notes.get("LUTs", page.colormap if count == 1 else None)
    return {
        "spacing": spacing,
        "channels": labels[:count] if named else (),
        "colours": () if tables is None else _colours_of_tables(np.asarray(tables)),
    }


def _colours_of_tables(tables: Any) -> list[str]:
    """Return the colour of each lookup table that goes evenly from black to one colour."""
    tables = tables.reshape(-1, *tables.shape[-2:]) / (257 if tables.max() > 255 else 1)
    ramp = np.linspace(0, 1, tables.shape[-1])
    return [
        colour_from_rgb(np.ceil(t[:, -1])) if np.abs(t - t[:, -1:] * ramp).max() < 8 else ""
        for t in tables
    ]


def _lsm(notes: dict[str, Any]) -> dict[str, Any]:
    steps = {axis: (notes.get(f"VoxelSize{axis}"), "m") for axis in "ZYX"}
    shown = notes.get("ChannelColors") or {}
    return {
        "spacing": spacing_from(T=(notes.get("TimeIntervall"), "s"), **steps),
        "channels": shown.get("ColorNames", ()),
        "colours": [colour_from_rgb(rgba[:3]) for rgba in shown.get("Colors", ())],
    }
