"""Records of captures, turned into events: a release starts one, and the next capture ends it."""

import re
import warnings

import numpy as np
import pandas as pd

from sca.errors import InputError, InputWarning
from sca.formats.tables import refuse_rows
from sca.model.spellings import lost_zeros, plain_name

_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")  # which would make many fish one


def events(records: pd.DataFrame) -> pd.DataFrame:
    """A row for each release, with its `release_year` and its `recovery_year` if it has one.

    A fish that is caught and let go again is a recapture and a new release. Fish are matched by
    `tag` and, failing that, by `second_tag`.
    """
    records = _in_order(records)
    source = records.attrs["source"]
    tags = records.reindex(columns=["tag", "second_tag"]).astype(object)
    tags = tags.where(tags.notna(), None)
    rounded = tags.map(lambda number: bool(_ROUNDED.fullmatch(number or ""))).any(axis=1)
    refuse_rows(records, rounded, "a spreadsheet has rounded this tag number; store it as text")
    for column in tags:
        for note in lost_zeros(tags[column], f"{source}: {column}"):
            warnings.warn(note, InputWarning, stacklevel=2)
    tags = tags.map(lambda number: plain_name(number or ""))
    fish_with: tuple[dict[str, int], dict[str, int]] = ({}, {})  # by first and by second tag
    last_seen: dict[int, int] = {}  # a fish is known by the place of its first record
    recovery = np.full(len(records), np.nan)
    year, released = records.year.to_numpy(), records.released.to_numpy()
    known_before = np.zeros(len(records), bool)
    already_dead, untagged, crossed = np.zeros((3, len(records)), bool)
    for place, numbers in enumerate(tags.itertuples(index=False)):
        pairs = [(known, n) for known, n in zip(fish_with, numbers, strict=True) if n]
        matches = [known[number] for known, number in pairs if number in known]
        untagged[place], crossed[place] = not pairs, len(set(matches)) > 1
        fish = matches[0] if matches else place
        if matches:
            known_before[place], already_dead[place] = True, not released[last_seen[fish]]
            recovery[last_seen[fish]] = year[place]
        for known, number in pairs:
            known.setdefault(number, fish)
        last_seen[fish] = place

    refuse_rows(records, already_dead, "this fish was caught and not released in an earlier record")
    if "recapture" in records:
        early = (records.recapture == 1) & ~known_before
        refuse_rows(records, early, "this recapture comes before any release of its tag")
    dated = "date" in records
    twice = dated and records.assign(**tags).duplicated(["tag", "second_tag", "date"])
    for rows, what in (
        (untagged & released, "have no tag number, and are not counted as releases"),
        (crossed, "have the first tag of one fish and the second of another; the first was used"),
        (twice & ~untagged, "repeat a fish on the same day, and count as recaptures"),
    ):
        if rows.any():
            first = records.index[rows][0]
            message = f"{source}, line {first}: {rows.sum()} records from here on {what}"
            warnings.warn(message, InputWarning, stacklevel=2)
    table = records.assign(release_year=year, recovery_year=recovery)[released & ~untagged]
    if table.empty:
        raise InputError("no tagged fish was released", source)
    return table


def _in_order(records: pd.DataFrame) -> pd.DataFrame:
    """By time, with a fish's releases before its death where the time does not tell them apart."""
    source = records.attrs["source"]
    when = [column for column in ("year", "date") if column in records]
    if not when:
        raise InputError("capture records need a column 'date' or 'year'", source)
    for column in (*when, "released"):
        if column in records:
            refuse_rows(records, records[column].isna(), f"{column} is missing")
    if "released" not in records:
        message = f"{source}: there is no column 'released', so every fish counts as let go alive"
        warnings.warn(message, InputWarning, stacklevel=3)
    released = records.get("released", pd.Series(True, records.index))
    year = records.year if "year" in records else records.date.dt.year
    records = records.assign(year=year.astype(int), released=released.astype(bool))
    order = [*when, "released"] + (["recapture"] if "recapture" in records else [])
    return records.sort_values(order, ascending=[c != "released" for c in order], kind="stable")
