"""The formats that can be read, and which of them a file is in."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from napari_acuity.core.errors import FileError, warn
from napari_acuity.io.failures import decoding
from napari_acuity.io.series import Series


@dataclass(frozen=True)
class Format:
    """A format, and the module of this package whose ``list_series(path)`` reads it.

    Attributes
    ----------
    suffixes : str
        Its suffixes, separated by spaces.
    signature : bytes
        A regular expression for the first bytes of a file.
    needs_suffix : bool
        Whether other formats begin in the same way, so that only the suffix can identify it.
    """

    name: str
    module: str
    suffixes: str
    signature: bytes
    needs_suffix: bool = False


_PICTURES = "photographs.pictures"
_VIDEO = "sequences.video"
_PLANE_FORMATS = (
    Format("TIFF", "tiff.reading", ".tif .tiff .btf .tf8 .lsm", rb"II[*+]\0|MM\0[*+]"),
    Format("PNG", _PICTURES, ".png", rb"\x89PNG"),
    Format("JPEG", _PICTURES, ".jpg .jpeg", rb"\xff\xd8\xff"),
    Format("BMP", _PICTURES, ".bmp", rb"BM.{12}[\x0c-\x7c]\0\0\0"),
    Format("WebP", _PICTURES, ".webp", rb"RIFF....WEBP"),
)
_OTHER_PLANE_FORMATS = (
    Format(
        "camera raw",
        "photographs.camera_raw",
        ".3fr .arw .cr2 .cr3 .crw .dng .iiq .nef .nrw .orf .pef .raf .rw2 .rwl .srw",
        rb"II|MM|FUJIFILM|....ftypcrx",
        needs_suffix=True,
    ),
    Format("FITS", "sequences.fits", ".fits .fit .fts", rb"SIMPLE  ="),
    Format("MetaMorph STK", "tiff.reading", ".stk", rb"II\*\0|MM\0\*", needs_suffix=True),
)
# bioio's plugins identify files themselves. Some of these begin like TIFF or MP4, but those
# readers would find only a preview.
_BIOIO = Format(
    "another format", "microscopes.bioio_plugins", ".ims .lof .oib .oif .oir .sldy .vsi .zvi", b""
)
_MISLEADING_SUFFIXES = (".avif", ".heic")

FORMATS = (
    *_PLANE_FORMATS,
    *_OTHER_PLANE_FORMATS,
    Format("OME-XML", "tiff.reading", ".ome", rb"(\xef\xbb\xbf)?\s*<", needs_suffix=True),
    Format("ND2", "microscopes.nikon", ".nd2", rb"\xda\xce\xbe\x0a|\0\0\0\x0cjP  "),
    Format("CZI", "microscopes.zeiss", ".czi", rb"ZISRAWFILE"),
    Format("LIF", "microscopes.leica", ".lif", rb"\x70\0\0\0....\x2a"),
    Format(
        "DeltaVision", "microscopes.deltavision", ".dv .r3d", rb".{96}(\xa0\xc0|\xc0\xa0)", True
    ),
    Format("SER", "sequences.ser", ".ser", rb"LUCAM-RECORDER"),
    Format("GIF", "sequences.gif", ".gif", rb"GIF8[79]a"),
    Format("AVI", _VIDEO, ".avi", rb"RIFF....AVI "),
    Format("MP4 or MOV", _VIDEO, ".mp4 .mov", rb"....(ftyp|moov|mdat|wide|free|skip)"),
    Format("MKV or WebM", _VIDEO, ".mkv .webm", rb"\x1a\x45\xdf\xa3"),
)


def _suffixes(*formats: Format) -> tuple[str, ...]:
    return tuple(suffix for known in formats for suffix in known.suffixes.split())


SUFFIXES = _suffixes(*FORMATS, _BIOIO)
PLANE_SUFFIXES = _suffixes(*_PLANE_FORMATS, *_OTHER_PLANE_FORMATS)
"""The suffixes of the files that can be the planes in a folder."""

_SIGNATURE_BYTES = 128
_USUAL_SUFFIXES = _suffixes(*_PLANE_FORMATS)
_RAW_SUFFIXES = _suffixes(_OTHER_PLANE_FORMATS[0])


def is_zarr(path: Path) -> bool:
    """Tell whether a path is the folder of a Zarr group or array."""
    return any((path / name).is_file() for name in ("zarr.json", ".zgroup", ".zarray"))


def without_duplicates(files: Sequence[Path]) -> list[Path]:
    """Leave out a raw file that was also saved as a picture, and a companion beside its TIFFs.

    Examples
    --------
    >>> [path.name for path in without_duplicates([*map(Path, ["1.jpg", "1.nef", "2.nef"])])]
    ['1.jpg', '2.nef']
    """
    if not any(path.suffix.lower() in (*_RAW_SUFFIXES, ".ome") for path in files):
        return list(files)
    pictures = {path.with_suffix("") for path in files if path.suffix.lower() in _USUAL_SUFFIXES}
    return [
        path
        for path in files
        if not (path.suffix.lower() in _RAW_SUFFIXES and path.with_suffix("") in pictures)
        and not (path.suffix.lower() == ".ome" and pictures)
    ]


def main_kind(files: Sequence[Path]) -> list[Path]:
    """Choose a folder's TIFF files and pictures, unless it has more raw, FITS or STK files.

    Examples
    --------
    >>> [path.name for path in main_kind([*map(Path, ["1.nef", "2.nef", "fused.tif"])])]
    ['1.nef', '2.nef']
    """
    usual = [path for path in files if path.suffix.lower() in _USUAL_SUFFIXES]
    others = [path for path in files if path.suffix.lower() not in _USUAL_SUFFIXES]
    return others if len(others) > len(usual) else usual


def at_full_resolution(folder: Path) -> Path:
    """Return the subfolder with the full resolution of tiled NDTiff, and any other as it is."""
    inner = folder / "Full resolution"
    return inner if os.path.isfile(inner / "NDTiff.index") else folder  # noqa: PTH113, never raises


def format_of(path: Path) -> Format:
    """Identify a file by its content, and warn if its suffix says otherwise."""
    with decoding(path), path.open("rb") as file:
        start = file.read(_SIGNATURE_BYTES)
    if not start:
        raise FileError(f"{path} is empty; copy or export it again.")
    suffix = path.suffix.lower()
    if suffix in (*_suffixes(_BIOIO), *_MISLEADING_SUFFIXES):
        return _BIOIO
    claimed = next((known for known in FORMATS if suffix in _suffixes(known)), None)
    matching = [known for known in FORMATS if re.match(known.signature, start, re.DOTALL)]
    actual = next((known for known in matching if not known.needs_suffix), None)
    if claimed is None:
        return actual or _BIOIO
    if actual and claimed not in matching:
        warn(f"{path} is {actual.name} despite its suffix, and was read as such.")
        return actual
    if claimed in matching or claimed.name == "SER":  # capture programs put their own names first
        return claimed
    raise FileError(f"{path} is not {claimed.name} despite its suffix; export it again.")


def series_in(path: Path) -> list[Series]:
    """List the series of one file or Zarr folder. There is at least one."""
    module = "ome_zarr.reading" if path.is_dir() else format_of(path).module
    reader = import_module(f"napari_acuity.io.formats.{module}")
    with decoding(path):
        found: list[Series] = reader.list_series(path)
    if not found:
        raise FileError(f"{path} holds no image; choose another file.")
    return found
