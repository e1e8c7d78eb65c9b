"""Calibration and channel names, as each dialect of TIFF keeps them."""

from __future__ import annotations

from typing import Any

from napari_acuity.io.formats.tiff.ome_xml import OmeImage
from napari_acuity.io.record import SOFTWARE, Record
from napari_acuity.io.units import spacing_from

_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_FINEST_PRINT = 42.0  # µm, 600 dpi. Cameras and editors write such figures whatever they show.


def metadata_of(tiff: Any, series: Any, ome: OmeImage | None) -> dict[str, Any]:
    """Return the keywords of `Stored` that describe a series."""
    key = series.keyframe
    ours = key.software == SOFTWARE
    if ome is not None:
        record = Record(ome.description) if ours else None
        return {
            "name": ome.name,
            "spacing": ome.spacing,
            "channels": ome.channels,
            "record": record,
        }
    if series.kind == "lsm":
        return _lsm(tiff.lsm_metadata)
    if tiff.is_imagej:
        return _imagej(key, tiff.imagej_metadata or {})
    unit = _RESOLUTION_UNITS.get(key.resolutionunit)
    spacing = spacing_from(X=(_step(key, "X"), unit), Y=(_step(key, "Y"), unit))
    return {
        "spacing": {axis: step for axis, step in spacing.items() if step < _FINEST_PRINT},
        "orientation": int(key.tags.valueof("Orientation", 1)),
    }


def _step(page: Any, axis: str) -> float | None:
    pixels, units = page.tags.valueof(f"{axis}Resolution", (0, 0))[:2]
    return units / pixels if pixels else None


def _imagej(page: Any, notes: dict[str, Any]) -> dict[str, Any]:
    unit = notes.get("unit") or _RESOLUTION_UNITS.get(page.resolutionunit)
    spacing = spacing_from(
        X=(_step(page, "X"), unit),
        Y=(_step(page, "Y"), notes.get("yunit", unit)),
        Z=(notes.get("spacing"), notes.get("zunit", unit)),
        T=(notes.get("finterval"), notes.get("tunit", "s")),
    )
    # ImageJ labels planes, not channels. Labels that repeat with the channels are their names.
    labels, count = notes.get("Labels", []), int(notes.get("channels", 1))
    labels = [labels] if isinstance(labels, str) else list(labels)
    record = Record.parse(notes.get("Info")) if page.software == SOFTWARE else None
    named = count > 1 and labels == labels[:count] * (len(labels) // count)
    channels = record.channels if record else labels[:count] if named else ()
    return {"spacing": spacing, "channels": channels, "record": record}


def _lsm(notes: dict[str, Any]) -> dict[str, Any]:
    steps = {axis: (notes.get(f"VoxelSize{axis}"), "m") for axis in "ZYX"}
    return {
        "spacing": spacing_from(T=(notes.get("TimeIntervall"), "s"), **steps),
        "channels": (notes.get("ChannelColors") or {}).get("ColorNames", ()),
    }
