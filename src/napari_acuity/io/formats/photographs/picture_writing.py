"""PNG and JPEG, which hold one plane. Calibration and the call go in a text field."""

from __future__ import annotations

import io
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from napari_acuity.core.arrays import Array
from napari_acuity.core.axes import PLANE_AXES
from napari_acuity.io.formats.output_planes import Outgoing
from napari_acuity.io.formats.photographs.exif import exif_for_output
from napari_acuity.io.record import SOFTWARE, Record

_WIDE_INTEGERS = ("int16", "int32", "uint32", "int64", "uint64")
_PNG_SUBSTITUTES = {"bool": "uint8", "int8": "uint8", **dict.fromkeys(_WIDE_INTEGERS, "uint16")}
_PNG_LEVEL = 3  # of zlib; the higher ones take several times as long for a few percent
_PNG_HEADER_BYTES = 33  # the signature and IHDR, after which our chunks go
_PNG_LARGEST_NUMBER = 2**31 - 1
_JPEG_QUALITY = 95
_JPEG_LONGEST_SIDE = 65500
_JPEG_LONGEST_COMMENT = 65533


def write_png(draft: Path, outgoing: Outgoing) -> None:
    """Write 8 or 16 bits, grey or colour. Pillow cannot write 16-bit colour."""
    image = outgoing.image
    content = imagecodecs.png_encode(_plane(outgoing.held_as(_PNG_SUBSTITUTES)), level=_PNG_LEVEL)
    chunks = _chunk(b"tEXt", f"{SOFTWARE}\0{Record.of(image).to_json()}".encode())
    if image.icc_profile:
        chunks += _chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(image.icc_profile))
    if exif := exif_for_output(image):
        chunks += _chunk(b"eXIf", exif.removeprefix(b"Exif\0\0"))
    per_metre = [1e6 / image.spacing.get(axis, np.inf) for axis in "XY"]
    if all(1 <= count <= _PNG_LARGEST_NUMBER for count in per_metre):
        chunks += _chunk(b"pHYs", struct.pack(">IIB", *map(round, per_metre), 1))
    draft.write_bytes(content[:_PNG_HEADER_BYTES] + chunks + content[_PNG_HEADER_BYTES:])


def write_jpeg(draft: Path, outgoing: Outgoing) -> None:
    """Write 8 bits at high quality, with colour at full resolution."""
    image = outgoing.image
    if image.dtype != np.uint8:
        raise outgoing.refusal(f"{image.dtype}", "convert it to uint8, or write OME-TIFF (.tif)")
    if max(image.sizes["Y"], image.sizes["X"]) > _JPEG_LONGEST_SIDE:
        raise outgoing.refusal(f"a side above {_JPEG_LONGEST_SIDE} pixels")
    plane = _plane(outgoing)
    if plane.ndim == 3 and (plane[..., 3:] < 255).any():
        raise outgoing.refusal("transparency", "write PNG")
    record = Record.of(image)
    if (excess := len(record.to_json()) - _JPEG_LONGEST_COMMENT) > 0:  # a long list of files
        record = replace(record, call=record.call[: -excess - 3] + "...")
    # Pillow does not notice when a write to a file is cut short, as it is on a full disk.
    content = io.BytesIO()
    Image.fromarray(plane[..., :3] if plane.ndim == 3 else plane).save(
        content,
        "JPEG",
        quality=_JPEG_QUALITY,
        subsampling="4:4:4",
        icc_profile=image.icc_profile,
        comment=record.to_json(),
        exif=exif_for_output(image),
    )
    draft.write_bytes(content.getvalue())


def _plane(outgoing: Outgoing) -> Array:
    image = outgoing.image
    if any(size > 1 for axis, size in image.sizes.items() if axis not in PLANE_AXES):
        raise outgoing.refusal(f"more than one plane, and the axes are {image.sizes}")
    if image.dtype.kind == "f":
        raise outgoing.refusal(
            f"{image.dtype}", "convert it to uint8 or uint16, or write OME-TIFF (.tif)"
        )
    (plane,) = outgoing.planes()
    return plane


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
