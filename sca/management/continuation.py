"""A model with room for the years to come: their catches, samples and recruitment deviations.

With all of those years peeled off, it has the objective of the model that it continues.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from sca.components.retention import Retention
from sca.management.rules import lands_fish, retention
from sca.model.advice import Years
from sca.model.continued import Continued
from sca.model.data import TABLES, Data
from sca.model.fleet import Fleet
from sca.model.recruitment import Recruitment
from sca.model.stock import Model

_KEEPS_ALL = Retention(midpoint=-1000.0, width=1.0)
_SAMPLES = [name for name, columns in TABLES.items() if {"pool", "fleet"} <= columns.keys()]


def continued(
    model: Model,
    years: int,
    sampling: Years | None,
    by_sex: Collection[str],
    limited: tuple[str, ...],
) -> Continued:
    """The samples of the years `sampling` are repeated in turn, as places for new ones.

    The fleets `by_sex` may have their catch set by sex, and those `limited` a size limit.
    """
    first, last = model.years
    added = range(last + 1, last + 1 + years)
    changes: dict[str, Any] = {
        "years": (first, added[-1]),
        "fleets": {name: _fleet(model, name, added, name in limited) for name in model.fleets},
        "recruitment": _recruitment(model.recruitment, years),
        "data": _data(model, added, sampling, by_sex, limited),
    }
    if model.recoveries is not None:
        table = model.recoveries.table
        changes["recoveries"] = replace(
            model.recoveries, table=table[table["recovery_year"] <= last]
        )
    return Continued(**vars(model) | changes, history_ends=last, size_limited=limited)


def after(model: Continued, original: Model, years: int) -> Model:
    """As an assessment has it once some years have passed."""
    peeled = model.peel(model.years[1] - model.history_ends - years)
    if (own := original.recruitment.deviations) is None:
        return peeled
    # Deviations that are fixed because they are so recent come free as the years pass.
    deviations = model.recruitment.deviations
    assert deviations is not None
    end = max(set(own.years) - set(own.fixed), default=None)
    fixed = tuple(deviations.years)
    if end is not None:
        fixed = tuple(y for y in fixed if y > end + years or (y < end and y in own.fixed))
    recruitment = replace(model.recruitment, deviations=replace(deviations, fixed=fixed))
    return replace(peeled, recruitment=recruitment)


def _fleet(model: Model, name: str, added: range, limited: bool) -> Fleet:
    fleet = model.fleets[name]
    if fleet.fishes and not lands_fish(model, name):
        times = product(added, range(1, len(model.seasons) + 1))
        return replace(fleet, f=fleet.f | {f"{year}_{season}": 0.0 for year, season in times})
    if limited and retention(model, name) is None:
        return replace(fleet, retention=_KEEPS_ALL)
    return fleet


def _recruitment(r: Recruitment, years: int) -> Recruitment:
    """Whatever a peel moves back is moved on."""
    first_year, span = r.future.first_year, r.future.years
    future = replace(
        r.future,
        first_year=None if first_year is None else first_year + years,
        years=span and (span[0] + years, span[1] + years),
    )
    if (d := r.deviations) is not None:
        ramp = d.bias_ramp.years
        ramp = ramp and (ramp[0], ramp[1], ramp[2] + years, ramp[3] + years)
        d = replace(
            d,
            last_year=d.last_year + years,
            values=d.values and d.values + (0.0,) * years,
            main=d.main and (d.main[0], d.main[1] + years),
            bias_ramp=replace(d.bias_ramp, years=ramp),
        )
    return replace(r, future=future, deviations=d)


def _data(
    model: Model,
    added: range,
    sampling: Years | None,
    by_sex: Collection[str],
    limited: Collection[str],
) -> Data:
    def history(name: str) -> pd.DataFrame:
        table = model.data.table(name)
        return table[table["year"].between(*model.years)]

    given = [name for name in ("pools", *_SAMPLES) if getattr(model.data, name) is not None]
    tables = {name: history(name) for name in given}
    for name in tables.keys() - {"pools"} if sampling else ():
        assert sampling is not None
        table, (first, last) = tables[name], sampling
        fitted = table[table["weight"] > 0].assign(pool="")
        if "part" in fitted:  # a fleet that kept all is sampled for what it lands
            landed = fitted["fleet"].isin([x for x in limited if retention(model, x) is None])
            fitted.loc[landed, "part"] = "retained"
        like = {year: first + i % (last + 1 - first) for i, year in enumerate(added)}
        new = [fitted[fitted["year"] == old].assign(year=year) for year, old in like.items()]
        tables[name] = pd.concat([table, *(rows for rows in new if len(rows))])

    catch = history("catch")
    log_sd = catch[catch["catch"] > 0].sort_values("year").groupby("fleet")["log_sd"].last()
    sexed = {*by_sex, *catch["fleet"][catch["sex"] != "both"]}
    places = [
        (year, season + 1, name, 1.0, log_sd.get(name, TABLES["catch"]["log_sd"].default), sex)
        for name in model.fleets
        if lands_fish(model, name)
        for sex in ("both", "female", "male")[: 3 if name in sexed else 1]
        for year, season in product(added, range(len(model.seasons)))
    ]
    rows = [*catch.itertuples(index=False), *places]
    return replace(model.data, **tables, catch=pd.DataFrame(rows, columns=list(TABLES["catch"])))
