"""What MetaMorph, MetaSeries, Keyence and Micro-Manager record in otherwise plain TIFF files."""

from __future__ import annotations

import re
import struct
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_acuity.core.colours import colour_from_text
from napari_acuity.core.errors import warn
from napari_acuity.io.folders.wells import well_and_field_in, well_name
from napari_acuity.io.formats.microscopes.optics import optics_from
from napari_acuity.io.units import spacing_from, usual_step

_KEYENCE_MARK = b"KmsFile"
_KEYENCE_XML_TAG = 0x0800  # in the maker note, which is laid out like a page's list of tags


def instrument_metadata(tiff: Any, page: Any) -> dict[str, Any]:
    """Return the keywords of `Stored` that an instrument's own tags give, if there are any."""
    if tiff.is_metaseries:
        return _metaseries(tiff, page)
    if tiff.is_stk:
        return _metamorph(tiff.stk_metadata or {})
    if isinstance(notes := page.tags.valueof("MicroManagerMetadata"), dict):
        return _micro_manager(notes)
    exif = page.tags.valueof("ExifTag")
    maker_note = exif.get("MakerNote") if isinstance(exif, dict) else None
    if isinstance(maker_note, bytes) and maker_note.startswith(_KEYENCE_MARK):
        return _keyence(tiff.filehandle, maker_note)
    return {}


def _properties(page: Any) -> dict[str, str]:
    """Read the properties in the description of a MetaSeries page, as text."""
    try:
        root = ElementTree.fromstring(page.description)
    except ElementTree.ParseError:
        return {}
    return {one.get("id", ""): one.get("value", "") for one in root.iterfind("PlaneInfo/*")}


def _metaseries(tiff: Any, page: Any) -> dict[str, Any]:
    notes = _properties(page)
    is_calibrated = notes.get("spatial-calibration-state") == "on"
    unit = notes.get("spatial-calibration-units") if is_calibrated else None
    steps = {axis: (notes.get(f"spatial-calibration-{axis.lower()}"), unit) for axis in "YX"}
    position = float(notes["z-position"]) if notes.get("z-position") else None
    if position is not None and (count := len(tiff.pages)) > 1:
        last = _properties(tiff.pages[count - 1].aspage()).get("z-position") or position
        steps["Z"], position = (str((float(last) - position) / (count - 1)), "um"), None
    found = _molecular_devices(notes, notes.get("wavelength"), notes.get("stage-label", ""))
    return found | {"spacing": spacing_from(**steps), "z_position": position}


def _metamorph(notes: Mapping[str, Any]) -> dict[str, Any]:
    unit = notes.get("CalibrationUnits") if notes.get("SpatialCalibration") else None
    steps = {axis: (notes.get(f"{axis}Calibration"), unit) for axis in "YX"}
    steps["Z"] = (np.median(notes.get("ZDistance", 0)), "um")
    times = np.asarray(notes.get("DatetimeCreated") if "TimeCreated" in notes else ())
    if times.dtype.kind == "M":
        steps["T"] = (usual_step((times - times[0]) / np.timedelta64(1, "ms")), "ms")
    properties = {one["name"]: one["value"] for one in notes.get("PlaneProperty", ())}
    label = next(iter(notes.get("StageLabel", ())), "")
    heights = np.ravel(notes.get("AbsoluteZ", ()))
    return _molecular_devices(properties, notes.get("wavelength"), label) | {
        "spacing": spacing_from(**steps),
        "z_position": float(heights[0]) if len(heights) == 1 else None,
    }


def _molecular_devices(
    properties: Mapping[str, Any], wavelength: Any, label: str
) -> dict[str, Any]:
    """Read what MetaMorph and MetaSeries share. A plate's stage label is as ``B03 : Site 2``."""
    is_confocal = str(properties.get("IXConfocal Module Disk")).startswith("IN")
    optics = optics_from(
        aperture=properties.get("_MagNA_"),
        index=properties.get("_MagRI_"),
        emission=wavelength,
        mode="confocal" * is_confocal,
    )
    found = {"channels": [str(properties.get("_IllumSetting_", ""))], "optics": [optics]}
    if place := re.fullmatch(r"([A-Z]{1,2}\d{2})(?: ?: Site (\d+))?", label.strip()):
        return found | {"well": well_name(place[1]), "field": int(place[2]) if place[2] else None}
    return dict(found)


def _micro_manager(notes: Mapping[str, Any]) -> dict[str, Any]:
    size = notes.get("PixelSizeUm"), "um"
    channel, height = notes.get("Channel"), notes.get("ZPositionUm")
    well, field = well_and_field_in(str(notes.get("PositionName")))
    return {
        "spacing": spacing_from(Y=size, X=size),
        "channels": [channel] if isinstance(channel, str) and channel != "Default" else [],
        "z_position": height if isinstance(height, int | float) else None,
        "well": well,
        "field": field,
    }


def _keyence(file: Any, maker_note: bytes) -> dict[str, Any]:
    """Read the XML that the maker note points to."""
    xml = ""
    for start in range(len(_KEYENCE_MARK) + 3, len(maker_note) - 11, 12):
        code, _, length, offset = struct.unpack_from("<HHII", maker_note, start)
        if code == _KEYENCE_XML_TAG:
            if offset + length > file.size:
                warn(f"The metadata of {file.path} is cut off, so its calibration is unknown.")
                return {}
            file.seek(offset)
            xml = file.read(length).decode(errors="replace")

    def text(tag: str) -> str:
        match = re.search(rf"<{tag}(?:\s[^>]*)?>([^<]*)", xml)
        return match[1] if match else ""

    def number(tag: str) -> float | None:
        """Keyence writes a float as the integer that has the same 64 bits."""
        return float(np.int64(text(tag)).view(np.float64)) if text(tag).isdecimal() else None

    size = number("Calibration"), "nm"
    # The calibration is that of the camera's pixels, and the image may have been saved smaller.
    widths = [int(width) for width in re.findall(r"ImageSize\b[^>]*>\s*<Width[^>]*>(\d+)", xml)]
    shrinking = widths[0] / widths[1] if len(widths) == 2 and all(widths) else 1
    is_overlay = text("IsOverlay") == "True"
    return {
        "spacing": {axis: step * shrinking for axis, step in spacing_from(Y=size, X=size).items()},
        "channels": [] if is_overlay else [text("Channel").replace("Channel", "CH")],
        "colours": [colour_from_text(text("PseudoColor"))],
        "optics": [optics_from(aperture=number("NumericalAperture"))],
    }
