"""OME-XML, the description inside an OME-TIFF."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass
from xml.etree import ElementTree

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import PLANE_AXES, without
from napari_acuity.io.record import SOFTWARE
from napari_acuity.io.units import spacing_from

_NAMESPACE = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_TYPES = {"bool": "bit", "float32": "float", "float64": "double"}  # the rest are named as in NumPy
_STEPS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_NOT_IN_XML = "[\0-\b\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


@dataclass(frozen=True)
class OmeImage:
    """What OME-XML says of one image."""

    name: str
    sizes: dict[str, int]
    spacing: dict[str, float]
    channels: tuple[str, ...]
    description: str


def parse_images(xml: str) -> list[OmeImage]:
    """List the images of a document, of any version of the schema."""
    images = []
    for image in ElementTree.fromstring(xml).iterfind("{*}Image"):
        pixels = image.find("{*}Pixels")
        if pixels is None:
            continue
        steps = {
            axis: (pixels.get(key), pixels.get(f"{key}Unit", "s" if axis == "T" else "um"))
            for axis, key in _STEPS.items()
        }
        images.append(
            OmeImage(
                image.get("Name", ""),
                {axis: int(pixels.get(f"Size{axis}", 1)) for axis in "TZCYX"},
                _plane_interval(pixels) | spacing_from(**steps),
                tuple(channel.get("Name", "") for channel in pixels.iterfind("{*}Channel")),
                image.findtext("{*}Description", ""),
            )
        )
    return images


def metadata_file(xml: str) -> str:
    """Return the name of the file that a document refers to for its content, or nothing."""
    match = re.search(r"""BinaryOnly\s[^>]*MetadataFile=(["'])(.*?)\1""", xml)
    return html.unescape(match[2]) if match else ""


def _plane_interval(pixels: ElementTree.Element) -> dict[str, float]:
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


def describe(image: Acquisition, dtype_name: str) -> bytes:
    """Write the document for an image whose planes follow each other in the order of its axes."""
    sizes, samples = image.sizes, image.sizes.get("S", 1)
    leading = without(image.axes, PLANE_AXES)
    counts = {axis: sizes.get(axis, 1) for axis in "XYZCT"}
    root = ElementTree.Element("OME", xmlns=_NAMESPACE, Creator=SOFTWARE)
    element = _child(root, "Image", ID="Image:0", Name=image.name)
    if image.call:
        _child(element, "Description").text = _legal(image.call)
    pixels = _child(
        element,
        "Pixels",
        ID="Pixels:0",
        DimensionOrder="XY" + leading[::-1] + without("CZT", leading),
        Type=_TYPES.get(dtype_name, dtype_name),
        Interleaved="true" * (samples > 1),
        **{f"Size{axis}": n * samples if axis == "C" else n for axis, n in counts.items()},
        **{key: image.spacing.get(axis, "") for axis, key in _STEPS.items()},
    )
    for number, name in enumerate(image.channels or [""] * counts["C"]):
        _child(pixels, "Channel", ID=f"Channel:0:{number}", Name=name, SamplesPerPixel=samples)
    _child(pixels, "TiffData", IFD=0, PlaneCount=counts["Z"] * counts["C"] * counts["T"])
    # ASCII, as TIFF demands: other characters become references.
    document: bytes = ElementTree.tostring(root, "us-ascii")
    return b'<?xml version="1.0" encoding="UTF-8"?>' + document


def _child(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    """Add an element, with those of the attributes that are not empty."""
    texts = {key: _legal(str(value)) for key, value in attributes.items() if value != ""}
    return ElementTree.SubElement(parent, tag, texts)


def _legal(text: str) -> str:
    return re.sub(_NOT_IN_XML, "\N{REPLACEMENT CHARACTER}", text)
