"""The rows of cells in a text file or a workbook, from the header down."""

import csv
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from sca.errors import InputError, suggest
from sca.formats.cells import fault_of, is_missing
from sca.formats.sheets import Row, shown_rows, stored_rows
from sca.formats.text import MAX_BYTES, decode, read_bytes

MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000
_TITLE_ROWS = 100  # how far down the header may be

Score = Callable[[list[Any]], int]  # how many of the expected columns a row names


@dataclass(frozen=True)
class RawTable:
    source: str
    header: tuple[int | None, list[Any]]
    rows: list[Row]
    separator: str | None = None


def read_grid(path: str | PathLike[str], score: Score) -> RawTable:
    """The table whose header scores best. `book.xlsx#name` chooses a sheet."""
    file, _, sheet = str(path).rpartition("#")
    if not file.lower().endswith((".xlsx", ".xlsm")):
        file, sheet = str(path), ""
    data = read_bytes(Path(file))
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, file, sheet, score)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or locked Excel file cannot be read; save it as xlsx or CSV", file)
    text = decode(data, file)
    ranks = {mark: _rank(_split(text[:1_000_000], mark, None), score) for mark in ",;\t|"}
    if max(ranks.values())[0][1] <= 1:  # columns may be lined up with spaces
        spaced = _rank(_split(text[:1_000_000], " ", None), score)
        if spaced[0][0] > max(ranks.values())[0][0]:
            ranks[" "] = spaced
    separator = max(ranks, key=lambda mark: ranks[mark][0])
    return _grid(file, _split(text, separator, file), ranks[separator][1], separator)


def _split(text: str, separator: str, file: str | None) -> Iterator[Row]:
    """Rows of text. Without a file to blame, this is a trial, and stops at broken quoting."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if file and reader.line_num > line:  # a cell of several lines, or a stray quote?
                _refuse_swallowed_rows(cells, separator, file, line)
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        if file:
            raise InputError("a cell is too long, or a quote is never closed", file, line) from None


def _refuse_swallowed_rows(cells: list[str], separator: str, file: str, line: int) -> None:
    for cell in cells:
        if any(part.count(separator) >= max(len(cells) - 1, 1) for part in cell.split("\n")[1:]):
            raise InputError("a quote opens here and takes in the rows below it", file, line)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are neither empty nor comments, without the empty cells at their ends."""
    for line, cells in rows:
        while cells and cells[-1] in ("", None):
            cells.pop()
        first = str(cells[0]) if cells else "#"
        alone = len(cells) <= 1 and not (is_missing(first) or (fault_of(first) and first[1] != "#"))
        if not (first.startswith("# ") or (first.startswith("#") and alone)):
            yield line, cells


def _rank(rows: Iterable[Row], score: Score) -> tuple[tuple[int, int], int]:
    """The merit of the row that is most like a header, and its line."""
    best = ((0, 0), 0)
    for line, cells in islice(_filled(rows), _TITLE_ROWS):
        cells = cells[:MAX_COLUMNS]
        words = sum(isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in cells)
        merit = (score(cells), words)
        if merit > best[0] or not best[1]:
            best = (merit, line)
    return best


def _grid(source: str, rows: Iterable[Row], header_line: int, separator: str | None) -> RawTable:
    kept: list[Row] = []
    width = 0
    for line, cells in _filled(rows):
        if line < header_line:
            if sum(_is_figure(cell) for cell in cells) > max(len(cells) / 2, 1):
                raise InputError("a row of numbers comes before any header", source, line)
            continue
        kept.append((line, cells))
        width = max(width, len(cells))
        if len(kept) > MAX_ROWS + 1 or width > MAX_COLUMNS or len(kept) * width > MAX_CELLS:
            raise InputError(
                f"the table is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns "
                f"or {MAX_CELLS:,} cells",
                source,
                line,
            )
    if not kept:
        raise InputError("the table is empty", source)
    header = kept[0]
    return RawTable(source, header, [row for row in kept if row[1] != header[1]], separator)


def _is_figure(cell: Any) -> bool:
    return str(cell).replace(".", "", 1).lstrip("-").isdigit()


def _read_workbook(data: bytes, file: str, sheet: str, score: Score) -> RawTable:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.filelist) > MAX_BYTES:
            raise InputError(f"unpacked, it is past the limit of {MAX_BYTES / 1e6:g} MB", file)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            if sheet and sheet not in names:
                raise InputError(f"there is no sheet {sheet!r}{suggest(sheet, names)}", file)
            ranks = {n: _rank(stored_rows(book[n]), score) for n in ([sheet] if sheet else names)}
            name = max(ranks, key=lambda n: ranks[n][0])
            fitting = [n for n in ranks if ranks[n][0][0] == ranks[name][0][0] > 0]
            if len(fitting) > 1:
                raise InputError(
                    f"the sheets {', '.join(map(repr, fitting))} could each be the table; "
                    f"choose one, as in {Path(file).name}#{name}",
                    file,
                )
            source = f"{file}#{name}" if len(names) > 1 else file
            return _grid(source, shown_rows(book[name], archive), ranks[name][1], None)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        raise InputError(f"this is not an xlsx workbook that can be read ({error})", file) from None
