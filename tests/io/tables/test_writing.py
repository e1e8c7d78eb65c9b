import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_acuity import FileError
from napari_acuity.io.tables.writing import table_text, write_table


def parsed(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "\tx", "\rx", " =1+1"])
def test_a_name_that_a_spreadsheet_would_run_stays_text(name):
    assert parsed(table_text([{name: name, "q": -1.5}])) == [
        [f"'{name}", "q"],
        [f"'{name}", "-1.5"],
    ]


@given(
    st.text(st.sampled_from('ab,;"\r\n µ')).map("x{}".format),
    st.floats(allow_nan=False),
    st.integers(),
)
def test_cells_come_back_exactly(name, number, count):
    _, cells = parsed(table_text([{"name": name, "number": np.float64(number), "count": count}]))
    assert (cells[0], float(cells[1]), int(cells[2])) == (name, number, count)


def test_json_is_strict_and_has_a_version(tmp_path):
    rows = [{"file": "=a", "Z": np.uint8(2), "q": np.float32(0.1)}, {"Z": np.nan, "q": np.inf}]
    write_table(tmp_path / "t.JSON", rows)
    assert json.loads((tmp_path / "t.JSON").read_text()) == {
        "version": 1,
        "rows": [{"file": "=a", "Z": 2, "q": 0.1}, {"file": None, "Z": None, "q": None}],
    }


def test_only_a_file_that_needs_one_has_a_byte_order_mark(tmp_path):
    write_table(tmp_path / "plain.csv", [{"a": 1, "b": None}])
    write_table(tmp_path / "micro.tsv", [{"a": "µ", "b": 2}], ["b", "a"])
    assert (tmp_path / "plain.csv").read_bytes() == b"a,b\n1,\n"
    assert (tmp_path / "micro.tsv").read_bytes() == "b\ta\n2\tµ\n".encode("utf-8-sig")


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(FileError, match=r"\.csv"):
        write_table(tmp_path / "t.xlsx", [{"a": 1}])
    assert not list(tmp_path.iterdir())


def test_writing_needs_no_pandas():
    code = "import sys, napari_acuity.io.tables.writing; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
