"""Cells that look like something else: truth values, errors, dates, formulas and codes."""

import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest

from sca import InputError, InputWarning
from sca.formats.recoveries import load_recoveries
from sca.formats.tables import read_table

COLUMNS = {"year": int, "catch": float}


@pytest.fixture
def book(tmp_path):
    def save(*rows, header=("year", "catch"), edits=(), merged=()):
        """`edits` are to the XML, for what openpyxl cannot write."""
        made = openpyxl.Workbook()
        for row in (header, *rows):
            made.active.append(row)
        for cells in merged:
            made.active.merge_cells(cells)
        made.save(tmp_path / "made.xlsx")
        path = tmp_path / "book.xlsx"
        with zipfile.ZipFile(tmp_path / "made.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                text = old.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
                for before, after in edits:
                    text = text.replace(before, after)
                new.writestr(name, text)
        return path

    return save


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (True, "'TRUE' is not a number"),
        (False, "'FALSE' is not a number"),
        ("#DIV/0!", "'#DIV/0!' is a spreadsheet's error"),
        ("#N/A", "is missing"),
        (date(2020, 3, 1), ".* is a date"),
        ("=100+51", "'=100.51' is a formula that was never calculated"),
    ],
)
def test_a_cell_that_is_no_number_is_refused(book, cell, cause):
    with pytest.raises(InputError, match=f"line 4: catch {cause}"):
        read_table(book([2001, 1], [2002, 0], [2003, cell]), COLUMNS)


def test_a_dataframes_truth_values_are_not_numbers():
    for catch in ([True, False], [1, True]):
        with pytest.raises(InputError, match=r"line 2: catch '(TRUE|FALSE)' is not a number"):
            read_table(pd.DataFrame({"year": [1, 2], "catch": catch}), COLUMNS)
    kept = read_table(pd.DataFrame({"kept": [True, 0, False, 1]}), {"kept": bool})["kept"]
    assert list(kept) == [True, False, False, True]


@pytest.mark.parametrize("row", [["=A2+1", "=B2"], ["#REF!"], ["#N/A"]])
def test_a_row_of_formulas_or_errors_does_not_vanish(book, row):
    with pytest.raises(InputError, match="line 3: year"):
        read_table(book([2001, 1], row), COLUMNS)


def test_an_error_or_a_formula_is_no_name_and_no_default(book):
    for cell in ("#REF!", "=A1"):
        with pytest.raises(InputError, match=r"line 2: catch .*(error|formula)"):
            read_table(book([2001, cell]), {"year": int}, {"catch": str})
    with pytest.raises(InputError, match="the header '=A1' is a formula"):
        read_table(book([2001, 1], header=["year", "=A1"]), {"year": int}, others="drop")


def test_a_column_that_is_not_read_may_hold_anything(book):
    path = book([2001, 1], [2002, 2], [2003, 3], [2004, "=1/0"], [2005, True])
    for others in ("keep", "drop"):
        assert len(read_table(path, {"year": int}, others=others)) == 5


def test_a_formula_gives_its_stored_result(book):
    def read(*edits):
        path = book([2001, "=100+51"], edits=edits)
        return read_table(path, COLUMNS, blank=["catch"])["catch"].item()

    assert read(("<v />", "<v>151</v>")) == 151
    assert pd.isna(read(('<c r="B2"', '<c r="B2" t="str"')))  # a result of no text
    assert read(("<v />", "<v>0</v>"), ('fullCalcOnLoad="1"', "")) == 0
    for edits in ([("<v />", "<v>0</v>")], [('<c r="B2"', '<c r="B2" t="str"'), ("<v />", "")]):
        with pytest.raises(InputError, match="never calculated"):  # XlsxWriter's, and R's
            read(*edits)


def test_a_merged_name_is_each_rows_and_a_merged_number_is_refused(book):
    rows = [[2001, 5, "male"], [2002, 6], [2003, 7]]
    path = book(*rows, header=["year", "catch", "sex"], merged=["C2:C3"])
    assert list(read_table(path, COLUMNS, {"sex": str})["sex"]) == ["male", "male", None]
    path = book([2001, 5], [2002], [2003, 7], merged=["B2:B3"])
    with pytest.raises(InputError, match="line 3: catch '5' is merged over several rows"):
        read_table(path, {"year": int}, {"catch": float})
    path = book([], [2001, 5], merged=["A1:A2", "B1:B2", "B3:B9"])
    assert read_table(path, COLUMNS).values.tolist() == [[2001, 5]]


def test_codes_keep_their_zeros(book):
    path = book([2001, "007"], [2002, 7], [2003, 12], header=["year", "vessel"])
    made = openpyxl.load_workbook(path)
    made.active["B4"].number_format = "000"
    made.save(path)
    for kind in (str, object):
        assert list(read_table(path, {"year": int, "vessel": kind}).vessel) == ["007", "7", "012"]
    assert list(read_table(path, {"year": int, "vessel": int}).vessel) == [7, 7, 12]


def test_tags_match_in_any_case_and_spacing_but_not_without_their_zeros():
    tags = ["AB 12", "007", "ab12", "7"]
    records = pd.DataFrame(
        {"tag": tags, "year": [2001, 2001, 2002, 2002], "released": [1, 1, 0, 0]}
    )
    with pytest.warns(InputWarning, match="'007' and '7' differ only in leading zeros"):
        rows = load_recoveries(records)
    assert rows[["released", "recovered"]].values.tolist() == [[2, 1]]
