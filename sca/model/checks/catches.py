"""Rows of catch that look to have been forgotten, since a time with no row has no catch."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from sca.model.checks.coverage import data_years, remembered, runs, spans
from sca.model.data import Data
from sca.model.specification import Specification, is_from_ss3

_STEADY = 3  # years in a row with a catch, after which the next is expected to have one
_SHORT = 5  # years; a longer gap is a fishery that has closed
_FEW = 2  # gaps; a fleet with more fishes only now and then
_MAIN_SHARE = 0.2  # of a year's catch, in a fleet that seldom just stops


class _Fishery(NamedTuple):
    name: str
    with_f: frozenset[int]  # years
    sampled: frozenset[int]


def warnings(model: Specification) -> list[str]:
    fisheries = tuple(
        _Fishery(
            name,
            frozenset(int(key.partition("_")[0]) for key in fleet.f),
            frozenset(data_years(model, ("lengths", "ages"), name)),
        )
        for name, fleet in model.fleets.items()
        if fleet.role == "fishery"
    )
    return _warnings(model.data, model.years, fisheries, is_from_ss3(model))


@remembered
def _warnings(
    data: Data, span: tuple[int, int], fisheries: tuple[_Fishery, ...], no_zeros: bool
) -> list[str]:
    """`no_zeros` says that rows of 0 were dropped, so that only a main fleet's gap is odd."""
    if data.catch is None:
        return []
    table = data.table("catch")
    table, source, said = table[table["year"].between(*span)], table.attrs.get("source"), []
    for fishery in fisheries:
        rows = table[table["fleet"] == fishery.name]
        if rows.empty and not fishery.with_f and not no_zeros:
            said.append(f"{source} has no row for the fishery {fishery.name!r}, so it takes none.")
        years = list(_whole_years(table, fishery, span[1], no_zeros))
        lacking = [spans(years)] * bool(years) + ([] if no_zeros else [*_parts_of_years(rows)])
        if lacking:
            said.append(
                f"{source}: {fishery.name!r} has no catch in {'; '.join(lacking)}, though it had "
                "in the years before." + " Add a row of 0 if that is so." * (not no_zeros)
            )
    return said


def _whole_years(
    table: pd.DataFrame, fishery: _Fishery, last: int, no_zeros: bool
) -> Iterator[int]:
    rows = table[table["fleet"] == fishery.name]
    expected = set(range(min(rows["year"], default=last), last + 1)) - fishery.with_f
    for gap in _gaps(rows, expected):
        # A fleet that starts as this one ends is the same fishery under another name.
        if gap[-1] == last and gap[0] in set(table.groupby("fleet")["year"].min()):
            continue
        before = table[table["year"] == gap[0] - 1]
        share = before["catch"][before["fleet"] == fishery.name].sum() / before["catch"].sum()
        at_end, all_stop = gap[-1] == last, not table["year"].isin(gap).any()
        if no_zeros:
            odd = len(gap) <= _STEADY and (all_stop or (at_end and share > _MAIN_SHARE))
        else:
            odd = len(gap) <= _SHORT or bool(fishery.sampled.intersection(gap))
        if odd or (at_end and all_stop):
            yield from gap


def _parts_of_years(rows: pd.DataFrame) -> Iterator[str]:
    """A season or a sex that is missing from a year which has other rows."""
    for column, kept in (("season", rows), ("sex", rows[rows["sex"] != "both"])):
        for part, own in kept.groupby(column):
            gaps = _gaps(own, set(kept["year"]))
            if years := [year for gap in gaps if len(gap) <= _SHORT for year in gap]:
                yield f"{spans(years)} for the {column} {part}"


def _gaps(rows: pd.DataFrame, expected: set[int]) -> list[list[int]]:
    """The runs of years with no row that break into, or cut off, a steady series."""
    fished = set(rows["year"][rows["catch"] > 0])
    if len(fished) < _STEADY:
        return []
    gaps = runs(year for year in expected - set(rows["year"]) if year > min(fished))
    return [
        gap
        for gap in gaps
        if (len(gaps) <= _FEW or gap[-1] == max(expected))
        and fished.issuperset(range(max(gap[0] - _STEADY, min(fished)), gap[0]))
    ]
