"""How much of each plane lies in each class of a map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.source import Source


def class_shares(labels: Acquisition, names: Sequence[str]) -> list[dict[str, float]]:
    """Return a row a plane: its position, and the share of its area under each class's name."""
    source = Source.of(labels)
    rows = []
    for index in source.indices():
        plane = source.plane(index)
        shares = {name: float(np.mean(plane == label)) for label, name in enumerate(names)}
        rows.append({**index, **shares})
    return rows
