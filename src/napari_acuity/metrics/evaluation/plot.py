"""The scatter plot of subjective scores against a metric's."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from napari_acuity.core.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANEL_INCHES = (4.5, 3.6)

_CURVE_POINTS = 400
_POINT_COLOUR, _OUTLIER_COLOUR = "#0072b2", "#d55e00"  # Okabe and Ito's, for the colour-blind


def draw_scatter(
    axes: Axes | None,
    predicted: Array,
    subjective: Array,
    curve: Callable[[Array], Array],
    outliers: Array | None,
) -> Axes:
    """Draw a point for each image, and the fitted curve. A new figure needs no display."""
    if axes is None:
        from matplotlib.figure import Figure

        axes = Figure(PANEL_INCHES, layout="constrained").add_subplot()
    marked = np.zeros(len(predicted), bool) if outliers is None else outliers
    axes.scatter(predicted[~marked], subjective[~marked], 14, _POINT_COLOUR, alpha=0.7, lw=0)
    if marked.any():
        points = predicted[marked], subjective[marked]
        axes.scatter(*points, s=20, c=_OUTLIER_COLOUR, marker="x", lw=1, label="outlier")
        axes.legend(frameon=False)
    x = np.linspace(np.nanmin(predicted), np.nanmax(predicted), _CURVE_POINTS)
    axes.plot(x, curve(x), color="black", lw=1.2)
    axes.spines[["top", "right"]].set_visible(False)
    return axes
