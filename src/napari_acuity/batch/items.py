"""`Item`: one input of a batch."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from napari_acuity.batch.file_states import stamp
from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.errors import collect_warnings, warn
from napari_acuity.io.reading import list_series, open_acquisition, open_series
from napari_acuity.io.series import Series

_LISTINGS_KEPT = 4  # a worker's threads may be on different files


@dataclass(frozen=True)
class Item:
    """One acquisition, by the paths from which any process can open it.

    Attributes
    ----------
    name : str
        Its place among the inputs, with ``/`` between folders and no suffix.
    series, series_name : int or None, str
        Its number and name in a file that holds several.
    pattern : str or None
        The user's rule for the names of its files.
    referred : frozenset of Path
        All files that it is read from, if its file refers to others.
    well, field : str, int or None
        Its place on a plate, as in `Acquisition`.
    listing : str
        Items with the same text here are series of one file, which is listed once for them all.
    """

    name: str
    paths: tuple[Path, ...]
    series: int | None = None
    series_name: str = ""
    pattern: str | None = None
    referred: frozenset[Path] = frozenset()
    well: str = ""
    field: int | None = None
    listing: str = ""

    @property
    def folder(self) -> Path:
        """The folder that holds all its paths."""
        return Path(os.path.commonpath([path.parent for path in self.paths]))

    @property
    def origin(self) -> Path:
        """Its file, or the folder of its files."""
        return self.folder if self.paths[1:] else self.paths[0]

    @property
    def contents(self) -> list[Path]:
        """The files and Zarr folders that it is read from.

        Of a plate this is only the item's own field, so the plate may grow during a batch.
        """
        if self.series_name and (own := self.paths[0] / self.series_name).is_dir():
            return [own]
        others = self.referred and self.referred - {path.resolve() for path in self.paths}
        return [*self.paths, *sorted(others - {*self.paths})]

    def open(self) -> Acquisition:
        """Read the headers. Pixels are read when they are used."""
        if not self.listing:
            image = open_acquisition(self.paths, self.series, self.pattern)
            is_placed = self.well or self.field is not None
            name = self.name.rpartition("/")[2]
            return (
                replace(image, name=name, well=self.well, field=self.field) if is_placed else image
            )
        (path,) = self.paths
        state = tuple(stamp(path)) if path.is_file() else ()
        found, messages = _listed(path, (self.listing, state))
        for message in messages:
            warn(message)
        return open_series(path, found, self.series)


@lru_cache(_LISTINGS_KEPT)
def _listed(path: Path, _version: object) -> tuple[list[Series], list[str]]:
    """List a file's series, and the warnings about it, once for each version in each process."""
    with collect_warnings() as messages:
        return list_series(path), messages
