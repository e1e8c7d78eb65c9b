"""OME-TIFF and ImageJ TIFF. Both are uncompressed, which is quickest to write and to browse."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_acuity.core.axes import PLANE_AXES, without
from napari_acuity.core.colours import display_colours, rgb_of
from napari_acuity.core.errors import warn
from napari_acuity.io.formats.output_planes import Outgoing
from napari_acuity.io.formats.photographs.exif import add_exif_to_tiff
from napari_acuity.io.formats.tiff.ome_description import describe
from napari_acuity.io.record import SOFTWARE, Record

_OME_SUBSTITUTES = {"float16": "float32", "int64": "int32", "uint64": "uint32"}
_IMAGEJ_SUBSTITUTES = {
    "bool": "uint8",
    "int8": "int16",
    **dict.fromkeys(("int32", "uint32", "int64", "uint64", "float16", "float64"), "float32"),
}
_CLASSIC_BYTES = 2**32 - 2**25  # what 32-bit offsets reach, minus room for descriptions
_TAG_BYTES = 256  # of each page, at most
_STEP_RANGE = (1e-5, 1e9)  # µm, within which a resolution fits TIFF's 32-bit fractions


def write_ome_tiff(draft: Path, outgoing: Outgoing) -> None:
    """Write the planes in the order of the image's axes."""
    outgoing = outgoing.held_as(_OME_SUBSTITUTES)
    image = outgoing.image
    if outgoing.dtype.kind == "b" and "S" in image.axes:
        outgoing = outgoing.held_as({"bool": "uint8"})
    resolution = _resolution(outgoing, per=1e4)
    with tifffile.TiffWriter(draft, bigtiff=_is_large(outgoing), ome=False) as tiff:
        tiff.write(
            outgoing.planes(),
            description=describe(image, outgoing.dtype.name),
            metadata=None,
            resolution=resolution,
            resolutionunit="centimeter" if resolution else None,
            **_layout(outgoing, without(image.axes, PLANE_AXES)),
        )
    _add_exif(draft, outgoing)


def write_imagej_tiff(draft: Path, outgoing: Outgoing) -> None:
    """Write a hyperstack, whose axes are always in the order TZC."""
    outgoing = outgoing.held_as(_IMAGEJ_SUBSTITUTES)
    image = outgoing.image
    if "S" in image.axes and outgoing.dtype != "uint8":
        raise outgoing.refusal(f"colour of {image.dtype}")
    resolution = _resolution(outgoing, per=1)
    layout = _layout(outgoing, "TZC")
    layout["shape"] = (*layout["shape"], 1)[:6]  # or a width of 1 is taken for the samples
    notes: dict[str, Any] = {
        "axes": "TZCYXS",
        "Info": Record.of(image).to_json(),
        "unit": "um" if resolution else "pixel",
    }
    if "Z" in image.spacing:
        notes |= {"spacing": image.spacing["Z"], "zunit": "um"}
    if "T" in image.spacing:
        notes["finterval"] = image.spacing["T"]
    if image.channels:
        notes["Labels"] = list(image.channels) * math.prod(layout["shape"][:2])
    if "S" not in image.axes and ({*image.colours} - {"#ffffff"} or "C" in image.axes):
        ramps = [
            np.outer(rgb_of(colour), np.arange(256) / 255) for colour in display_colours(image)
        ]
        tables = [np.rint(ramp).astype(np.uint8) for ramp in ramps]
        if len(tables) > 1:
            notes |= {"LUTs": tables, "mode": "composite"}
        else:  # ImageJ keeps the table of a single channel as the palette, for any type of pixel
            layout["colormap"] = tables[0] * np.uint16(257)
            layout["photometric"] = "palette" if outgoing.dtype == "uint8" else "minisblack"
    with tifffile.TiffWriter(draft, imagej=True) as tiff:
        # ImageJ has no BigTIFF. It reads a large stack as one page followed by raw planes.
        tiff.write(
            outgoing.planes("TZC"),
            metadata=notes,
            resolution=resolution,
            truncate=_is_large(outgoing),
            **layout,
        )
    _add_exif(draft, outgoing)


def _add_exif(draft: Path, outgoing: Outgoing) -> None:
    if outgoing.image.exif and _is_large(outgoing):
        warn(f"{outgoing.path} is larger than 4 GB, so the camera's EXIF data was not saved in it.")
    elif outgoing.image.exif:
        add_exif_to_tiff(draft, outgoing.image)


def _layout(outgoing: Outgoing, leading: str) -> dict[str, Any]:
    image = outgoing.image
    axes = leading + "YX" + "S" * ("S" in image.axes)
    return {
        "shape": tuple(image.sizes.get(axis, 1) for axis in axes),
        "dtype": outgoing.dtype,
        "photometric": "rgb" if "S" in axes else "minisblack",
        "planarconfig": "contig" if "S" in axes else None,
        "iccprofile": image.icc_profile,
        "software": SOFTWARE,
    }


def _resolution(outgoing: Outgoing, per: float) -> tuple[float, float] | None:
    """Return the pixels along X and Y in `per` µm, if both are known."""
    width, height = (outgoing.image.spacing.get(axis, 0) for axis in "XY")
    known = _STEP_RANGE[0] < min(width, height) and max(width, height) < _STEP_RANGE[1]
    return (per / width, per / height) if known else None


def _is_large(outgoing: Outgoing) -> bool:
    sizes = outgoing.image.sizes
    pages = math.prod(size for axis, size in sizes.items() if axis not in PLANE_AXES)
    return math.prod(sizes.values()) * outgoing.dtype.itemsize + pages * _TAG_BYTES > _CLASSIC_BYTES
