"""How trouble with a file reaches the user: as a `FileError` that names it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from napari_acuity.core.errors import AcuityError, FileError

MOST_PIXELS = 2**30  # of one plane: fifty times a 20-megapixel camera's
MOST_PLANES = 10**7  # of one file: more than a day of video at 100 frames a second
MOST_BYTES = 2**35  # of what is decoded at once: a plane of MOST_PIXELS in float64 RGBA


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Turn whatever a library raises about a file into a `FileError`."""
    try:
        yield
    except (AcuityError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise FileError(f"{path} does not exist; check the path.") from error
    except PermissionError as error:
        raise FileError(f"{path} may not be read; check its permissions.") from error
    except Exception as error:
        raise damaged(path, str(error).strip().rstrip(".") or type(error).__name__) from error


def damaged(path: Path, cause: str) -> FileError:
    """Make the error for a file that its format's rules do not allow."""
    return FileError(f"{path} is damaged or incomplete ({cause}); copy or export it again.")


def check_limits(path: Path, sizes: Mapping[str, int]) -> None:
    """Refuse the sizes that a header claims, by axis, before anything is allocated for them."""
    if min(sizes.values()) < 1:
        raise FileError(f"{path} holds no pixels; export it again.")
    height, width = sizes.get("Y", 1), sizes.get("X", 1)
    if height * width > MOST_PIXELS:
        raise FileError(
            f"{path} claims planes of {height} x {width} pixels, above the limit of "
            f"{MOST_PIXELS:,}; if it is not damaged, export a crop."
        )
    planes = math.prod(size for axis, size in sizes.items() if axis not in ("Y", "X", "S"))
    if planes > MOST_PLANES:
        raise FileError(
            f"{path} claims {planes:,} planes, above the limit of {MOST_PLANES:,}; "
            "if it is not damaged, export a part."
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
    """Join names for a message, counting those beyond the first few."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" * (len(words) > most))
