"""How much of each plane lies in each class of a map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.source import Source


def class_fractions(labels: Acquisition, names: Sequence[str]) -> list[dict[str, float]]:
    """Return a row for each plane, with its position and the fraction of its area in each class."""
    source = Source.of(labels)
    rows = []
    for index in source.indices():
        plane = source.plane(index)
        fractions = {name: float(np.mean(plane == label)) for label, name in enumerate(names)}
        rows.append({**index, **fractions})
    return rows
