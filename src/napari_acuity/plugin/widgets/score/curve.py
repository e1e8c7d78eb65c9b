"""The rows of a score table that make one curve, and what is said about it. Needs no viewer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from napari_acuity.core.acquisition import Acquisition
from napari_acuity.core.arrays import Array
from napari_acuity.metrics.best_plane import BestPlane, best_plane
from napari_acuity.screening.checker import BLUR, MAX_BLUR
from napari_acuity.screening.limits import sharpest_of

KEY_COLUMNS = ("layer", "T", "Z", "C", "label", "shape")
"""The columns that say what a row is about."""

_SURE = 0.7  # a perfect hill of five planes reaches this confidence


@dataclass(frozen=True)
class Plottable:
    """A column that can be plotted. `finds_focus` tells whether it is best in the focal plane."""

    name: str
    higher_is_better: bool = True
    finds_focus: bool = False


BLUR_CURVE = Plottable(BLUR, higher_is_better=False, finds_focus=True)


@dataclass(frozen=True)
class Curve:
    """A column's value for each plane along an axis, with the other key columns held fixed.

    Attributes
    ----------
    values : array
        NaN where the table has no row, or no score.
    limit : float or None
        The largest blur that is in focus, if this is a curve of the blur.
    """

    column: Plottable
    axis: str
    fixed: Mapping[str, Any]
    values: Array
    limit: float | None = None

    @classmethod
    def of(
        cls, frame: pd.DataFrame, column: Plottable, axis: str, at: Mapping[str, Any], length: int
    ) -> Curve:
        """Gather the curve that passes through the row with the keys `at`."""
        fixed = {key: value for key, value in at.items() if key != axis}
        chosen = frame[axis].notna()
        for key, value in fixed.items():
            chosen &= (frame[key] == value).fillna(False)
        rows = frame.loc[chosen]
        values = np.full(length, np.nan)
        values[rows[axis].to_numpy(int)] = rows[column.name].to_numpy(float, na_value=np.nan)
        limit = float(rows[MAX_BLUR].max()) if column == BLUR_CURVE and len(rows) else None
        return cls(column, axis, fixed, values, limit)

    @cached_property
    def best(self) -> BestPlane | None:
        """The peak, if there is one. Only a focus curve has to be more than noise."""
        merit = self.values if self.column.higher_is_better else -self.values
        if self.column == BLUR_CURVE:
            best = sharpest_of(self.values)
        else:
            best = best_plane(self.values, higher_is_better=self.column.higher_is_better)
        is_focus_curve = self.column.finds_focus and self.axis == "Z"
        if best or is_focus_curve or len(np.unique(merit[np.isfinite(merit)])) < 2:
            return best
        index = int(np.nanargmax(merit))
        return BestPlane(index, index, False, 0)

    @property
    def peak(self) -> tuple[float, float] | None:
        """The point to mark on the plot. Only focus can lie between planes."""
        if self.best is None:
            return None
        position = self.best.position if self.column.finds_focus else self.best.index
        return position, float(self.values[self.best.index])

    @property
    def halfway(self) -> float | None:
        """The value midway between the best and the worst."""
        known = self.values[np.isfinite(self.values)]
        return float(known.min() + known.max()) / 2 if len(known) else None

    def planes_beyond(self, threshold: float) -> list[int]:
        """List the planes that score as well as a threshold, or better."""
        sign = 1 if self.column.higher_is_better else -1
        planes: list[int] = np.flatnonzero(sign * self.values >= sign * threshold).tolist()
        return planes

    def title(self) -> str:
        """Name the axis and what is held fixed, as in ``Z (T 3, label 2)``."""
        held = [f"{v}" if key == "layer" else f"{key} {v}" for key, v in self.fixed.items()]
        return f"{self.axis} ({', '.join(held)})" if held else self.axis

    def verdict(self, acquisition: Acquisition) -> str:
        """Say where the best plane is, and whether focus was missed."""
        if self.best is None:
            return "There is no best plane: the scores are equal, or differ only as noise does."
        if not self.column.finds_focus:
            return f"Best at {self.axis} = {self.best.index}."
        text = f"Best at {self.axis} = {self.best.position:.2f}"
        if step := acquisition.spacing.get(self.axis):
            unit = "s" if self.axis == "T" else "µm"
            decimals = max(0, math.ceil(-math.log10(step / 100)))  # to 0.01 plane, as above
            text += f", {self.best.position * step:.{decimals}f} {unit} from the first plane"
        if self.axis == "Z" and self.best.confidence < _SURE:
            text += ". There are too few planes, or too much noise, to be sure"
        if not self.best.at_end:
            return f"{text}."
        if self.axis == "T":
            return f"{text}. The peak is at the end of the series."
        return f"{text}. The peak is at the end of the stack: focus was missed."


def keys_of(frame: pd.DataFrame, row: int) -> dict[str, Any]:
    """Return the key columns of the row at a position, without those that are empty there."""
    cells = {key: frame[key].iloc[row] for key in KEY_COLUMNS if key in frame}
    return {
        key: cell if isinstance(cell, str) else int(cell)
        for key, cell in cells.items()
        if not pd.isna(cell)
    }
