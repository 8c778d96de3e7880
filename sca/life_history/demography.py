"""Reference points that need little more than life history, and a stock's status against them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.life_history import host
from sca.life_history.checks import NOT_NEGATIVE, POSITIVE, WHOLE_AGE, number
from sca.life_history.estimates import Estimates, table
from sca.life_history.stock import Stock
from sca.life_history.yields import per_recruit, reference_points


def maximum_excess_recruitment(
    stock: Stock | None = None,
    *,
    alpha: float | None = None,
    slope: float | None = None,
    min_length: float = 0.0,
) -> Estimates:
    """Find the SPR and depletion at which Beverton-Holt recruitment most exceeds replacement.

    Args:
        stock: adds the row `f`, the fishing mortality that gives this SPR.
        alpha: the most spawners that a spawner can leave in its life.
        slope: in place of `alpha`, the stock's recruits for each unit of spawning output at the
            origin.
        min_length: the minimum length under which F is found, in the stock's unit.
    """
    if alpha is None and slope is not None and stock is not None:
        unfished = per_recruit(stock, 0.0).table.iloc[0]
        output = unfished.get("eggs", unfished["ssb"] * stock.spawning_frequency) / stock.recruits
        alpha = number("slope", slope, POSITIVE) * output
    elif alpha is None or slope is not None:
        raise InputError("give either alpha, or a stock and a slope")
    if number("alpha", alpha, POSITIVE) < 1:
        raise InputError(f"alpha is {alpha:.3g}: below 1, the stock cannot replace itself unfished")
    values = {"alpha": alpha, "spr": alpha**-0.5, "depletion": 1 / (1 + alpha**0.5)}
    notes = []
    if stock is not None:
        values["f"] = 0.0
        if alpha > 1:
            points = reference_points(stock, number("min_length", min_length), spr=[values["spr"]])
            values["f"] = points[f"f{100 * values['spr']:g}"].item()
        if np.isnan(values["f"]):
            notes.append("under this limit, no F brings SPR so low")
    return Estimates("Maximum excess recruitment", table(values), warnings=notes)


def f_proxies(m: float) -> Estimates:
    """Give stand-ins for F at MSY: M, 0.87 M (Zhou), 0.8 M (Thompson) and 0.75 M.

    Args:
        m: natural mortality, per year.
    """
    m = number("m", m, POSITIVE)
    values = {"m": m, "zhou": 0.87 * m, "thompson": 0.8 * m, "three_quarters": 0.75 * m}
    return Estimates("F from M", table(values, [np.nan, 0.05 * m, np.nan, np.nan]))


def elasticities(stock: Stock, *, adult_age: int | None = None) -> Estimates:
    """Give the elasticities of an unfished stock's growth rate to fecundity and to survival.

    They are those of the females' Leslie matrix. Where fecundity is in eggs, the statistics include
    `egg_survival`, which is what holds the stock steady.

    Args:
        stock: the stock, which must have no plus group.
        adult_age: the first adult age; by default where maturity reaches half of its greatest.
    """
    if stock.plus_group:
        raise InputError("the Leslie matrix has no plus group: raise max_age instead")
    ages = np.arange(1.0, np.floor(stock.max_age) + 1)
    sex = stock.female
    sex = sex if sex.fecundity is not None else replace(sex, fecundity=sex.weight)
    mature = sex.at_age("maturity", ages)
    daughters = 0.5 * stock.spawning_frequency * mature * sex.at_age("fecundity", ages)
    lifetime = daughters * host.survival(stock.m, ages - 1)
    if not lifetime.any():
        raise InputError("no female spawns before max_age: check maturity, fecundity and units")
    adult = ages[np.argmax(mature >= mature.max() / 2)]
    adult = adult if adult_age is None else number("adult_age", adult_age, WHOLE_AGE)
    # With λ = 1, an entry's elasticity is the share of all offspring that come by way of it,
    # over the generation time. That is exact, and spares an ill-conditioned eigenproblem.
    share = lifetime / lifetime.sum()
    generation = ages @ share
    survival = (1 - np.cumsum(share)).clip(0) / generation
    values = {
        "fecundity": 1 / generation,
        "juvenile_survival": survival[ages < adult].sum(),
        "adult_survival": survival[ages >= adult].sum(),
    }
    facts = {"adult_age": int(adult), "generation_time": generation}
    if getattr(stock.female.fecundity, "gives", None) == "eggs":
        facts["egg_survival"] = 1 / lifetime.sum()
    return Estimates("Elasticities of the Leslie matrix", table(values), facts)


def status(
    *,
    z: float,
    m: float,
    f_target: float,
    f_limit: float | None = None,
    biomass: float | None = None,
    biomass_limit: float | None = None,
) -> pd.Series:
    """Compare F = Z - M with its target and limit, and biomass with its limit.

    Use the same M here as for the reference points.

    Args:
        z: total mortality per year, as from `catch_curve`.
        m: natural mortality, per year.
        f_target: the fishing mortality that is aimed at.
        f_limit: the fishing mortality above which there is overfishing.
        biomass: the stock's biomass, or an index of it.
        biomass_limit: that below which the stock is overfished, in the same unit.
    """
    f = number("z", z, POSITIVE) - number("m", m, POSITIVE)
    if f < 0:
        raise InputError(f"z, {z:g}, is below m, {m:g}")
    if (biomass is None) != (biomass_limit is None):
        raise InputError("biomass and biomass_limit go together")
    facts = {"f": f, "f_over_target": f / number("f_target", f_target, POSITIVE)}
    if f_limit is not None:
        ratio = f / number("f_limit", f_limit, POSITIVE)
        facts |= {"f_over_limit": ratio, "overfishing": ratio > 1 + 1e-12}
    if biomass is not None:
        ratio = number("biomass", biomass, NOT_NEGATIVE)
        ratio /= number("biomass_limit", biomass_limit, POSITIVE)
        facts |= {"biomass_over_limit": ratio, "overfished": ratio < 1}
    return pd.Series(facts, dtype=object)
