"""The cells of a workbook's sheet, as the person who made it sees them."""

import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import iterparse

from sca.formats.cells import Unusable, is_number, to_text

Address = tuple[int, int]  # row and column, from 1
Row = tuple[int, list[Any]]  # a line number, and its cells

_UNCALCULATED = "is a formula that was never calculated; open the workbook, calculate and save it"
_MERGED = "is merged over several rows; unmerge it, and give each row its own value"
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')


def stored_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would drop rows
    for line, row in enumerate(sheet.iter_rows(), 1):
        yield line, list(map(_shown, row))


def shown_rows(sheet: Any, archive: zipfile.ZipFile) -> Iterator[Row]:
    """With the formulas and merged cells that openpyxl does not tell from empty cells."""
    formulas, merged = _uncalculated(sheet, archive), _merged(sheet, archive)
    spreading: dict[int, tuple[int, Any]] = {}  # by column, the last line and the value
    for line, cells in stored_rows(sheet):
        if formulas:
            cells = [formulas.get((line, place), cell) for place, cell in enumerate(cells, 1)]
        if any(cell not in ("", None) for cell in cells):
            spreading = {place: held for place, held in spreading.items() if line <= held[0]}
            for place, (_, value) in spreading.items():
                cells += [None] * (place - len(cells))
                cells[place - 1] = value
        for place, cell in enumerate(cells if merged else (), 1):
            if (last := merged.get((line, place))) and cell not in ("", None):
                # A name is that of each row, but a number may be their total.
                is_name = isinstance(cell, str) and not is_number(cell)
                spreading[place] = last, cell if is_name else Unusable(to_text(cell), _MERGED)
        yield line, cells


def _shown(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return value.strip()
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"  # 7, shown as 007
    return value


def _merged(sheet: Any, archive: zipfile.ZipFile) -> dict[Address, int]:
    """The last row of each merged range, by its first cell."""
    from openpyxl.utils import column_index_from_string

    return {
        (int(first), column_index_from_string(column.decode())): int(last)
        for column, first, last in _MERGE.findall(archive.read(sheet._worksheet_path))
    }


def _uncalculated(sheet: Any, archive: zipfile.ZipFile) -> dict[Address, Unusable]:
    """A program that cannot calculate leaves a result out, or stores 0 and asks for one."""
    from openpyxl.utils import coordinate_to_tuple

    if not re.search(rb"<(\w+:)?f[\s>/]", archive.read(sheet._worksheet_path)):
        return {}
    settings = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
    asks = re.search(rb'fullCalcOnLoad="(1|true)"', settings)
    found, line = {}, 0
    with archive.open(sheet._worksheet_path) as source:
        for _, row in iterparse(source):
            if row.tag.rpartition("}")[2] != "row":
                continue
            line, place = int(row.get("r", line + 1)), 0
            for cell in row:
                place = coordinate_to_tuple(name)[1] if (name := cell.get("r")) else place + 1
                formula, result = cell.findtext("{*}f"), cell.findtext("{*}v")
                empty_text = result == "" and cell.get("t") == "str"
                stored = (result or empty_text) and not (asks and result == "0")
                if formula is not None and not stored:
                    found[line, place] = Unusable(f"={formula}", _UNCALCULATED)
            row.clear()
    return found
