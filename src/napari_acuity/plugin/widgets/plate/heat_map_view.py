"""A plate's heat map, whose fields can be clicked or reached with the arrow keys."""

from __future__ import annotations

import html
from typing import Any

from magicgui.widgets import Container, Label, Widget
from psygnal import Signal
from qtpy.QtCore import QEvent, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QSizePolicy, QToolTip, QWidget

from napari_acuity.plugin.controls.basic import note
from napari_acuity.screening.plates.heat_maps import HeatMap

_MARGIN = 20  # pixels, for the names of rows and columns
_LEAST_HEIGHT = 170
_LEAST_NAME_DISTANCE = 15  # pixels; closer names are thinned out
_FONT_PIXELS = 10
_WELL_OUTLINE = QColor(128, 128, 128, 70)
_STEPS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class _Canvas(QWidget):
    """Draws the plate as large as it fits. Spots are known by their numbers in the plate."""

    def __init__(self, picked: Any) -> None:
        super().__init__()
        self.heat_map: HeatMap | None = None
        self.current = ""  # the name of the field that is outlined
        self._picked = picked
        self.setMinimumHeight(_LEAST_HEIGHT)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def box(self, left: float, top: float, width: float, height: float) -> QRectF:
        """Convert a rectangle from wells to pixels."""
        assert self.heat_map is not None
        plate = self.heat_map.plate
        margin, (rows, columns) = _MARGIN * plate.has_wells, plate.shape
        side = min((self.width() - margin - 1) / columns, (self.height() - margin - 1) / rows)
        return QRectF(margin + left * side, margin + top * side, width * side, height * side)

    def boxes(self) -> list[QRectF]:
        """Return the rectangle of each spot."""
        spots = self.heat_map.plate.spots if self.heat_map else ()
        return [self.box(spot.left, spot.top, spot.width, spot.height) for spot in spots]

    def paintEvent(self, _: Any) -> None:  # noqa: N802
        if self.heat_map is None:
            return
        plate, painter = self.heat_map.plate, QPainter(self)
        ink = self.palette().color(self.foregroundRole())
        painter.setPen(_WELL_OUTLINE)
        for row in range(len(plate.row_names)):
            for column in range(plate.shape[1]):
                painter.drawRect(self.box(column, row, 1, 1))
        boxes = self.boxes()
        for box, colour in zip(boxes, self.heat_map.colours, strict=True):
            painter.fillRect(box, QColor(colour))
        painter.setPen(QPen(ink, 2))
        self._draw_names(painter, plate.row_names, plate.column_names)
        if (number := self._current_number()) is not None:
            painter.drawRect(boxes[number])
        painter.end()

    def mousePressEvent(self, event: Any) -> None:  # noqa: N802
        number = self._spot_at(event.position())
        if number is not None and event.button() == Qt.MouseButton.LeftButton:
            self._picked.emit(number)

    def keyPressEvent(self, event: Any) -> None:  # noqa: N802
        number = self._current_number()
        if number is None or event.key() not in _STEPS:
            super().keyPressEvent(event)
            return
        (x, y), centres = _STEPS[event.key()], [box.center() for box in self.boxes()]
        ahead = []
        for other, centre in enumerate(centres):
            move = centre - centres[number]
            along, aside = move.x() * x + move.y() * y, abs(move.x() * y + move.y() * x)
            if along > 0.5:
                ahead.append((along + 2 * aside, other))
        if ahead:
            self._picked.emit(min(ahead)[1])

    def event(self, event: Any) -> bool:
        if event.type() != QEvent.Type.ToolTip or self.heat_map is None:
            return bool(super().event(event))
        number = self._spot_at(QPointF(event.pos()))
        text = "" if number is None else f"<p>{html.escape(self.heat_map.texts[number])}</p>"
        QToolTip.showText(event.globalPos(), text, self)
        return True

    def _spot_at(self, point: QPointF) -> int | None:
        return next((n for n, box in enumerate(self.boxes()) if box.contains(point)), None)

    def _current_number(self) -> int | None:
        spots = self.heat_map.plate.spots if self.heat_map else ()
        return next((n for n, spot in enumerate(spots) if spot.field.name == self.current), None)

    def _draw_names(self, painter: QPainter, rows: list[str], columns: list[str]) -> None:
        font = painter.font()
        font.setPixelSize(_FONT_PIXELS)
        painter.setFont(font)
        every = 1 + int(_LEAST_NAME_DISTANCE / max(self.box(0, 0, 1, 1).width(), 1))
        for is_row, names in ((True, rows), (False, columns)):
            for number in range(0, len(names), every):
                middle = self.box(number, number, 1, 1).center()
                place = QRectF(0, 0, _MARGIN, _MARGIN)
                x, y = (_MARGIN / 2, middle.y()) if is_row else (middle.x(), _MARGIN / 2)
                place.moveCenter(QPointF(x, y))
                painter.drawText(place, Qt.AlignmentFlag.AlignCenter, names[number])


class HeatMapView(Container[Widget]):
    """A heat map over its legend and its note.

    Attributes
    ----------
    picked : psygnal.Signal
        Gives the number of the spot that was chosen.
    """

    picked = Signal(int)

    def __init__(self) -> None:
        self.legend, self.note = Label(), note()
        self.legend.native.setWordWrap(True)
        self.legend.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        super().__init__(widgets=[self.legend, self.note], labels=False)
        self.margins = (0, 0, 0, 0)
        self.canvas = _Canvas(self.picked)
        self.native.layout().insertWidget(0, self.canvas, 1)
        self.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def draw(self, heat_map: HeatMap | None, current: str = "") -> None:
        """Show a heat map or nothing, and outline the field with the name `current`."""
        self.canvas.heat_map, self.canvas.current = heat_map, current
        self.legend.value = " &nbsp;".join(
            f'<span style="color: {colour}">■</span>&nbsp;{meaning.replace(" ", "&nbsp;")}'
            for colour, meaning in (heat_map.legend if heat_map else ())
        )
        self.note.value = heat_map.note if heat_map else ""
        self.note.visible = bool(self.note.value)
        self.canvas.update()
