import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from napari_acuity.plugin.controls.table import FrameTable

UP, DOWN = Qt.SortOrder.AscendingOrder, Qt.SortOrder.DescendingOrder


@pytest.fixture
def table(qtbot):
    table = FrameTable()
    qtbot.addWidget(table.native)
    names = ["well 10", "=cmd", "Well 2", None]
    table.set_frame(pd.DataFrame({"name": names, "q": [10.0, np.nan, 9.123456789, -1.0]}))
    table.show()
    return table


def column(table, number):
    model = table.view.model()
    return [model.index(row, number).data() for row in range(model.rowCount())]


def test_numbers_sort_as_numbers_names_naturally_and_gaps_last(table):
    table.view.sortByColumn(1, UP)
    assert column(table, 1) == ["-1", "9.1235", "10", ""]
    table.view.sortByColumn(1, DOWN)
    assert column(table, 1) == ["10", "9.1235", "-1", ""]
    table.view.sortByColumn(0, UP)
    assert column(table, 0) == ["=cmd", "Well 2", "well 10", ""]


def test_a_click_and_the_arrow_keys_name_the_frames_row(table, qtbot):
    picked = []
    table.picked.connect(lambda row: picked.append(row))
    table.view.sortByColumn(1, UP)
    first = table.view.visualRect(table.view.model().index(0, 1)).center()
    qtbot.mouseClick(table.view.viewport(), Qt.MouseButton.LeftButton, pos=first)
    assert picked[-1] == 3
    qtbot.keyClick(table.view, Qt.Key.Key_Down)
    assert picked[-1] == 2


@pytest.mark.parametrize("more", [{}, {"note": ["a new column"]}])
def test_new_rows_keep_the_sorting_and_the_selection(table, more):
    table.view.sortByColumn(1, DOWN)
    table.view.selectRow(1)
    table.add_rows(pd.DataFrame({"name": ["new"], "q": [50.0], **more}))
    assert column(table, 1) == ["50", "10", "9.1235", "-1", ""]
    assert table.view.selected_rows() == [2]
    assert table.view.model().columnCount() == 2 + len(more)


def test_copies_and_files_are_sorted_exact_and_safe(table, qtbot, tmp_path):
    table.view.sortByColumn(1, UP)
    table.export(tmp_path / "t.csv")
    whole = "name,q\n,-1.0\nWell 2,9.123456789\nwell 10,10.0\n'=cmd,\n"
    assert (tmp_path / "t.csv").read_text() == whole
    table.view.selectRow(1)
    table.copy()
    assert QApplication.clipboard().text() == whole.replace(",", "\t")
    qtbot.keyClick(table.view, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text() == "name\tq\nWell 2\t9.123456789\n"


def test_a_long_table_reads_only_the_cells_on_screen(table, monkeypatch):
    model, rows_read = type(table.view.model()), set()
    data = model.data
    monkeypatch.setattr(
        model, "data", lambda self, cell, role: rows_read.add(cell.row()) or data(self, cell, role)
    )
    long = FrameTable()
    long.set_frame(pd.DataFrame({"Z": range(10_000), "q": np.sin(np.arange(10_000))}))
    long.view.sortByColumn(1, DOWN)
    long.view.selectAll()
    long.native.grab()
    assert 0 < len(rows_read) < 200
