"""How trouble with a file reaches the user: as a `FileError` that names it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from napari_acuity.core.errors import AcuityError, FileError

MOST_PIXELS = 2**30  # of one plane: fifty times a 20-megapixel camera's
MOST_PLANES = 10**7  # of one file: more than a day of video at 100 frames a second
MOST_BYTES = 2**35  # of what is decoded at once: a plane of MOST_PIXELS in float64 RGBA

# The exceptions with which libraries report content that breaks a format's rules.
_DAMAGE = {"EOFError", "JSONDecodeError", "ParseError", "InvalidDataError", "SyntaxError"}
_DAMAGE |= {"TiffFileError", "LifFileError", "LibRawDataError", "LibRawIOError"}
_DECODERS = (
    "imagecodecs",
    "struct",
    "zarrista",
    "zlib",
)  # all exceptions of these modules mean damage
_UNSUPPORTED = re.compile(
    "not (yet )?(supported|implemented)|unsupported|cannot handle", re.IGNORECASE
)


@contextmanager
def decoding(path: Path, *damage: type[Exception]) -> Iterator[None]:
    """Turn any exception from reading a file into a `FileError` that names the file.

    `damage` lists further types of exception that mean, in this block, that the file is damaged.
    """
    try:
        yield
    except (AcuityError, MemoryError):
        raise
    except Exception as error:
        raise _explained(path, error, isinstance(error, damage)) from error


def _explained(path: Path, error: Exception, is_damage: bool) -> FileError:
    kind = type(error)
    cause = str(error).strip().rstrip(".") or kind.__name__
    if isinstance(error, FileNotFoundError):
        return FileError(f"{path} does not exist; check the path.")
    if isinstance(error, PermissionError):
        return FileError(f"{path} may not be read; check its permissions.")
    if isinstance(error, NotImplementedError | ImportError) or _UNSUPPORTED.search(cause):
        return unsupported(path, cause)
    if isinstance(error, OSError) and error.errno:
        return FileError(f"{path} could not be read ({error.strerror}); check the disk or network.")
    if is_damage or kind.__name__ in _DAMAGE or kind.__module__.startswith(_DECODERS):
        return damaged(path, cause)
    return FileError(
        f"{path} could not be read ({kind.__name__}: {cause}). If other programs open it, please "
        "report this as a bug in napari-acuity."
    )


def damaged(path: Path, cause: str) -> FileError:
    """Make the error for a file that is known to break the rules of its format."""
    return FileError(f"{path} is damaged or incomplete ({cause}); copy or export it again.")


def unsupported(path: Path, feature: str) -> FileError:
    """Make the error for a valid file that uses something that we cannot read."""
    return FileError(
        f"{path} uses a feature that cannot be read ({feature}); export it as OME-TIFF."
    )


def check_limits(path: Path, sizes: Mapping[str, int]) -> None:
    """Refuse a header that claims impossible sizes, before any memory is allocated for them."""
    if min(sizes.values()) < 1:
        raise FileError(f"{path} holds no pixels; export it again.")
    height, width = sizes.get("Y", 1), sizes.get("X", 1)
    if height * width > MOST_PIXELS:
        raise FileError(
            f"{path} claims planes of {height} x {width} pixels, above the limit of "
            f"{MOST_PIXELS:,}; export a crop."
        )
    planes = math.prod(size for axis, size in sizes.items() if axis not in ("Y", "X", "S"))
    if planes > MOST_PLANES:
        raise FileError(
            f"{path} claims {planes:,} planes, above the limit of {MOST_PLANES:,}; export a part."
        )


def import_extra(module: str, extra: str, path: Path) -> Any:
    """Import the library of an optional format, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise FileError(
            f"{path} needs {module.partition('.')[0]}, which cannot be imported ({error}); "
            f'install it with: pip install "napari-acuity[{extra}]"'
        ) from error


def listed(names: Iterable[object], most: int = 5) -> str:
    """Join the first few names for a message, and say how many more there are."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" * (len(words) > most))
