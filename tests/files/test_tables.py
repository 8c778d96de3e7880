import contextlib
import csv
import warnings
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sca import InputError, InputWarning
from sca.formats import grids
from sca.formats.results import to_csv
from sca.formats.tables import bin_columns, read_table, refuse_rows
from sca.formats.text import read_text

COLUMNS = {"fleet_name": str, "year": int, "catch": float}
CLEAN = "fleet_name,year,catch,se\nRivière,2009,1234.5,0.25\nbay,2010,0.1,\n"
RIGHT = {"fleet_name": ["Rivière", "bay"], "year": [2009, 2010], "catch": [1234.5, 0.1]}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def assert_right(frame):
    assert frame[list(RIGHT)].to_dict("list") == RIGHT
    np.testing.assert_array_equal(frame["se"], [0.25, np.nan])


FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "spaced thousands": CLEAN.replace("1234.5", "1\u202f234.5"),
    "headers": CLEAN.replace("fleet_name,year,catch", " Fleet Name , YEAR,Catch "),
    "title": "Catch by year, in tonnes,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "comments": CLEAN + "# checked, twice\n",
    "repeated header": CLEAN.replace("bay", "fleet_name,year,catch,se\nbay"),
    "row names": ',fleet_name,year,catch,se\n"1",Rivière,2009,1234.5,.25\n"2",bay,2010.0,1e-1,\n',
    **{f"missing {word}": CLEAN[:-1] + word for word in ("NA", "n/a", "#N/A", "NaN", ".", "-")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(saved, form):
    assert_right(read_table(saved(FORMS[form]), COLUMNS, {"se": float}))


def test_a_code_page_is_read_with_a_warning(saved):
    with pytest.warns(InputWarning, match="line 2.*Windows-1252"):
        assert_right(read_table(saved(CLEAN.encode("cp1252")), COLUMNS, {"se": float}))


@pytest.mark.filterwarnings("error")
def test_accents_in_comments_need_no_warning(saved):
    assert read_text(saved("1 # é\r\n".encode("cp1252") + "# è".encode())) == "1 # é\n# è"


def test_a_workbook_is_read_from_the_sheet_that_fits(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("catch")
    rows = [["Title"], [], [*COLUMNS, "se"], ["Rivière", 2009, 1234.5, "0.25"], ["bay", 2010, 0.1]]
    for row in rows:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    frame = read_table(path, COLUMNS, {"se": float})
    assert_right(frame)
    assert list(frame.index) == [4, 5]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="could each be the table"):
        read_table(path, COLUMNS, {"se": float})
    assert_right(read_table(f"{path}#catch", COLUMNS, {"se": float}))


def test_a_dataframe_gets_the_same_checks():
    frame = pd.DataFrame({**RIGHT, "SE": [0.25, None]})
    assert_right(read_table(frame.set_index("year"), COLUMNS, {"se": float}))
    with pytest.raises(InputError, match=r"my catch, line 2: year '2010\.5' is not a whole"):
        read_table(frame.assign(year=[2009, 2010.5]), COLUMNS, {"se": float}, name="my catch")


def test_rows_keep_their_lines_when_read_again(saved):
    path = saved("Title\n\n" + CLEAN.replace("bay", "\nbay"))
    frame = read_table(read_table(path, COLUMNS, others="keep"), COLUMNS, others="drop")
    with pytest.raises(InputError, match=r"table\.csv, line 6: 2010 is late$"):
        refuse_rows(frame, frame.year > 2009, lambda row: f"{row.year} is late")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        (b"\x89PNG\0\0\0\1\2", "not a text file"),
        (b"PK\x03\x04 cut short", "not an xlsx"),
        ("fleet_name,year,catch\n", "no rows"),
        ("fleet_name,year\na,1\n", "line 1: no column 'catch'"),
        ("fleet_name,year,catch,Catch\na,1,1,2\n", "the same one"),
        ("fleet_name,year,catch,see\na,1,1,2\n", "'see'; did you mean 'se'"),
        ("fleet_name,year,catch\na,1,1,5\n", "line 2: the cell '5' is under no header"),
        ("fleet_name,year,catch\na,1,NA\n", "line 2: catch is missing"),
        ("fleet_name,year,catch\na,1,1e999\n", "not a finite number"),
        ("fleet_name,year,catch\na,1,1_0\n", "not a number"),
        ('fleet_name,year,catch\na,1,"1,234"\n', "could be 1234 or 1.234"),
        ("fleet_name;year;catch\na;1;1.234\n", "could be 1.234 or 1234"),
        ("fleet_name;year;catch\na;2.000;1\n", "could be 2 or 2000"),
        ('year,catch,fleet_name\n1,1,"a\n2,2,b\n', "line 2: a quote opens"),
        ("a,1,2\nfleet_name,year,catch\na,1,1\n", "line 1: a row of numbers comes before"),
    ],
)
def test_bad_tables_name_the_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text), COLUMNS, {"se": float})


def test_other_cells_settle_an_ambiguous_number(saved):
    assert read_table(saved("x;y\n1.234;0,5\n"), {"x": float, "y": float}).x.item() == 1234
    assert read_table(saved("x;y\n1.234;0.5\n"), {"x": float, "y": float}).x.item() == 1.234


@pytest.mark.parametrize(
    "text",
    ["2020-03-25", "2020/3/25 14:00", "25/03/2020", "3/25/2020", "25.3.2020", "25-Mar-2020"],
)
def test_dates(saved, text):
    assert read_table(saved(f"day\n{text}\n"), {"day": date}).day.item().date() == date(2020, 3, 25)


def test_an_ambiguous_date_is_refused_unless_its_column_settles_it(saved):
    with pytest.raises(InputError, match="day or the month first"):
        read_table(saved("day\n01/02/2020\n"), {"day": date})
    assert read_table(saved("day\n01/02/2020\n13/02/2020"), {"day": date}).day.iloc[0].month == 2


def test_bins_of_a_wide_table(saved):
    frame = read_table(saved("year;a1;2,5;10+\n2000;1;;3\n"), {"year": int}, bins=True)
    assert bin_columns(frame) == [1, 2.5, 10]
    np.testing.assert_array_equal(frame[bin_columns(frame)], [[1, np.nan, 3]])


def test_limits(saved, monkeypatch):
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(saved(CLEAN), limit=10)
    monkeypatch.setattr(grids, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="past the limit"):
        read_table(saved(CLEAN), COLUMNS, {"se": float})


@settings(max_examples=100)
@given(
    st.text("=+-@#'\",;<b>$ NA1.é", min_size=1).filter(lambda text: text == text.rstrip()),
    st.floats(allow_nan=False, allow_infinity=False),
)
def test_what_is_written_is_read_back_exactly(tmp_path_factory, name, number):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    path.write_text(to_csv(pd.DataFrame({"name": [name], "x": [number]})), encoding="utf-8")
    assert list(csv.reader(path.read_text(encoding="utf-8").split("\n")))[1][0][0] not in "=+-@"
    assert read_table(path, {"x": float}, {"name": str}).values.tolist() == [[name, number]]


@settings(max_examples=200)
@given(st.integers(0, len(CLEAN)), st.integers(0, 5), st.binary(max_size=4))
def test_damage_gives_a_table_or_a_clear_error(tmp_path_factory, start, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(CLEAN.encode()[:start] + junk + CLEAN.encode()[start + cut :])
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert np.isfinite(read_table(path, COLUMNS, {"se": float}).catch).all()
