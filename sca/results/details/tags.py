"""The observed and expected recaptures of the tags inside a stock model."""

import numpy as np
import pandas as pd

from sca.engine.lowering.layout import Layout
from sca.engine.lowering.tags import pooled_releases
from sca.engine.shape import Arrays
from sca.model.recoveries import Recoveries
from sca.model.stock import Model
from sca.model.tagging import Tagging


def recaptures(layout: Layout, arrays: Arrays, found: Arrays) -> pd.DataFrame:
    """A row for each release and time that is fitted, with its Pearson residual."""
    model, tables = layout.model, []
    if model.recoveries is not None:
        tables.append(_of_recoveries(layout, model.recoveries, arrays["recoveries"], found))
    if model.tagging is not None and "tagging" in arrays:
        tables.append(_of_tagging(model, model.tagging, arrays["tagging"], found))
    if not tables:
        columns = ["release_year", "recovery_year", "observed", "expected", "residual"]
        return pd.DataFrame(columns=columns, dtype=int)
    table = pd.concat(tables, ignore_index=True)
    spread = np.sqrt(table.pop("variance").where(table.expected > 0))
    return table.assign(residual=(table.observed - table.expected) / spread)


def _of_recoveries(layout: Layout, tags: Recoveries, a: Arrays, found: Arrays) -> pd.DataFrame:
    heads, years, _ = pooled_releases(layout, tags)
    cells = release, year = np.nonzero(a["fitted"])
    expected = (a["released"][:, None] * found["recoveries"][1])[cells]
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
