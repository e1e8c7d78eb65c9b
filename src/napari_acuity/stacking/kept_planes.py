"""Decoded planes that are kept for a later pass over the stack."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.parallel.tiles import Window
from napari_acuity.core.source import Index, Source

_MOST_PLANES, _MOST_BYTES = 20, 2**27
_MOST_BYTES_OF_PROBES = 2**28  # these are freed before the fusion takes its own memory


class KeptPlanes:
    """Keeps all planes of a short stack. Of any other it keeps the probes, if they fit."""

    def __init__(self, axis: str, numbers: Sequence[int], bytes_per_plane: int) -> None:
        self._axis = axis
        self._planes: dict[tuple[int, int], Array] = {}
        self._wanted: Collection[int] = numbers
        self._is_whole = len(numbers) <= min(_MOST_PLANES, _MOST_BYTES / bytes_per_plane)
        if not self._is_whole:
            probes = [numbers[place] for place in probe_places(len(numbers))]
            fit = len(probes) * bytes_per_plane <= _MOST_BYTES_OF_PROBES
            self._wanted = probes if fit else ()

    def load(self, source: Source, index: Index, window: Window | None) -> Array:
        """Do as `Source.plane`."""
        if index[self._axis] not in self._wanted:
            return source.plane(index, window)
        if (key := (index[self._axis], index.get("C", 0))) not in self._planes:
            self._planes[key] = source.plane(index)
        return np.ascontiguousarray(self._planes[key][window or ()])

    def free_probes(self) -> None:
        """Keep nothing more, unless the whole stack is kept."""
        if not self._is_whole:
            self._wanted, self._planes = (), {}


def probe_places(count: int) -> list[int]:
    """Return the planes that stand for a stack: the first, the middle one and the last."""
    return sorted({0, count // 2, count - 1})
