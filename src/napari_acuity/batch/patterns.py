"""Where each item's outputs go."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from napari_acuity.core.errors import InputError
from napari_acuity.io.formats.registry import SUFFIXES
from napari_acuity.io.reading import PathLike

NAME = "{name}"


@dataclass(frozen=True)
class Pattern:
    """An absolute path in which ``{name}`` stands for an item's name.

    Attributes
    ----------
    follows_result : bool
        Whether the suffix is only expected. A table is then saved as CSV, and an image as TIFF.

    Examples
    --------
    >>> pattern = Pattern.of("fused", "_depth.tif")
    >>> pattern.path("day 1/fly").relative_to(pattern.folder).as_posix()
    'day 1/fly_depth.tif'
    """

    text: str
    follows_result: bool = False

    @classmethod
    def of(cls, given: PathLike, ending: str) -> Pattern:
        """Take a pattern as it is, or make one from a folder and the ending of each name."""
        path = absolute(given)
        if NAME in str(path):
            return cls(str(path))
        if path.is_file() or (path.suffix.lower() in (*SUFFIXES, ".zarr", ".csv")):
            raise InputError(f"{given} is a file; give a folder, or a pattern with {NAME} in it.")
        return cls(str(path / f"{NAME}{ending}"))

    @property
    def folder(self) -> Path:
        """The folder that holds every item's output."""
        return Path(self.text.partition(NAME)[0] + "_").parent

    def path(self, name: str) -> Path:
        """Return an item's output."""
        return Path(self.text.replace(NAME, name))

    def choices(self, name: str) -> tuple[Path, ...]:
        """Return the paths that an item's output may get, with the expected one first."""
        path = self.path(name)
        if not self.follows_result:
            return (path,)
        return path, path.with_suffix(".tif" if path.suffix == ".csv" else ".csv")

    def matches(self, path: Path) -> bool:
        """Tell whether some name would give this path."""
        expression = ".+".join(map(re.escape, self.text.split(NAME)))
        return re.fullmatch(expression, str(path)) is not None


def patterns_for(
    outputs: Mapping[str, PathLike], suffixes: Mapping[str, str]
) -> dict[str, Pattern]:
    """Give each part its pattern. In a folder, each part after the first adds its name."""
    if not outputs:
        raise InputError("No output is given; name a folder for at least one part.")
    return {
        part: Pattern.of(given, f"_{part}" * (number > 0) + suffixes.get(part, ".tif"))
        for number, (part, given) in enumerate(outputs.items())
    }


def absolute(path: PathLike) -> Path:
    """Return a path that means the same to a worker, and keeps the names of its links."""
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100, resolve follows links
