"""Read OME-XML, the description inside an OME-TIFF."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from napari_acuity.core.colours import colour_from_rgb
from napari_acuity.core.optics import Optics
from napari_acuity.io.formats.microscopes.optics import optics_from, says_deconvolved
from napari_acuity.io.record import SOFTWARE
from napari_acuity.io.units import spacing_from

STEP_ATTRIBUTES = {
    "X": "PhysicalSizeX",
    "Y": "PhysicalSizeY",
    "Z": "PhysicalSizeZ",
    "T": "TimeIncrement",
}
_MODE_ATTRIBUTES = ("AcquisitionMode", "IlluminationType", "ContrastMethod")
_ABSENT = Element("absent")  # stands for an element that the document lacks


@dataclass(frozen=True)
class OmeImage:
    """What OME-XML says about one image.

    Attributes
    ----------
    metadata : dict
        Keywords for `Stored`.
    annotation : str
        The text of our own annotation, if there is one.
    has_pixels : bool
        Whether it refers to any page. A position that was never reached does not.
    """

    sizes: dict[str, int]
    metadata: dict[str, Any]
    description: str
    annotation: str
    has_pixels: bool


def parse_images(xml: str) -> list[OmeImage]:
    """List the images of a document, in any version of the schema."""
    root = fromstring(xml)
    objectives = root.findall("{*}Instrument/{*}Objective")
    annotation = root.findtext(f"{{*}}StructuredAnnotations/*[@Namespace='{SOFTWARE}']/{{*}}Value")
    return [
        OmeImage(
            {axis: int(pixels.get(f"Size{axis}", 1)) for axis in "TZCYX"},
            _metadata(image, pixels, objectives),
            image.findtext("{*}Description", ""),
            annotation or "",
            pixels.find("{*}TiffData") is not None,
        )
        for image in root.iterfind("{*}Image")
        for pixels in image.findall("{*}Pixels")[:1]
    ]


def _metadata(image: Element, pixels: Element, objectives: list[Element]) -> dict[str, Any]:
    steps = {
        axis: (pixels.get(key), pixels.get(f"{key}Unit", "s" if axis == "T" else "um"))
        for axis, key in STEP_ATTRIBUTES.items()
    }
    channels = pixels.findall("{*}Channel")
    settings = next(image.iterfind("{*}ObjectiveSettings"), _ABSENT)
    used = [
        one for one in objectives if len(objectives) == 1 or one.get("ID") == settings.get("ID")
    ]
    objective = next(iter(used), _ABSENT)
    return {
        "name": image.get("Name", ""),
        "spacing": _plane_interval(pixels) | spacing_from(**steps),
        "channels": [channel.get("Name", "") for channel in channels],
        "colours": [_colour(channel.get("Color", "")) for channel in channels],
        "optics": [_optics(one, objective, settings) for one in channels]
        or [_optics(_ABSENT, objective, settings)] * int(pixels.get("SizeC", 1)),
        "deconvolved": says_deconvolved(image.get("Name"), image.findtext("{*}Description")),
        "z_position": _z_position(pixels),
    }


def _z_position(pixels: Element) -> float | None:
    """Return the focus position in µm of an image that has one plane."""
    plane, *others = pixels.findall("{*}Plane") or [_ABSENT]
    unit = spacing_from(Z=(1, plane.get("PositionZUnit", "um"))).get("Z")
    with suppress(ValueError):
        return float(plane.get("PositionZ", "")) * unit if unit and not others else None
    return None


def _colour(text: str) -> str:
    """OME packs red, green, blue and alpha into one signed 32-bit integer."""
    if not text.removeprefix("-").isdecimal():
        return ""
    return colour_from_rgb((int(text) % 2**32).to_bytes(4)[:3])


def _optics(channel: Element, objective: Element, settings: Element) -> Optics:
    def nanometres(key: str) -> float:
        wavelength = channel.get(key), channel.get(f"{key}Unit", "nm")
        return round(spacing_from(X=wavelength).get("X", 0) * 1000, 6)

    mode = " ".join(channel.get(key, "") for key in _MODE_ATTRIBUTES)
    return optics_from(
        aperture=objective.get("LensNA"),
        emission=nanometres("EmissionWavelength"),
        excitation=nanometres("ExcitationWavelength"),
        index=settings.get("RefractiveIndex"),
        medium=f"{objective.get('Immersion')} {settings.get('Medium')}",
        mode=mode,
    )


def _plane_interval(pixels: Element) -> dict[str, float]:
    """Work out the time step from the planes' own times, which is all that some files give."""
    planes = {
        int(plane.get("TheT", 0)): plane
        for plane in pixels.iterfind("{*}Plane[@DeltaT]")
        if plane.get("TheZ", "0") == plane.get("TheC", "0") == "0"
    }
    if len(planes) < 2:
        return {}
    first, last = min(planes), max(planes)
    span = float(planes[last].attrib["DeltaT"]) - float(planes[first].attrib["DeltaT"])
    return spacing_from(T=(span / (last - first), planes[first].get("DeltaTUnit", "s")))
