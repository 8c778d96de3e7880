"""The observed and expected recaptures of the tags inside a stock model."""

import numpy as np
import pandas as pd
from jax import Array

from sca.engine.lowering.model import lower
from sca.engine.lowering.tags import pooled_releases
from sca.engine.objective import stock
from sca.engine.shape import Arrays, Shape
from sca.engine.tag_terms import expected_recaptures, fitted_chance, recovery_fates
from sca.errors import InputError
from sca.inference.problem import Problem
from sca.inference.surface import prepared
from sca.model.recoveries import Recoveries
from sca.model.stock import Model
from sca.model.tagging import Tagging
from sca.runtime.programs import program


def _expected(shape: Shape, values: Array, arrays: Arrays) -> dict[str, Array]:
    v, made, yearly, past = stock(shape, values, arrays)
    found = {}
    if (a := arrays.get("recoveries")) is not None:
        chance = recovery_fates(shape, v, arrays, made, yearly, past.years).recaptured
        found["recoveries"] = a["released"][:, None] * fitted_chance(a, chance)
    if (a := arrays.get("tagging")) is not None:
        found["tagging"] = expected_recaptures(shape, v, arrays, yearly, past.years)
        found["overdispersion"] = v[a["overdispersion"]]
    return found


def recaptures(model: Model, problem: Problem, values: np.ndarray) -> pd.DataFrame:
    """A row for each release and time that is fitted, with its Pearson residual."""
    if not {"recoveries", "tagging"} & problem.arrays.keys():
        raise InputError("this model has no tags")
    found = program(_expected, problem.shape)(values, prepared(problem))
    found = {name: np.asarray(x) for name, x in found.items()}
    tables = []
    if model.recoveries is not None:
        tables.append(_of_recoveries(model, model.recoveries, problem.arrays["recoveries"], found))
    if model.tagging is not None and "tagging" in found:
        tables.append(_of_tagging(model, model.tagging, problem.arrays["tagging"], found))
    table = pd.concat(tables, ignore_index=True).dropna(axis=1, how="all")
    spread = np.sqrt(table.pop("variance").where(table.expected > 0))
    return table.assign(residual=(table.observed - table.expected) / spread)


def _of_recoveries(model: Model, tags: Recoveries, a: Arrays, found: Arrays) -> pd.DataFrame:
    heads, years, _ = pooled_releases(lower(model).structure.layout, tags)
    cells = release, year = np.nonzero(a["fitted"])
    expected = found["recoveries"][cells]
    return (
        heads.drop(columns="known")
        .iloc[release]
        .assign(recovery_year=years[year], observed=a["recaptured"][cells])
        .assign(expected=expected, variance=expected)
    )


def _of_tagging(model: Model, tags: Tagging, a: Arrays, found: Arrays) -> pd.DataFrame:
    reports = np.isin(list(model.fleets), list(tags.reporting))
    release, period, fleet = np.nonzero(a["fitted"][..., None] * reports)
    year, season = np.divmod(a["season"][release] + period, len(model.seasons))
    expected = found["tagging"][release, period, fleet]
    table = pd.DataFrame(
        {
            "release": np.array(list(tags.releases))[release],
            "release_year": model.years[0] + a["year"][release],
            "released": a["released"][release],
            "recovery_year": model.years[0] + a["year"][release] + year,
            "season": season + 1,
            "fleet": np.array(list(model.fleets))[fleet],
            "observed": a["recaptured"][release, period, fleet],
            "expected": expected,
            "variance": expected * found["overdispersion"][release],
        }
    )
    return table[table.recovery_year <= model.years[1] - model.moved_back]
