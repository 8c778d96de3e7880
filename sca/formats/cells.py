"""What the cells of a user's table mean: numbers, dates, yes and no, text and missing values."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n", ".", "-", "--"]
) | {"–", "—"}
_ERROR = re.compile(
    r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!|#{2,})|Err:\d{3}", re.IGNORECASE
)
_TRUTH = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], False
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}((,\d{3})+|(,\d\d)+,\d{3})(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # a thousand and more, or one and a bit
_TIME = r"(?:[T ]+\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)" + _TIME)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4})" + _TIME)
_DATE_FORMS = ("%Y%m%d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d%b%Y")


@dataclass(frozen=True)
class Unusable:
    """A workbook's cell that is stored as empty, and does not look so."""

    text: str
    cause: str

    def __str__(self) -> str:
        return self.text


def fault_of(cell: object) -> str:
    """Why a cell has no meaning in any kind of column, if it has none."""
    if isinstance(cell, Unusable):
        return cell.cause
    if isinstance(cell, str) and _ERROR.fullmatch(cell):
        return "is a spreadsheet's error, not a value"
    return ""


def is_padded(cell: object) -> bool:
    """Whether it is a code such as 007, which as a number would lose its zeros."""
    return isinstance(cell, str) and len(cell) > 1 and cell[0] == "0" and cell.isdecimal()


def is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in MISSING)


def protect(text: str) -> str:
    """Text as a CSV cell that a spreadsheet will not run, and that `to_text` gives back."""
    bare = text.lstrip("'")
    risky = bare[:1] in tuple("=+-@#") or bare[:1].isspace() or (bare and is_missing(bare))
    return f"'{text}" if risky else text


def to_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text[1:] if text.startswith("'") and protect(text[1:]) == text else text


def to_bool(cell: object) -> bool:
    try:
        return _TRUTH[str(cell).lower()]
    except KeyError:
        raise ValueError("is not true or false (or yes or no, or 1 or 0)") from None


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and not _EITHER.fullmatch(cell):
            readings = [mark for mark in ".," if _read_number(cell, mark) is not None]
            if len(readings) == 1:
                marks.add(readings[0])
    return marks


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return any(_read_number(cell, mark) is not None for mark in ".,")
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def to_float(cell: object, marks: set[str]) -> float:
    """A finite number. `marks` are the decimal marks that the table may be using."""
    number: float | None
    if isinstance(cell, str) and marks == {"."} and _PLAIN.fullmatch(cell):
        number = float(cell)
    elif isinstance(cell, str):
        readings = {mark: _read_number(cell, mark) for mark in ".,"}
        if _EITHER.fullmatch(cell):
            if len(marks) != 1:
                raise ValueError(
                    f"could be {readings['.']:g} or {readings[',']:g}; "
                    "save the table with decimal points and no thousands separators"
                )
            number = readings[next(iter(marks))]
        else:
            number = readings["."] if readings["."] is not None else readings[","]
    elif isinstance(cell, date | time | timedelta):
        raise ValueError("is a date or a time, not a number")
    else:
        number = float(cell) if isinstance(cell, int | float) and is_number(cell) else None
    if number is None:
        raise ValueError("is not a number")
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return number


def to_int(cell: object, marks: set[str]) -> int:
    if not marks and "," in str(cell):  # nobody writes a count with three decimals and a comma
        marks = {"."}
    number = to_float(cell, marks)
    if not number.is_integer():
        raise ValueError("is not a whole number")
    if abs(number) > 2**53:
        raise ValueError("is too large")
    return int(number)


def _read_number(text: str, mark: str) -> float | None:
    text = text.replace("−", "-").removeprefix("'")
    thousands = "," if mark == "." else "."
    if _SPACED.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    if thousands in text:
        if not _GROUPED[thousands].fullmatch(text):
            return None
        text = text.replace(thousands, "")
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def day_orders(cells: Iterable[object]) -> set[str]:
    """Which of "day" and "month" these cells prove to come first in a date."""
    orders = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(cell)):
            if int(match[1]) > 12 or match[2] == ".":
                orders.add("day")
            if int(match[3]) > 12:
                orders.add("month")
    return orders


def to_date(cell: object, orders: set[str]) -> date:
    if isinstance(cell, date):
        return date(cell.year, cell.month, cell.day)
    text = to_text(cell)
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(*map(int, match.groups()))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if len(orders) != 1 and first != second:
            raise ValueError("could have the day or the month first; write dates as 2024-01-31")
        return _date(year, second, first) if "day" in orders else _date(year, first, second)
    for form in _DATE_FORMS if len(text) >= 8 else ():
        try:
            return datetime.strptime(re.sub(r"[-/,.\s]+", " ", text), form).date()
        except ValueError:
            continue
    raise ValueError("is not a date with a four-digit year, such as 2024-01-31")


def _date(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None
