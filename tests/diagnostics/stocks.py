"""The fits that the diagnostics are tried on."""

from dataclasses import replace
from functools import cache

import pandas as pd

import sca
from tests.models import EDGES, YEARS, small, tables, with_deviations

ODD = "<b>=1+1$"
FORECAST = {"forecast.years": 3, "forecast.f": "f_spr"}


@cache
def fitted():
    return sca.fit(small().set(FORECAST))


@cache
def fitted_with_deviations():
    return sca.fit(with_deviations().set(FORECAST))


def with_tables(model, **frames):
    return replace(model, data=replace(model.data, **frames))


def redrawn(seed):
    """The small model with other data from its truth, which is worked out without the engine."""
    return with_tables(fitted().model, **tables(seed))


def _rows(**columns):
    listed = {name: x if isinstance(x, list) else [x] for name, x in columns.items()}
    return pd.MultiIndex.from_product(listed.values(), names=list(listed)).to_frame(index=False)


@cache
def every_kind():
    """Two seasons and two areas, with every kind of data. The observations only hold places."""
    years, sexes, base = YEARS.tolist(), ["female", "male"], small()
    sampled = {"year": years, "sample_size": 60.0, "count": 1.0}
    catch = tables()["catch"].replace({"fleet": {"longline": ODD}})
    catch = pd.concat([catch.assign(season=s, catch=catch["catch"] / 4) for s in (1, 2)])
    trawl = sca.Fleet(
        area="north",
        length_selectivity=sca.Logistic(
            midpoint=sca.Parameter(value=30.0, blocks={"2011-2020": 35.0}), width=8.0
        ),
        retention=sca.Retention(midpoint=38.0, width=3.0),
        discards=sca.DiscardModel(measures="fraction", error="truncated_normal"),
        lengths=sca.CompositionModel(added_constant=1e-3, tail_compression=0.02),
        ages=sca.CompositionModel(log_theta=0.0),
        mean_size=sca.MeanSizeModel(degrees_of_freedom=4),
    )
    line = sca.Fleet(
        area="south",
        length_selectivity=sca.Logistic(midpoint=45.0, width=8.0),
        f={f"{year}_1": 0.05 for year in years},
        index=sca.IndexModel(error="log_t", degrees_of_freedom=4, log_q=-5.0),
    )
    data = sca.Data(
        catch=catch.assign(log_sd=0.05),
        index=_rows(year=years, month=[3.0, 9.0], fleet=ODD, value=1.0, sd=0.2),
        discards=_rows(year=years, fleet="trawl", value=0.2, sd=0.15),
        mean_size=_rows(year=years, fleet="trawl", part="retained", value=1.0, cv=0.05),
        lengths=_rows(
            **sampled, fleet="trawl", part=["retained", "discarded"], sex=sexes, length=list(EDGES)
        ),
        ages=pd.concat(
            [
                _rows(**sampled, fleet="trawl", age=1.0),
                _rows(**sampled, fleet=ODD, first_length=[40.0, 60.0], age=1.0).eval(
                    "last_length = first_length"
                ),
            ]
        ),
        sizes=_rows(**sampled, fleet=ODD, bins="kg", size=1.0),
        size_at_age=_rows(
            year=years, fleet=ODD, sex=sexes, age=[3.0, 5.0], value=50.0, sample_size=10.0
        ),
        size_bins={"kg": sca.SizeBins(edges=(0.5, 1.0, 1.5, 2.0, 3.0), by="weight")},
    )
    releases = {
        str(year): sca.Release(year=year, age=4, number=2000.0, area="north")
        for year in years[5:15]
    }
    tagging = sca.Tagging(
        releases=releases,
        recaptures=_rows(release="2006", year=2007, fleet="trawl", count=1.0),
        reporting={"trawl": sca.TagReporting(), ODD: sca.TagReporting()},
        max_periods=6,
    )
    recoveries = sca.Recoveries(
        table=_rows(
            release_year=[2010, 2012], released=900, recovery_year=[2013, 2016], recovered=1
        ),
        fleets=("trawl",),
    )
    model = replace(
        base,
        name=ODD,
        seasons=(6.0, 6.0),
        areas=("north", "south"),
        fleets={"trawl": trawl, ODD: line},
        data=data,
        tagging=tagging,
        recoveries=recoveries,
    )
    return sca.evaluate(model.set({**FORECAST, "log_r0.start": 7.2}))
