"""Tag recoveries from a wide matrix, a long table or records of captures."""

import warnings
from datetime import date
from functools import partial

import pandas as pd

from sca.errors import InputError, InputWarning
from sca.formats.captures import events
from sca.formats.tables import Table, bin_columns, load_table, read_table, refuse_rows
from sca.model.checks.recoveries import MAX_YEARS, check_counts
from sca.model.checks.rows import Findings
from sca.model.recoveries import release_columns

_FISH: dict[str, type] = {"sex": str, "length": float, "age": int}
_MATRIX: dict[str, type] = {"release_year": int, "released": int}
_LONG: dict[str, type] = {"recovery_year": int, "recovered": int}
_RECORDS: dict[str, type] = {
    "second_tag": str,
    "date": date,
    "year": int,
    "released": bool,
    "recapture": bool,
}
_ALIASES = {
    "release_year": ["release_occasion", "tag_year", "year_released"],
    "released": ["releases", "tagged", "number_released"],
    "recovery_year": ["recovery_occasion", "recapture_year"],
    "recovered": ["recoveries", "recaptured", "recaptures", "harvested", "returns"],
    "tag": ["pit", "pit_tag", "first_tag", "tag_1", "tag_number"],
    "second_tag": ["floy", "floy_tag", "tag_2"],
}
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
_SEXES |= dict.fromkeys(["", "u", "unknown", "both"], "both")


def load_recoveries(table: Table) -> pd.DataFrame:
    """Read tag releases and recoveries into the long table that the tag models use.

    Args:
        table: The path of a CSV or xlsx file, or a DataFrame, in one of three forms.
            A *matrix* has the columns `release_year` and `released`, and a column of recoveries
            headed by each year. A *long table* has `release_year`, `released`, `recovery_year` and
            `recovered`. *Capture records* have a row for each time that a fish was handled, with
            `tag` and a `date` or `year`, and optionally `second_tag`, `released` (whether it was
            let go alive) and `recapture`. Any form may add `sex`, `length` and `age` at release.

    Returns:
        A row for each release and year of recovery, indexed by its line in the file. The columns
        are `release_year`, `released`, `recovery_year`, `recovered`, and any of `sex`, `length`
        and `age`. Counts are numbers of fish. Rows that agree in the release year and the fish
        belong to one release. The last `recovery_year` is the last in which tags were looked for.

    Raises:
        InputError: If a cell cannot be read or the counts are impossible. It names the line.
    """
    everything = dict.fromkeys([*_MATRIX, *_LONG, *_RECORDS, "tag"], str)
    cells = load_table(table, everything, _ALIASES, "the tag table")
    read = partial(read_table, cells, aliases=_ALIASES)
    raw = read({}, everything, bins=True, others="drop", empty=True)
    if "tag" in raw:
        records = read({"tag": str}, _RECORDS | _FISH, blank=["tag"], others="drop")
        rows = _from_records(_with_sexes(records))
    elif bin_columns(raw) and "recovered" not in raw:
        rows = _from_wide(_with_sexes(read(_MATRIX, _FISH, bins=True)))
    else:
        rows = _with_sexes(read(_MATRIX | _LONG, _FISH))
    rows.attrs["source"] = raw.attrs["source"]
    refuse_rows(rows, rows.recovered % 1 != 0, "the number recovered is not a whole number")
    rows = rows.astype({"recovery_year": int, "recovered": int})
    check_counts(rows, found := Findings())
    InputError.raise_all(found.errors)
    return rows


def _with_sexes(rows: pd.DataFrame) -> pd.DataFrame:
    if "sex" not in rows:
        return rows
    sex = rows.sex.map(lambda word: _SEXES.get((word or "").lower()))
    refuse_rows(rows, sex.isna(), lambda row: f"sex {row.sex!r} is not female, male or unknown")
    return rows.assign(sex=sex)


def _from_wide(wide: pd.DataFrame) -> pd.DataFrame:
    source, years, keys = wide.attrs["source"], bin_columns(wide), release_columns(wide)
    refuse_rows(wide, wide.duplicated(keys), "this release is in an earlier row too")
    if any(year % 1 for year in years) or max(years) - min(years) >= MAX_YEARS:
        raise InputError(f"the recovery years must be whole, and span under {MAX_YEARS}", source)
    refuse_rows(wide, wide.release_year > max(years), "this release is after the last column")
    refuse_rows(wide, (wide[years].abs() > 2**53).any(axis=1), "a count is too large")
    rows = wide.melt([*keys, "released"], years, "recovery_year", "recovered", ignore_index=False)
    rows = rows.astype({"recovery_year": int}).sort_index(kind="stable")
    out = rows.recovery_year >= rows.release_year
    if (gaps := out & rows.recovered.isna()).any():
        message = f"{source}, line {rows.index[gaps][0]}: empty cells were read as no recaptures"
        warnings.warn(message, InputWarning, stacklevel=3)
    rows = rows.fillna({"recovered": 0})
    return rows[out | (rows.recovered != 0)]


def _from_records(records: pd.DataFrame) -> pd.DataFrame:
    fish = events(records)
    keys = release_columns(fish)
    last = records.year.max() if "year" in records else records.date.dt.year.max()
    fish = fish.assign(
        line=fish.index,
        released=fish.groupby(keys, dropna=False).release_year.transform("size"),
        recovered=fish.recovery_year.notna(),
    ).fillna({"recovery_year": last})
    groups = fish.groupby([*keys, "released", "recovery_year"], dropna=False)
    return groups.agg({"recovered": "sum", "line": "min"}).reset_index().set_index("line")
