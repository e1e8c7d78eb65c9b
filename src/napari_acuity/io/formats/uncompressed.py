"""Read uncompressed pixels directly from a file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import FileError
from napari_acuity.io.failures import damaged


@dataclass(frozen=True)
class Snapshot:
    """A file's state when it was opened. Offsets into it are valid only while it is unchanged."""

    path: Path
    size: int
    modified: int

    @classmethod
    def of(cls, path: Path) -> Snapshot:
        """Note a file's present state."""
        status = path.stat()
        return cls(path, status.st_size, status.st_mtime_ns)

    def check_reaches(self, end: int) -> None:
        """Refuse a file that is shorter than its header says."""
        if end > self.size:
            raise damaged(self.path, "it ends before its pixels do")

    def check_unchanged(self) -> None:
        """Refuse a file that has changed since it was opened."""
        if Snapshot.of(self.path) != self:
            raise FileError(f"{self.path} has changed since it was opened; open it again.")


@dataclass(frozen=True)
class RawBlocks:
    """Reads, by number, blocks of `count` values that follow each other from `offset` on."""

    file: Snapshot
    offset: int
    dtype: np.dtype[Any]
    count: int

    def check_holds(self, blocks: int) -> None:
        """Refuse a file that has fewer blocks."""
        self.file.check_reaches(self.start_of(blocks))

    def start_of(self, number: int) -> int:
        """Return a block's offset in the file."""
        return self.offset + number * self.count * self.dtype.itemsize

    def __call__(self, number: int) -> Array:
        """Read a block, as a flat array."""
        self.file.check_unchanged()
        return np.fromfile(self.file.path, self.dtype, self.count, offset=self.start_of(number))
