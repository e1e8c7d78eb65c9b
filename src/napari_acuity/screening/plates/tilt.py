"""The tilt of a plate, from the best planes of its fields."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from napari_acuity.core.arrays import Array
from napari_acuity.core.errors import AcuityError, collect_warnings
from napari_acuity.screening.plates.layout import Plate

_FEWEST_WELLS = 4
_OUTLIER = 3.5  # deviations; such a well was focused on dust, or on floating cells
_MAD_TO_SIGMA = 1.4826
_LEAST_SCATTER = 0.02  # planes; no best plane is more precise
_CHANCE = 0.01  # that a level plate is called tilted, along each axis


@dataclass(frozen=True)
class Heights:
    """The best focus of each spot of a plate, measured from the first plane of its stack.

    Attributes
    ----------
    values : array
        In `unit`, and NaN where the stack has no peak inside it.
    step : float
        The distance between planes, in `unit`.
    """

    values: Array
    step: float
    unit: str

    @classmethod
    def of(cls, plate: Plate) -> Heights | None:
        """Find the heights, or None if no field has one."""
        planes = np.array([spot.field.best_z() for spot in plate.spots], float)
        known = np.flatnonzero(~np.isnan(planes))
        if not known.size:
            return None
        step = None
        with suppress(AcuityError), collect_warnings():  # the check has reported them
            step = plate.spots[known[0]].field.open().spacing.get("Z")
        return cls(planes * step, step, "µm") if step else cls(planes, 1, "planes")


def describe_tilt(plate: Plate, heights: Heights) -> str:
    """Fit a flat surface to the wells, and say how much it rises across and down the plate."""
    from scipy.special import stdtrit

    wells = defaultdict(list)
    for spot, height in zip(plate.spots, heights.values, strict=True):
        if plate.has_wells and not np.isnan(height):
            wells[spot.place].append(height)
    places = np.array(list(wells), float).reshape(-1, 2)
    axes = [axis for axis in (1, 0) if len(np.unique(places[:, axis])) > 1]
    terms = np.column_stack([np.ones(len(places)), places[:, axes]])
    if len(wells) < _FEWEST_WELLS or np.linalg.matrix_rank(terms) <= len(axes):
        return "Too few wells have a best plane inside their stack to show a tilt."
    values = np.array([np.median(own) for own in wells.values()])
    slopes, errors, scatter, freedom = _fit(terms, values, _LEAST_SCATTER * heights.step)
    names = (plate.row_names, plate.column_names)
    changes = []
    for axis, slope, error in zip(axes, slopes[1:], errors[1:], strict=True):
        first, last = int(places[:, axis].min()), int(places[:, axis].max())
        if abs(slope) > stdtrit(freedom, 1 - _CHANCE / 2) * error:
            changes.append(
                f"by {slope * (last - first):+.2f} {heights.unit} from "
                f"{('row', 'column')[axis]} {names[axis][first]} to {names[axis][last]}"
            )
    tilt = f"Tilt: the best focus moves {', and '.join(changes)}." if changes else "No tilt found."
    return f"{tilt} The wells lie about {scatter:.2f} {heights.unit} from a flat surface."


def _fit(terms: Array, values: Array, least: float) -> tuple[Array, Array, float, int]:
    """Return the coefficients, their standard errors, the scatter and the degrees of freedom."""
    kept = np.ones(len(values), bool)
    for _ in range(3):
        misfit = np.abs(values - terms @ np.linalg.lstsq(terms[kept], values[kept])[0])
        near = misfit <= _OUTLIER * max(_MAD_TO_SIGMA * np.median(misfit), least)
        if near.sum() > 2 * terms.shape[1]:
            kept = near
    terms, values = terms[kept], values[kept]
    slopes, freedom = np.linalg.lstsq(terms, values)[0], len(values) - terms.shape[1]
    scatter = max(float(np.sqrt(np.sum((values - terms @ slopes) ** 2) / freedom)), least)
    return slopes, scatter * np.sqrt(np.diag(np.linalg.pinv(terms.T @ terms))), scatter, freedom
