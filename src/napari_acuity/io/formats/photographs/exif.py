"""A camera's EXIF data: read from any photograph, and written to JPEG, PNG and TIFF."""

from __future__ import annotations

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from PIL import Image
from PIL.ExifTags import IFD, Base

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import warn

# The tags of the first directory that describe the photograph, and not the layout of its file.
_PHOTOGRAPH_TAGS = (Base.Make, Base.Model, Base.DateTime, Base.Artist, Base.Copyright)
_TAKEN_IN_TIFF = (Base.ImageDescription, Base.Software)  # a TIFF file uses these for itself
_RAW_SENSOR_TAGS = (Base.CFAPattern, Base.CompressedBitsPerPixel, IFD.Interop)
_LONGEST = 65533  # bytes in a JPEG segment
_UNREADABLE = (SyntaxError, ValueError, TypeError, OSError, KeyError, struct.error)
_TAG_BYTES = 12


@contextmanager
def _tolerant() -> Iterator[None]:
    """Carry on past EXIF data that cannot be parsed, which editors often leave."""
    with warnings.catch_warnings(action="ignore"), suppress(*_UNREADABLE):
        yield


def orientation_of(exif: bytes | None) -> int:
    """Return the orientation tag, or 1 (upright) if there is none."""
    if exif:
        with _tolerant():
            return int(_parsed(exif).get(Base.Orientation, 1))
    return 1


def exif_of_tiff(path: str | Path) -> bytes | None:
    """Return the EXIF data of a TIFF file, or of a raw file that is built like one."""
    with Path(path).open("rb") as file, _tolerant():
        head = file.read(8)
        order = "<" if head.startswith(b"II") else ">"
        if head[:2] not in (b"II", b"MM") or b"+" in head[2:4]:  # no camera writes BigTIFF
            return None
        tags = Image.Exif()
        tags.endian, tags.bigtiff = order, False
        tags.load_from_fp(file, struct.unpack(f"{order}I", head[4:])[0])
        kept = _describing_the_photograph(tags)
        if (
            Base.Make in kept
            or Base.Model in kept
            or Base.DateTimeOriginal in kept.get(IFD.Exif, ())
        ):
            return kept.tobytes()
    return None


def exif_for_output(image: Acquisition) -> bytes:
    """Return an image's EXIF data for a new file: upright, with its size, and with no thumbnail."""
    if not image.exif:
        return b""
    with _tolerant():
        original = _parsed(image.exif)
        tags = _describing_the_photograph(original)
        tags.update({tag: original[tag] for tag in _TAKEN_IN_TIFF if tag in original})
        tags[Base.Orientation] = 1
        if details := tags.get(IFD.Exif):
            details[Base.ExifImageHeight] = image.sizes["Y"]
            details[Base.ExifImageWidth] = image.sizes["X"]
            if len(tags.tobytes()) > _LONGEST:  # the maker note of a raw file holds previews
                details.pop(Base.MakerNote, None)
        if len(content := tags.tobytes()) <= _LONGEST:
            return content
    warn("The camera's EXIF data could not be interpreted, so it was not saved.")
    return b""


def add_exif_to_tiff(path: Path, image: Acquisition) -> None:
    """Add EXIF to a little-endian TIFF file. tifffile cannot write its directories.

    The new values go at the end of the file, with a longer copy of the first page's list of tags.
    """
    from PIL.TiffImagePlugin import ImageFileDirectory_v2

    if not (exif := exif_for_output(image)):
        return
    directory = ImageFileDirectory_v2(prefix=b"II")
    for tag, value in _describing_the_photograph(_parsed(exif)).items():
        directory[tag] = value
    directory[Base.Orientation] = 1
    with path.open("r+b") as file:
        file.seek(4)
        file.seek(*struct.unpack("<I", file.read(4)))
        (count,) = struct.unpack("<H", file.read(2))
        entries = [file.read(_TAG_BYTES) for _ in range(count)]
        next_page = file.read(4)
        end = file.seek(0, 2)
        added = directory.tobytes(end + end % 2)
        file.write(bytes(end % 2) + added + bytes(len(added) % 2))
        entries += [added[2 + n * _TAG_BYTES :][:_TAG_BYTES] for n in range(len(directory))]
        entries.sort(key=lambda entry: entry[1::-1])
        first_page = file.tell()
        file.write(struct.pack("<H", len(entries)) + b"".join(entries) + next_page)
        file.seek(4)
        file.write(struct.pack("<I", first_page))


def _parsed(exif: bytes) -> Image.Exif:
    tags = Image.Exif()
    tags.load(exif)
    return tags


def _describing_the_photograph(tags: Image.Exif) -> Image.Exif:
    kept = Image.Exif()
    kept.endian = tags.endian  # some maker notes are in the file's byte order
    kept.update({tag: tags[tag] for tag in _PHOTOGRAPH_TAGS if tag in tags})
    for group in (IFD.Exif, IFD.GPSInfo):
        values = {t: v for t, v in tags.get_ifd(group).items() if t not in _RAW_SENSOR_TAGS}
        if values:
            kept[group] = values
    return kept
