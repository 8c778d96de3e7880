"""The model's names, in tables that type them with other letter case or spaces."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd

from sca.model.checks.cleaning import clean_data
from sca.model.checks.coverage import remembered
from sca.model.data import TABLES, Data
from sca.model.specification import AnyModel
from sca.model.spellings import plain_name


def respelt(model: AnyModel) -> AnyModel:
    """A name is changed only if the model lacks it, and has just one that is like it."""
    patterns = tuple(held.pattern for held in model.biology.values())
    if data := _respelt_data(model.data, tuple(model.fleets), patterns):
        model = replace(model, data=clean_data(data))
    if tags := model.tagging:
        table = _respelt(tags.recaptures, {"fleet": model.fleets, "release": tags.releases})
        if table is not tags.recaptures:
            model = replace(model, tagging=replace(tags, recaptures=table))
    return model


@remembered
def _respelt_data(data: Data, fleets: tuple[str, ...], patterns: tuple[str, ...]) -> Data | None:
    known: dict[str, Collection[str]] = {
        "fleet": fleets,
        "pattern": patterns,
        "ageing_error": data.ageing_errors,
        "bins": data.size_bins,
        "pool": () if data.pools is None else set(data.pools["pool"]),
    }
    changed = {
        name: table
        for name in TABLES
        if (given := getattr(data, name)) is not None
        and (table := _respelt(given, known)) is not given
    }
    return replace(data, **changed) if changed else None


def _respelt(table: pd.DataFrame, known: Mapping[str, Collection[str]]) -> pd.DataFrame:
    for column in table.columns.intersection(list(known)):
        for typed in set(table[column].dropna().unique()).difference(known[column]):
            alike = {name for name in known[column] if plain_name(name) == plain_name(typed)}
            if len(alike) == 1:
                table = table.assign(
                    **{column: table[column].astype(object).replace(typed, *alike)}
                )
    return table
