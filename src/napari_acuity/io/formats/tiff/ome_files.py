"""Find the OME-XML that describes a TIFF file, and the other files that it refers to."""

from __future__ import annotations

import html
import re
from pathlib import Path

from napari_acuity.core.errors import FileError, warn

_REFERENCE = re.compile(r"""UUID\s[^>]*?FileName=(["'])(.*?)\1[^>]*>\s*([^<\s]*)""")


def metadata_file(path: Path, xml: str) -> Path | None:
    """Return the file that describes an OME-TIFF which holds only pixels, if it is beside it."""
    match = re.search(r"""BinaryOnly\s[^>]*MetadataFile=(["'])(.*?)\1""", xml)
    if not match:
        return None
    other = path.with_name(Path(html.unescape(match[2])).name)
    if not other.is_file():
        warn(f"{path} is described in {other.name}, which is missing, so its axes are unknown.")
    return other if other != path and other.is_file() else None


def first_pixel_file(companion: Path, xml: str) -> Path:
    """Return the first TIFF file that a ``.companion.ome`` file refers to."""
    names = _referenced(xml)
    if not names:
        raise FileError(f"{companion} refers to no TIFF file; open the images themselves.")
    _check_present(companion, names)
    return companion.parent / next(iter(names))


def with_current_name(path: Path, xml: str) -> str:
    """Check that the files that `xml` refers to exist, and correct it if `path` was renamed.

    A file recognises itself by the UUID of its document. Micro-Manager writes none, so there the
    only file that is referred to, or the only one that is missing, must be this one.
    """
    names = _referenced(xml)
    own = re.search(r"""<(?:\w+:)?OME\s[^>]*?\bUUID=["']([^"']*)""", xml)
    if own:
        names = {name: uuid for name, uuid in names.items() if uuid != own[1]}
    elif names and path.name.lower() not in map(str.lower, names):
        missing = [name for name in names if len(names) == 1 or not (path.parent / name).is_file()]
        if len(missing) == 1:
            uuid = names.pop(missing[0])
            xml = re.sub(
                r"<(?:\w+:)?OME(?=\s)", lambda tag: f'{tag[0]} UUID="{uuid}"', xml, count=1
            )
    _check_present(path, {n: uuid for n, uuid in names.items() if n.lower() != path.name.lower()})
    return xml


def _referenced(xml: str) -> dict[str, str]:
    """Return the UUID of each file that a document refers to, by the file's name."""
    return {html.unescape(name): uuid for _, name, uuid in _REFERENCE.findall(xml)}


def _check_present(path: Path, names: dict[str, str]) -> None:
    for name in names:
        if not (path.parent / name).is_file():
            raise FileError(f"{path} refers to {name!r}, which is missing; copy it there too.")
