"""The formats that can be read, and which of them a file is in."""

from __future__ import annotations

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import decoding
from napari_acuity.io.series import Series


@dataclass(frozen=True)
class Format:
    """A format, and the module of this package whose ``list_series(path)`` reads it."""

    name: str
    module: str
    suffixes: tuple[str, ...]
    signature: bytes  # a regular expression for the file's first bytes


FORMATS = (
    Format(
        "TIFF",
        "tiff.reading",
        (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk"),
        rb"II[*+]\0|MM\0[*+]",
    ),
    Format("PNG", "photographs.pictures", (".png",), rb"\x89PNG"),
    Format("JPEG", "photographs.pictures", (".jpg", ".jpeg"), rb"\xff\xd8\xff"),
    Format("BMP", "photographs.pictures", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0\0\0"),
    Format("WebP", "photographs.pictures", (".webp",), rb"RIFF....WEBP"),
    Format("ND2", "microscopes.nikon", (".nd2",), rb"\xda\xce\xbe\x0a|\0\0\0\x0cjP  "),
    Format("CZI", "microscopes.zeiss", (".czi",), rb"ZISRAWFILE"),
    Format("LIF", "microscopes.leica", (".lif",), rb"\x70\0\0\0....\x2a"),
    Format("SER", "sequences.ser", (".ser",), rb"LUCAM-RECORDER"),
    Format("AVI", "sequences.video", (".avi",), rb"RIFF....AVI "),
    Format(
        "MP4 or MOV", "sequences.video", (".mp4", ".mov"), rb"....(ftyp|moov|mdat|wide|free|skip)"
    ),
)
SUFFIXES = tuple(suffix for known in FORMATS for suffix in known.suffixes)
PLANE_SUFFIXES = tuple(
    suffix
    for known in FORMATS
    if known.module in ("tiff.reading", "photographs.pictures")
    for suffix in known.suffixes
)
"""The suffixes of the files that count as a folder's planes."""

_SIGNATURE_BYTES = 32
# Cameras' raw files and HEIF begin like TIFF or MP4, but all that they would give is a preview.
_RAW_SUFFIXES = (".arw", ".avif", ".cr2", ".cr3", ".dng", ".heic", ".nef", ".pef", ".srw")


def is_zarr(path: Path) -> bool:
    """Tell whether a path is the folder of a Zarr group or array."""
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def format_of(path: Path) -> Format:
    """Identify a file by its content, and warn if its suffix says otherwise."""
    with decoding(path), path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    if not start:
        raise FileError(f"{path} is empty; copy or export it again.")
    claimed = next((known for known in FORMATS if path.suffix.lower() in known.suffixes), None)
    actual = next((f for f in FORMATS if re.match(f.signature, start, re.DOTALL)), None)
    if claimed and actual:
        if claimed is not actual:
            warn(f"{path} is {actual.name} despite its suffix, and was read as such.")
        return actual
    if claimed and claimed.name == "SER":  # capture programs put their own names first
        return claimed
    if claimed:
        raise FileError(f"{path} is not {claimed.name} despite its suffix; export it again.")
    if actual and path.suffix.lower() not in _RAW_SUFFIXES:
        return actual
    raise FileError(
        f"{path} is in no format that can be read; convert it to one of "
        f"{', '.join(known.name for known in FORMATS)} or OME-Zarr."
    )


def series_in(path: Path) -> list[Series]:
    """List the series of one file or Zarr folder. There is at least one."""
    module = "ome_zarr.reading" if path.is_dir() else format_of(path).module
    reader = import_module(f"napari_acuity.io.formats.{module}")
    with decoding(path):
        found: list[Series] = reader.list_series(path)
    if not found:
        raise FileError(f"{path} holds no image; choose another file.")
    return found
