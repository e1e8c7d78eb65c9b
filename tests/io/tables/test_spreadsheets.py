import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_acuity import AcuityWarning, FileError
from napari_acuity.io.tables.cell_numbers import readings
from napari_acuity.io.tables.spreadsheets import read_sheet
from napari_acuity.io.tables.writing import write_table

PLAIN = "file,dmos,q\ncafé.png,12.5,-0.25\nb.png,40,1234.5\n"
EUROPEAN = "file;dmos;q\ncafé.png;12,5;-0,25\nb.png;40;1.234,5\n"
FORMS = {
    "plain": PLAIN.encode(),
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "utf-32": PLAIN.encode("utf-32"),
    "tabs in utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "crlf": PLAIN.replace("\n", "\r\n").encode(),
    "cr": PLAIN.replace("\n", "\r").encode(),
    "decimal commas": EUROPEAN.encode(),
    "sep line": f"sep=;\n{EUROPEAN}".encode(),
    "quoted commas": 'file,dmos,q\ncafé.png,"12,5","-0,25"\nb.png,40,"1 234,5"\n'.encode(),
    "title": f"DMOS, by image\nRaters: 29;;\n\n{EUROPEAN}".encode(),
    "title that names the column": f"DMOS, blur study\n{PLAIN}".encode(),
    "empty rows and columns": PLAIN.replace("\n", ",,\n,,,\n\n,").encode().join([b",", b""]),
    "capitals and spaces": PLAIN.replace("file,dmos,q", " File , DMOS\xa0,Q").encode(),
    "repeated header": PLAIN.replace("b.png", "file,dmos,q\nb.png").encode(),
    "typeset": PLAIN.replace("-0.25", "−25%").replace("40", '="40"').encode(),
}


@pytest.fixture
def read(tmp_path):
    def sheet_of(content, **settings):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(tmp_path / "t.csv", ["mos", "dmos"], **settings)

    return sheet_of


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form):
    sheet = read(FORMS[form])
    assert sheet.texts("file") == ["café.png", "b.png"]
    assert (sheet.numbers("dmos"), sheet.numbers("q")) == ([12.5, 40], [-0.25, 1234.5])


def test_a_code_page_is_named_or_warned_of(read):
    with pytest.warns(AcuityWarning, match="--encoding"):
        assert read(PLAIN.encode("cp1252")).texts("file")[0] == "café.png"
    polish = PLAIN.replace("café", "łódź").encode("cp1250")
    assert read(polish, encoding="cp1250").texts("file")[0] == "łódź.png"


@pytest.mark.parametrize("footer", ["Total,52.5,1234.25", "Mean,26.25,617", "Exported on Monday"])
def test_a_footer_is_no_image(read, footer):
    with pytest.warns(AcuityWarning, match="line 4"):
        assert read(PLAIN + footer).numbers("dmos") == [12.5, 40]


def test_a_doubtful_number_follows_its_column_or_its_file_or_is_refused(read):
    assert read("mos;q\n1.5;1,234\n2;0,5\n").numbers("q") == [1.234, 0.5]
    assert read("mos;q\n1,5;1.234\n2;7\n").numbers("q") == [1234, 7]
    assert read("mos,q\n1,1.234\n2,7\n").numbers("q") == [1.234, 7]
    doubtful = "mos;q\n1;1.234\n2;7\n"
    with pytest.raises(FileError, match=r"line 2: '1.234'.*--decimal"):
        read(doubtful).numbers("q")
    assert read(doubtful, decimal=",").numbers("q") == [1234, 7]


def test_missing_values_are_nan(read):
    values = read("id,mos,q\n1,1,\n2,2,N/A\n3,3,#DIV/0!\n4,4,5\n").numbers("q")
    assert [math.isnan(value) for value in values] == [True, True, True, False]


def test_flags_take_words_and_numbers(read):
    sheet = read("id,mos,ok\n1,1,TRUE\n2,2,no\n3,3,1.0\n4,4,\n")
    assert sheet.flags("ok") == [True, False, True, False]
    with pytest.raises(FileError, match="line 3"):
        sheet.flags("mos")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mos,q\n1,2\n3,4o\n", "line 3: '4o' under q is not a number"),
        ("mos,q\n1,5,2,5\n", "line 2: there are 4 cells under 2 names"),
        ("mos,q,Q\n1,2,3\n", "2 columns named 'q'"),
        ("mos,h\n1,2\n", "no column 'q'; choose one of mos, h"),
        (b"PK\x03\x04....", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not readable text"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content).numbers("q")


def test_there_is_no_table_without_the_landmark(read):
    assert read("a,b\n1,2\n") is None
    assert read("") is None


def test_our_own_tables_come_back(tmp_path):
    write_table(tmp_path / "t.csv", [{"file": "=µ, a", "mos": -1e-7}])
    sheet = read_sheet(tmp_path / "t.csv", ["mos"])
    assert (sheet.texts("file"), sheet.numbers("mos")) == (["=µ, a"], [-1e-7])


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_reads_back_with_either_mark(value):
    assert readings(repr(value))["."] == value
    assert readings(repr(value).replace(".", ","))[","] == value
