"""The one reader of users' tables: CSV, TSV, xlsx or a DataFrame."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from functools import partial
from os import PathLike
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sca.errors import InputError, suggest
from sca.formats import cells
from sca.formats.grids import RawTable, read_grid

Table: TypeAlias = str | PathLike[str] | pd.DataFrame

_SHOWN = 10  # errors listed at once
_WHOLE = re.compile(r"-?(\d+|\d{1,12}\.0)")
_BIN = re.compile(r"(?:x|a|l|y|age|len|length|bin|year)?[ _]?(\d+(?:[.,]\d+)?)\+?", re.IGNORECASE)


def read_table(
    table: Table | RawTable,
    required: Mapping[str, type],
    optional: Mapping[str, type] | None = None,
    *,
    blank: Collection[str] = (),
    aliases: Mapping[str, Iterable[str]] | None = None,
    bins: bool = False,
    others: Literal["refuse", "drop", "keep"] = "refuse",
    empty: bool = False,
    name: str = "the table",
) -> pd.DataFrame:
    """A table with checked columns, indexed by line, with its path in `attrs["source"]`.

    A column's type is `float`, `int`, `str`, `bool`, `datetime.date`, or `object` for numbers if
    all cells are numbers and text if not, or if one is a code such as 007. Headers match in any
    case and spacing, or by `aliases`.
    Cells may be missing only in optional columns and those named in `blank`. They are then NaN,
    NaT or None, and a column of `int` or `bool` that has one comes as floats.

    With `bins`, columns headed by a number are kept, and labelled by it as a float. `others` says
    what becomes of the remaining columns, and `empty` allows a table with no rows. `name` stands
    for the path of a DataFrame, whose first row is line 1.
    """
    kinds: dict[Any, type] = {**required, **(optional or {})}
    known = _known(kinds, aliases)
    grid = table if isinstance(table, RawTable) else load_table(table, kinds, aliases, name)
    places = _place_columns(grid, kinds, known, required, bins, others)
    if not grid.rows and not empty:
        raise InputError("there are no rows under the header", grid.source, grid.header[0])

    lines = [line for line, _ in grid.rows]
    raw = {column: _column(grid, place) for column, place in places.items()}
    unread = {c for c in raw if c not in kinds and not isinstance(c, float)}
    kinds = {c: kinds.get(c, float if isinstance(c, float) else object) for c in raw}
    marks = _table_marks(grid, [raw[c] for c in raw if kinds[c] in (int, float, object)])
    columns, faults = {}, []
    for column, values in raw.items():
        needed = column in required and column not in blank
        columns[column], wrong = _convert(values, kinds[column], needed, marks)
        if wrong and column in unread:
            columns[column], wrong = _convert(values, str, needed, marks)[0], []
        title = f"column {column:g}" if isinstance(column, float) else column
        faults += [(lines[row], f"{title} {cause}") for row, cause in wrong]
    _raise(grid.source, sorted(faults, key=lambda fault: fault[0]))

    frame = pd.DataFrame(columns)
    frame.index = pd.Index(lines, name="line", dtype="int64")
    frame.attrs["source"] = grid.source
    return frame


def load_table(
    table: Table,
    columns: Collection[str],
    aliases: Mapping[str, Iterable[str]] | None = None,
    name: str = "the table",
) -> RawTable:
    """The cells under the header that names most of `columns`, for `read_table` to read often."""
    if isinstance(table, pd.DataFrame):
        return _frame_grid(table, name)
    if not isinstance(table, str | PathLike):
        raise InputError(f"{name} must be a path or a DataFrame, not {type(table).__name__}")
    known = _known(columns, aliases)
    return read_grid(table, lambda row: len({known.get(header_key(c)) for c in row} & {*columns}))


def refuse_rows(
    frame: pd.DataFrame, bad: ArrayLike, cause: str | Callable[[pd.Series], str]
) -> None:
    """Raise an error that names the lines where `bad` is true. `cause` may depend on the row."""
    rows = frame[np.asarray(bad, dtype=bool)]
    shown = rows.head(_SHOWN).astype(object).iterrows()
    faults = [(line, cause if isinstance(cause, str) else cause(row)) for line, row in shown]
    _raise(frame.attrs.get("source"), faults, len(rows))


def bin_columns(frame: pd.DataFrame) -> list[float]:
    """The labels of a wide table's bins, in the file's order."""
    return [column for column in frame.columns if isinstance(column, float)]


def header_key(header: object) -> str:
    """A header without its letter case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", "" if header is None else str(header)).casefold()
    return re.sub(r"[\W_]+", "", text) or text


def _known(columns: Iterable[str], aliases: Mapping[str, Iterable[str]] | None) -> dict[str, str]:
    others = {header_key(word): name for name, words in (aliases or {}).items() for word in words}
    return others | {header_key(name): name for name in columns}


def _raise(source: str | None, faults: list[tuple[int, str]], count: int = 0) -> None:
    errors = [InputError(cause, source, line) for line, cause in faults[:_SHOWN]]
    if (more := (count or len(faults)) - _SHOWN) > 0:
        errors.append(InputError(f"and {more:,} more"))
    InputError.raise_all(errors)


