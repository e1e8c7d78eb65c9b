"""Write the OME-XML that describes an image."""

from __future__ import annotations

import re
from typing import Any
from xml.etree import ElementTree

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.axes import PLANE_AXES, without
from napari_acuity.core.colours import rgb_of
from napari_acuity.core.optics import Optics
from napari_acuity.io.formats.tiff.ome_xml import STEP_ATTRIBUTES
from napari_acuity.io.record import SOFTWARE, Record

_NAMESPACE = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
_TYPES = {"bool": "bit", "float32": "float", "float64": "double"}  # the rest are named as in NumPy
_MODES = {"widefield": "WideField", "confocal": "LaserScanningConfocalMicroscopy", "other": "Other"}
_NOT_IN_XML = "[\0-\b\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


def describe(image: Acquisition, dtype_name: str) -> bytes:
    """Write the document for an image whose planes follow each other in the order of its axes."""
    sizes, samples = image.sizes, image.sizes.get("S", 1)
    leading = without(image.axes, PLANE_AXES)
    counts = {axis: sizes.get(axis, 1) for axis in "XYZCT"}
    root = ElementTree.Element("OME", xmlns=_NAMESPACE, Creator=SOFTWARE)
    aperture, index = (_shared(image, name) for name in ("numerical_aperture", "immersion_index"))
    if aperture or index:
        instrument = _child(root, "Instrument", ID="Instrument:0")
        _child(instrument, "Objective", ID="Objective:0", LensNA=aperture)
    element = _child(root, "Image", ID="Image:0", Name=image.name)
    if image.call:
        _child(element, "Description").text = _legal(image.call)
    if aperture or index:
        _child(element, "InstrumentRef", ID="Instrument:0")
        _child(element, "ObjectiveSettings", ID="Objective:0", RefractiveIndex=index)
    pixels = _child(
        element,
        "Pixels",
        ID="Pixels:0",
        DimensionOrder="XY" + leading[::-1] + without("CZT", leading),
        Type=_TYPES.get(dtype_name, dtype_name),
        Interleaved="true" * (samples > 1),
        **{f"Size{axis}": n * samples if axis == "C" else n for axis, n in counts.items()},
        **{key: image.spacing.get(axis, "") for axis, key in STEP_ATTRIBUTES.items()},
    )
    for number in range(counts["C"]):
        attributes = _channel(image, number)
        _child(pixels, "Channel", ID=f"Channel:0:{number}", SamplesPerPixel=samples, **attributes)
    _child(pixels, "TiffData", IFD=0, PlaneCount=counts["Z"] * counts["C"] * counts["T"])
    _child(element, "AnnotationRef", ID="Annotation:0")
    annotations = _child(root, "StructuredAnnotations")
    ours = _child(annotations, "CommentAnnotation", ID="Annotation:0", Namespace=SOFTWARE)
    _child(ours, "Value").text = Record.of(image).to_json()
    # TIFF allows only ASCII here, so other characters become references.
    document: bytes = ElementTree.tostring(root, "us-ascii")
    return b'<?xml version="1.0" encoding="UTF-8"?>' + document


def _shared(image: Acquisition, name: str) -> Any:
    """Return a value of the optics that all channels share, since OME has only one objective."""
    values = {getattr(optics, name) for optics in image.optics} - {None}
    return values.pop() if len(values) == 1 else ""


def _channel(image: Acquisition, number: int) -> dict[str, object]:
    optics = image.optics[number] if image.optics else Optics()
    colour = image.colours[number] if image.colours else ""
    emission, excitation = optics.wavelength, optics.excitation_wavelength
    return {
        "Name": image.channels[number] if image.channels else "",
        "Color": int.from_bytes([*rgb_of(colour), 255], signed=True) if colour else "",
        "AcquisitionMode": _MODES.get(optics.modality or "", ""),
        "EmissionWavelength": f"{emission * 1000:g}" if emission else "",
        "ExcitationWavelength": f"{excitation * 1000:g}" if excitation else "",
    }


def _child(parent: ElementTree.Element, tag: str, **attributes: object) -> ElementTree.Element:
    """Add an element, with those of the attributes that are not empty."""
    texts = {key: _legal(str(value)) for key, value in attributes.items() if value != ""}
    return ElementTree.SubElement(parent, tag, texts)


def _legal(text: str) -> str:
    return re.sub(_NOT_IN_XML, "\N{REPLACEMENT CHARACTER}", text)
