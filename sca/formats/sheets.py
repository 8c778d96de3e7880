"""The cells of a workbook's sheet, as the person who made it sees them."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree.ElementTree import iterparse

from sca.formats.cells import Formula

Formulas = Mapping[tuple[int, int], Formula]  # by row and column, from 1


def sheet_rows(sheet: Any, formulas: Formulas | None = None) -> Iterator[tuple[int, list[Any]]]:
    """Each row with its number. `formulas` stand in for what is stored in their cells."""
    sheet.reset_dimensions()  # some programs record a wrong size, which would drop rows
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = list(map(_shown, row))
        if formulas:
            cells = [formulas.get((line, place), cell) for place, cell in enumerate(cells, 1)]
        yield line, cells


def _shown(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str):
        return value.strip()
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"  # 7, shown as 007
    return value


def uncalculated(sheet: Any, archive: zipfile.ZipFile) -> Formulas:
    """The formulas that have no result, which openpyxl does not tell from empty cells.

    A program that cannot calculate leaves the result out, or stores 0 and asks for a calculation.
    """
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
                    found[line, place] = Formula(f"={formula}")
            row.clear()
    return found
