"""A small plot of curves, in the viewer's theme, that can be clicked."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from magicgui.widgets import Container, Widget
from napari import Viewer
from napari.utils.theme import get_theme
from numpy.typing import ArrayLike
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy, QWidget

from napari_acuity.core.arrays import Array
from napari_acuity.plugin.controls.basic import unwrapped

# Okabe and Ito's colours: distinct to the colour-blind, and legible on both themes.
_COLOURS = ("#3d9fdb", "#009e73", "#cc79a7", "#d55e00")
_MARK_COLOUR = "#e69f00"
_FONT_SIZE = 8
_MOST_DOTS = 80  # more would merge into a thick line
_LOG_TICKS = 5
_LEAST_SIZE = (200, 120)  # pixels
_USUAL_SIZE = (3.0, 1.7)  # inches, at matplotlib's 100 pixels each


class CurvePlot(Container[Widget]):
    """Curves over one x axis, with a marked point and a cursor.

    Attributes
    ----------
    picked : psygnal.Signal
        Gives the number of the x value nearest to a click or a drag.
    """

    picked = Signal(int)

    def __init__(self, viewer: Viewer, tooltip: str = "") -> None:
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
        from matplotlib.figure import Figure

        super().__init__(labels=False)
        self.margins = (0, 0, 0, 0)
        self._viewer: Viewer = unwrapped(viewer)
        self._x: Array = np.empty(0)
        self.cursor: float | None = None
        self.figure = Figure(_USUAL_SIZE, layout="constrained")
        self.axes = self.figure.add_subplot()
        self.canvas: Any = FigureCanvasQTAgg(self.figure)  # type: ignore[no-untyped-call]
        self.canvas.setMinimumSize(*_LEAST_SIZE)
        self.canvas.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.canvas.setToolTip(tooltip)
        self.native.layout().addWidget(self.canvas)
        # A widget of its own, so that following a slider redraws no curve.
        self._cursor_line = QWidget(self.canvas)
        self._cursor_line.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.canvas.mpl_connect("draw_event", self._place_cursor)
        self.canvas.mpl_connect("button_press_event", self._on_mouse)
        self.canvas.mpl_connect("motion_notify_event", self._on_mouse)
        themed, repaint = self._viewer.events.theme, self._repaint
        themed.connect(repaint)
        self.native.destroyed.connect(lambda: themed.disconnect(repaint))
        self.draw([], {})

    def draw(
        self,
        x: ArrayLike,
        curves: Mapping[str, ArrayLike],
        x_label: str = "",
        y_label: str = "",
        *,
        mark: tuple[float, float] | None = None,
        level: float | None = None,
        log_x: bool = False,
    ) -> None:
        """Replace what is shown.

        Parameters
        ----------
        curves : mapping of str to array
            A y for each x, by the curve's name. Several curves get a legend.
        mark : (float, float), optional
            A point to highlight, such as the best.
        level : float, optional
            The height of a dashed line, such as a threshold.
        """
        axes = self.axes
        axes.clear()
        self._x = np.asarray(x, float)
        dots = "o" if len(self._x) <= _MOST_DOTS else ""
        axes.set_prop_cycle(color=_COLOURS)
        lines = [axes.plot(self._x, y, marker=dots, ms=3, lw=1.2)[0] for y in curves.values()]
        if len(lines) > 1:
            axes.legend(lines, [*map(_literal, curves)], fontsize=_FONT_SIZE, frameon=False)
        if level is not None:
            axes.axhline(level, color="grey", linestyle="--", lw=0.8)
        if mark is not None:
            axes.plot(*mark, marker="D", ms=6, color=_MARK_COLOUR, gid="mark")
        axes.margins(y=0.1)  # room for the mark
        if log_x:
            axes.set_xscale("log")  # whose own labels overlap in a narrow plot
            ticks = self._x[:: len(self._x) // _LOG_TICKS + 1]
            axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
            axes.set_xticks([], minor=True)
        elif np.array_equal(self._x, self._x.round()):
            axes.locator_params("x", integer=True)
        axes.set_xlabel(_literal(x_label), fontsize=_FONT_SIZE, labelpad=1)
        axes.set_ylabel(_literal(y_label), fontsize=_FONT_SIZE, labelpad=2)
        self._repaint()

    def set_cursor(self, x: float | None) -> None:
        """Put the vertical line at an x, or hide it."""
        self.cursor = x
        self._place_cursor()

    def _repaint(self) -> None:
        theme = get_theme(self._viewer.theme)
        background, ink = theme.background.as_hex(), theme.text.as_hex()
        axes = self.axes
        self.figure.set_facecolor(background)
        axes.set_facecolor(background)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(theme.secondary.as_hex())
        axes.tick_params(which="both", colors=ink, labelsize=_FONT_SIZE, length=2, pad=2)
        legend = axes.get_legend()
        texts = [] if legend is None else legend.get_texts()
        for axis in (axes.xaxis, axes.yaxis):
            texts = [*texts, axis.label, axis.get_offset_text()]
        for text in texts:
            text.set(color=ink, fontsize=_FONT_SIZE)
        self._cursor_line.setStyleSheet(f"background: {ink};")
        self.canvas.draw_idle()

    def _place_cursor(self, _: object = None) -> None:
        left, right = self.axes.get_xlim()
        shown = self.cursor is not None and len(self._x) > 0 and left <= self.cursor <= right
        self._cursor_line.setVisible(bool(shown))
        if shown:
            box, ratio = self.axes.bbox, self.canvas.device_pixel_ratio
            across = self.axes.get_xaxis_transform().transform([self.cursor or 0.0, 0])[0]
            top = self.figure.bbox.height - box.y1
            place = (round(value / ratio) for value in (across, top, ratio, box.height))
            self._cursor_line.setGeometry(*place)

    def _on_mouse(self, event: Any) -> None:
        if event.button == 1 and event.inaxes is not None and len(self._x) > 0:
            points = np.column_stack([self._x, np.zeros_like(self._x)])
            across = self.axes.get_xaxis_transform().transform(points)[:, 0]
            self.picked.emit(int(np.nanargmin(np.abs(across - event.x))))


def _literal(text: str) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")
