"""How any widget shows a table of its own in the score dock."""

from __future__ import annotations

from typing import TYPE_CHECKING

from napari import Viewer

from napari_acuity.plugin.layers.inputs_and_results import LayerInput

if TYPE_CHECKING:
    import pandas as pd

    from napari_acuity.plugin.widgets.score.panel import ScorePanel
    from napari_acuity.plugin.widgets.score.widget import ScoreWidget


def score_dock(viewer: Viewer) -> ScoreWidget:
    """Return the viewer's Score widget. A new one opens as a tab behind the docks at the right."""
    from napari_acuity.plugin.widgets.score.widget import ScoreWidget

    docked = list(viewer.window.dock_widgets.values())
    for widget in docked:
        if isinstance(widget, ScoreWidget):
            return widget
    natives = [getattr(widget, "native", widget) for widget in docked]
    in_front = [native.parent() for native in natives if not native.visibleRegion().isEmpty()]
    opened: ScoreWidget
    _, opened = viewer.window.add_plugin_dock_widget(
        "napari-acuity", "Score sharpness", tabify=True
    )
    for dock in in_front:
        dock.raise_()
    return opened


def show_table(
    viewer: Viewer,
    frame: pd.DataFrame,
    source: LayerInput,
    *,
    plot: str | None = None,
    level: float | None = None,
    front: bool = True,
) -> ScorePanel:
    """Replace what the score dock shows.

    Parameters
    ----------
    frame : pandas.DataFrame
        With the columns ``T``, ``Z`` or ``C``, a click on a row goes to that plane of `source`.
    plot : str, optional
        A column to plot against Z or T, in which higher is better.
    level : float, optional
        A threshold to draw across the plot.
    front : bool
        Whether to bring the dock in front of the other tabs.
    """
    from napari_acuity.plugin.widgets.score.curve import Plottable

    widget = score_dock(viewer)
    widget.panel.begin({"": source}, [] if plot is None else [Plottable(plot)], level=level)
    widget.panel.add_rows(frame)
    widget.panel.finish()
    if front:
        widget.native.parent().show()
        widget.native.parent().raise_()
    return widget.panel