def _frame_grid(frame: pd.DataFrame, name: str) -> RawTable:
    was_read = frame.index.name == "line"
    lines = frame.index.tolist() if was_read else range(1, len(frame) + 1)
    source = frame.attrs.get("source", name) if was_read else name
    if not was_read and any(level and level not in frame for level in frame.index.names):
        frame = frame.reset_index()

    def plain(cell: Any) -> Any:
        if isinstance(cell, str):
            return cell.strip()
        return cell.item() if isinstance(cell, np.number | np.bool_) else cell

    values = np.where(frame.isna().to_numpy(bool), None, frame.to_numpy(object))
    rows = [(line, list(map(plain, row))) for line, row in zip(lines, values, strict=True)]
    filled = [row for row in rows if any(cell not in ("", None) for cell in row[1])]
    return RawTable(source, (None, list(map(plain, frame.columns))), filled)


def _column(grid: RawTable, place: int) -> list[Any]:
    """True and false come as the words that a CSV has, since Python takes them for 1 and 0."""
    column = (row[place] if place < len(row) else None for _, row in grid.rows)
    return [str(cell).upper() if isinstance(cell, bool) else cell for cell in column]


def _place_columns(
    grid: RawTable,
    kinds: Mapping[str, type],
    known: Mapping[str, str],
    required: Collection[str],
    bins: bool,
    others: str,
) -> dict[Any, int]:
    """Where each column that is kept stands in a row."""
    line, header = grid.header
    places: dict[Any, int] = {}
    faults, unknown = [], []
    for place, cell in enumerate(header):
        if cell in ("", None):
            continue
        title = cells.to_text(cell)
        if cause := cells.fault_of(cell):
            faults.append(f"the header {title[:40]!r} {cause}")
            continue
        column: Any = known.get(header_key(title))
        if column not in kinds:
            column = None
        if column is None and bins and (match := _BIN.fullmatch(title)):
            column = float(match[1].replace(",", "."))
        if column is None:
            unknown.append(title)
            if others != "keep":
                continue
            column = title
        if column in places:
            faults.append(f"the columns {header[places[column]]!r} and {title!r} are the same one")
        places[column] = place
    found = ", ".join(repr(cells.to_text(cell)[:40]) for cell in header[:20] if cell is not None)
    if missing := [column for column in required if column not in places]:
        faults.append(f"no column {' or '.join(map(repr, missing))}; the header has {found}")
    elif others == "refuse":
        faults += [f"nothing reads the column {t!r}{suggest(t, kinds)}" for t in unknown[:_SHOWN]]
    InputError.raise_all(InputError(fault, grid.source, line) for fault in faults)
    _refuse_stray_cells(grid)
    return places


def _refuse_stray_cells(grid: RawTable) -> None:
    """A cell under no header is the sign of a row that has slipped."""
    header = grid.header[1]
    unnamed = [place for place, cell in enumerate(header) if cell in ("", None) and place > 0]
    faults = []  # an unnamed first column holds the row names that R and pandas write
    for line, row in grid.rows:
        stray = [row[place] for place in unnamed if place < len(row)] + row[len(header) :]
        if stray := [cell for cell in stray if cell not in ("", None)]:
            faults.append((line, f"the cell {str(stray[0])[:40]!r} is under no header"))
    _raise(grid.source, faults)


def _table_marks(grid: RawTable, columns: list[list[Any]]) -> set[str]:
    """The decimal marks that the table may be using: one, unless it is truly ambiguous."""
    texts = {cell for column in columns for cell in column if isinstance(cell, str)}
    if grid.separator != ";" and not any("," in text for text in texts):
        return {"."}
    if proved := cells.decimal_marks(texts):
        return proved
    return {","} if grid.separator == ";" and not any("." in text for text in texts) else set()


def _convert(
    values: list[Any], kind: type, needed: bool, marks: set[str]
) -> tuple[Any, list[tuple[int, str]]]:
    """A column of one type, and the rows that do not fit it."""
    distinct = set(values)
    if kind is object:
        present = [cell for cell in distinct if not cells.is_missing(cell)]
        numbers = sum(map(cells.is_number, present))
        # A few words among numbers are slips of typing, which must not turn them into categories.
        kind = float if numbers > len(present) / 2 or not present else str
        if kind is float and all(_WHOLE.fullmatch(str(cell)) for cell in present):
            codes = any(len(str(cell)) >= 16 or cells.is_padded(cell) for cell in present)
            kind = str if codes else int
    read: Callable[[Any], Any]
    if kind is date:
        read = partial(cells.to_date, orders=cells.day_orders(distinct))
    elif kind is int:
        read = partial(cells.to_int, marks=marks)
    elif kind is float:
        read = partial(cells.to_float, marks=marks)
    else:
        read = {str: cells.to_text, bool: cells.to_bool}[kind]

    meaning, causes = {}, {}
    for cell in distinct:
        if cause := cells.fault_of(cell):
            causes[cell] = f"{str(cell)[:40]!r} {cause}"
            continue
        # Where a name must be given, "NA" is a name.
        if cell in ("", None, "#N/A") or (cells.is_missing(cell) and not (needed and kind is str)):
            if needed:
                causes[cell] = "is missing"
            continue
        try:
            meaning[cell] = read(cell)
        except (ValueError, OverflowError) as error:
            causes[cell] = f"{str(cell)[:40]!r} {error}"
    faults = [(row, causes[c]) for row, c in enumerate(values) if c in causes] if causes else []
    column = [meaning.get(cell) for cell in values]
    if kind is str:
        return pd.Series(column, dtype=object), faults
    if kind is date:
        return np.array(column, dtype="datetime64[s]"), faults
    return np.array(column, dtype=kind if len(meaning) == len(distinct) else float), faults
