"""A DataFrame as a table that sorts, copies and exports, and stays quick when it is long."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import Container, Widget
from psygnal import Signal
from qtpy.QtCore import QAbstractTableModel, QModelIndex, QSize, Qt
from qtpy.QtGui import QColor, QKeySequence
from qtpy.QtWidgets import QApplication, QTableView

from napari_acuity.core.arrays import Array
from napari_acuity.io.tables.writing import Row, table_text, write_table

_DIGITS = 5  # on screen only: copies and files hold them all
_ROWS_MEASURED = 30  # for the columns' widths
_WIDEST_COLUMN = 140  # pixels
_LEAST_HEIGHT = 90
_ROW_PADDING = 4
_SQUARE = 10

_Role = Qt.ItemDataRole
_ROOT = QModelIndex()


class _Model(QAbstractTableModel):
    """Provides the cells on screen from a frame's columns, in sorted order."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.frame = pd.DataFrame()
        self.headers: Mapping[str, tuple[str, str]] = {}
        self.colours: Mapping[tuple[str, str], str] = {}
        self.order: Array = np.arange(0)  # the frame's row for each row on screen
        self._columns: list[Any] = []
        self._numeric: list[bool] = []
        self._sorting = (-1, True)

    def replace(self, frame: pd.DataFrame, headers: Mapping[str, tuple[str, str]]) -> None:
        self.beginResetModel()
        self.headers, self._sorting = headers, (-1, True)
        self._hold(frame)
        self.order = np.arange(len(frame))
        self.endResetModel()

    def grow(self, frame: pd.DataFrame) -> None:
        if (had := self.frame.shape[1]) < frame.shape[1]:
            self.beginInsertColumns(_ROOT, had, frame.shape[1] - 1)
            self._hold(frame[: len(self.frame)])
            self.endInsertColumns()
        added = np.arange(len(self.frame), len(frame))
        self.beginInsertRows(_ROOT, int(added[0]), int(added[-1]))
        self._hold(frame)
        self.order = np.concatenate([self.order, added])
        self.endInsertRows()
        if self._sorting[0] >= 0:
            self._reorder()

    def change(self, frame: pd.DataFrame) -> None:
        self._hold(frame)
        self._reorder()

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order == Qt.SortOrder.AscendingOrder)
        self._reorder()

    def rowCount(self, parent: Any = _ROOT) -> int:  # noqa: N802
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Any = _ROOT) -> int:  # noqa: N802
        return 0 if parent.isValid() else len(self._columns)

    def data(self, index: Any, role: Any = _Role.DisplayRole) -> Any:
        if role == _Role.TextAlignmentRole and self._numeric[index.column()]:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role not in (_Role.DisplayRole, _Role.ToolTipRole, _Role.DecorationRole):
            return None
        value = self._columns[index.column()][self.order[index.row()]]
        if role == _Role.DecorationRole:
            colour = self.colours.get((self.frame.columns[index.column()], str(value)))
            return colour and QColor(colour)
        if pd.isna(value):
            return ""
        rounded = role == _Role.DisplayRole and isinstance(value, float | np.floating)
        return f"{value:.{_DIGITS}g}" if rounded else str(value)

    def headerData(self, section: int, orientation: Any, role: Any = _Role.DisplayRole) -> Any:  # noqa: N802
        if orientation != Qt.Orientation.Horizontal or section >= len(self._columns):
            return None
        name = str(self.frame.columns[section])
        title, tooltip = self.headers.get(name, (name, None))
        return {_Role.DisplayRole: title, _Role.ToolTipRole: tooltip}.get(role)

    def _hold(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self._columns = [column.array for _, column in frame.items()]
        self._numeric = [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]

    def _reorder(self) -> None:
        """Sort, with empty cells last, and keep the same rows selected."""
        column, ascending = self._sorting
        self.layoutAboutToBeChanged.emit()
        before, self.order = self.order, np.arange(len(self.frame))
        if 0 <= column < len(self._columns):
            values = pd.Series(self._columns[column])
            key = None if self._numeric[column] else _naturally
            self.order = values.sort_values(
                ascending=ascending, kind="stable", key=key
            ).index.values
        moved_to = np.argsort(self.order)[before]
        held = self.persistentIndexList()
        self.changePersistentIndexList(
            held, [self.index(int(moved_to[cell.row()]), cell.column()) for cell in held]
        )
        self.layoutChanged.emit()


class _View(QTableView):
    """Copies every selected row, where Qt would copy one cell."""

    def keyPressEvent(self, event: Any) -> None:  # noqa: N802
        if event.matches(QKeySequence.StandardKey.Copy):
            QApplication.clipboard().setText(self.text(self.selected_rows()))
        else:
            super().keyPressEvent(event)

    def selected_rows(self) -> list[int]:
        spans = self.selectionModel().selection()
        return sorted({row for span in spans for row in range(span.top(), span.bottom() + 1)})

    def text(self, rows: list[int]) -> str:
        model = self.model()
        frame = model.frame.iloc[model.order[rows] if rows else model.order]
        return table_text(_records(frame), "tsv", list(frame.columns))


class FrameTable(Container[Widget]):
    """A read-only table of a DataFrame.

    `colours` puts a coloured square beside some texts, given with the name of their column.

    Attributes
    ----------
    picked : psygnal.Signal
        Gives the position in `frame` of the row that was clicked, or reached with the keyboard.
    """

    picked = Signal(int)

    def __init__(self, colours: Mapping[tuple[str, str], str] | None = None) -> None:
        super().__init__(labels=False)
        self.margins = (0, 0, 0, 0)
        self.view = view = _View()
        self._model = _Model(view)
        self._model.colours = colours or {}
        view.setModel(self._model)
        view.setIconSize(QSize(_SQUARE, _SQUARE))
        view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        view.setMinimumHeight(_LEAST_HEIGHT)
        view.setWordWrap(False)
        view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        view.verticalHeader().hide()
        view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + _ROW_PADDING)
        header = view.horizontalHeader()
        header.setResizeContentsPrecision(_ROWS_MEASURED)
        header.setHighlightSections(False)
        header.setStretchLastSection(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        view.setSortingEnabled(True)
        view.clicked.connect(self._on_row)
        view.selectionModel().currentRowChanged.connect(self._on_row)
        self.native.layout().addWidget(view)

    @property
    def frame(self) -> pd.DataFrame:
        """The rows, in the order in which they were given."""
        return self._model.frame

    @property
    def selected(self) -> list[int]:
        """The positions in `frame` of the selected rows."""
        return [int(self._model.order[row]) for row in self.view.selected_rows()]

    def change_cells(self, frame: pd.DataFrame) -> None:
        """Show other values in the same rows and columns, and keep the selection."""
        self._model.change(frame)

    def set_frame(
        self, frame: pd.DataFrame, headers: Mapping[str, tuple[str, str]] | None = None
    ) -> None:
        """Show a frame. `headers` may give a column a title and a tooltip, for the screen only."""
        self._model.replace(frame, headers or {})
        self.view.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.view.resizeColumnsToContents()
        for column in range(frame.shape[1]):
            self.view.setColumnWidth(column, min(self.view.columnWidth(column), _WIDEST_COLUMN))

    def add_rows(self, rows: pd.DataFrame) -> None:
        """Add rows, and keep the sorting, the selection and the place scrolled to."""
        if rows.empty:
            return
        if self.frame.empty:
            self.set_frame(rows, self._model.headers)
        else:
            self._model.grow(pd.concat([self.frame, rows], ignore_index=True))

    def copy(self) -> None:
        """Put the selected rows on the clipboard, or all of them unless several are selected."""
        rows = self.view.selected_rows()
        QApplication.clipboard().setText(self.view.text(rows if len(rows) > 1 else []))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write all rows, sorted as on screen, as CSV, TSV or JSON."""
        write_table(path, _records(self.frame.iloc[self._model.order]), list(self.frame.columns))

    def _on_row(self, index: Any, _previous: Any = None) -> None:
        if index.isValid():
            self.picked.emit(int(self._model.order[index.row()]))


def _records(frame: pd.DataFrame) -> list[Row]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def _naturally(texts: pd.Series[Any]) -> pd.Series[Any]:
    """Make the key by which ``well 2`` comes before ``Well 10``."""
    lowered = texts.astype("string").str.casefold()
    return lowered.str.replace(r"\d+", lambda digits: digits[0].zfill(20), regex=True)
