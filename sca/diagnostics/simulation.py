"""New data, drawn from a fit's own expectations and error distributions."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from sca.diagnostics.result import as_fit
from sca.engine.likelihoods import Prediction
from sca.engine.lowering.fishing import PER_THOUSAND
from sca.engine.lowering.observations import Observations
from sca.engine.lowering.tags import pooled_releases
from sca.engine.shape import Arrays
from sca.errors import InputError
from sca.model.data import TABLES
from sca.model.stock import Model
from sca.results.details import Details, stock

if TYPE_CHECKING:
    from sca.results.fitting import Fit

_BINS = {"lengths": "length", "ages": "age", "sizes": "size", "patterns": "pattern"}
_TINY = 1e-12


def simulate(fit: Any, seed: int = 1, *, new_recruits: bool = False) -> Model:
    """The fit's model with every observation drawn anew, at the same times and sample sizes.

    A catch that F is solved from stays as it is. With `new_recruits`, the estimated recruitment
    deviations are drawn anew first.
    """
    fit, random = as_fit(fit, hessian=False), np.random.default_rng(seed)
    return observed(fit, true_values(fit, random, new_recruits), random)


def true_values(fit: "Fit", random: np.random.Generator, new_recruits: bool) -> np.ndarray:
    """The parameters of the stock that is to be observed."""
    table, a = fit.optimum.parameters, fit.problem.arrays["recruitment"]
    values = table.values.copy()
    if not new_recruits:
        return values
    free = np.append(table.free, False)[a["deviations"]]
    if not free.any():
        raise InputError("new recruits need estimated recruitment deviations; the model has none")
    sigma, rho = (float(fit.details._seen[name]) for name in ("sigma", "autocorrelation"))
    drawn = sigma * random.normal(size=len(free))
    for year in range(1, len(drawn)):
        drawn[year] = rho * drawn[year - 1] + np.sqrt(1 - rho**2) * drawn[year]
    if getattr(fit.model.recruitment.deviations, "random_walk", False):
        drawn = np.cumsum(drawn * free)
    if "sum_zero" in fit.problem.shape.recruitment:  # type: ignore[attr-defined]
        drawn -= a["main"] * (drawn @ a["centring"])
    values[a["deviations"][free]] = drawn[free]
    return values


def observed(fit: "Fit", values: np.ndarray, random: np.random.Generator) -> Model:
    """The fit's model with data drawn from the stock that these values give."""
    truth, model = _truth(fit, values), fit.model
    parts: dict[str, list[pd.DataFrame]] = {}
    for binned in (False, True):
        for table, _, predicted in truth._tables(binned):
            if binned:
                precision = truth._seen["precision"][table.name]
                drawn = _compositions(table, predicted, precision, truth._layout.sexes, random)
            else:
                drawn = _rows(table).assign(value=drawn_values(table, predicted, model, random))
            parts.setdefault(table.name.partition(".")[0], []).append(drawn)
    tables = {
        name: pd.concat(x, ignore_index=True)[list(TABLES[name])] for name, x in parts.items()
    }
    if any(fleet.f for fleet in model.fleets.values()) and model.data.catch is not None:
        tables["catch"] = _catch(truth, random)
    return replace(model, data=replace(model.data, **tables), **_tags(truth, random))


def _truth(fit: "Fit", values: np.ndarray) -> Details:
    arrays = fit.problem.arrays
    return fit.details._with(values, {**arrays, "tables": as_sampled(arrays["tables"])})


def as_sampled(tables: Arrays) -> Arrays:
    """For compositions as fish are sampled: before tails are pooled or a constant added."""
    tables = dict(tables)
    for name, a in tables.items():
        if "used" in a:
            tables[name] = a | {
                "first": np.zeros_like(a["first"]),
                "last": np.full_like(a["last"], a["used"].shape[-1] - 1),
                "used": np.broadcast_to(a["sexes"][..., None] > 0, a["used"].shape),
                "added": np.zeros_like(a["added"]),
            }
    return tables


def _rows(table: Observations) -> pd.DataFrame:
    return pd.DataFrame({name: x for name, x in table.rows.items() if x.ndim == 1})


def drawn_values(
    table: Observations, predicted: Prediction, model: Model, random: np.random.Generator
) -> np.ndarray:
    a, rows = table.arrays, table.rows
    expected, sd = np.asarray(predicted.expected), np.asarray(predicted.spread)
    log = a.get("log", np.zeros(len(sd), bool))
    centre = np.where(log, np.log(np.maximum(expected, 1e-300)), expected)
    centre = centre - 0.5 * sd**2 * a.get("mean_unbiased", 0)
    # A CV is of the observation, so where one is given the SD is that of the expected value.
    relative = np.full(len(sd), table.name == "mean_size")
    if table.name == "discards":
        relative = ~log & [model.fleets[name].discards.sd_is_cv for name in rows["fleet"]]
    relative &= rows["value"] > 0
    sd = np.where(relative, sd * expected / np.where(relative, rows["value"], 1), sd) + _TINY

    heavy = a.get("t", np.zeros(len(sd), bool))
    freedom = np.where(heavy, a.get("freedom", 1.0), 1.0)
    lowest = np.where(log | (table.name == "index"), -np.inf, -centre / sd)
    highest = np.where(a.get("truncated", False), (1 - centre) / sd, np.inf)
    low, high = (
        np.where(heavy, special.stdtr(freedom, x), special.ndtr(x)) for x in (lowest, highest)
    )
    chance = (low + random.uniform(size=len(sd)) * (high - low)).clip(_TINY, 1 - _TINY)
    drawn = centre + sd * np.where(heavy, special.stdtrit(freedom, chance), special.ndtri(chance))
    return np.where(log, np.exp(drawn * log), drawn)


def drawn_counts(
    table: Observations, predicted: Prediction, precision: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """By (row, sex, bin)."""
    a = table.arrays
    sampled = np.broadcast_to(a["sexes"][..., None] > 0, a["used"].shape)
    shares = (predicted.expected + 1e-300 * sampled).reshape(len(sampled), -1)
    for i in np.flatnonzero(a["dirichlet"]):
        shares[i] = random.dirichlet(np.maximum(precision[i] * shares[i], 1e-300))
    n = np.maximum(np.round(a["sample_size"]), 1).astype(int)
    return random.multinomial(n, shares / shares.sum(1, keepdims=True)).reshape(sampled.shape)


def _compositions(
    table: Observations,
    predicted: Prediction,
    precision: np.ndarray,
    sexes: list[str],
    random: np.random.Generator,
) -> pd.DataFrame:
    counts = drawn_counts(table, predicted, precision, random)
    sampled = table.arrays["sexes"][..., None] > 0
    # One bin of each sex that is sampled stays, even if empty, to say that it was.
    row, sex, place = cells = np.nonzero(
        sampled & ((counts > 0) | (np.arange(counts.shape[-1]) < 1))
    )
    rows = _rows(table).iloc[row]
    return rows.assign(
        sex=np.where(rows["sex"] == "joint", np.array(sexes)[sex], rows["sex"]),
        count=counts[cells],
        **{_BINS[table.name.partition(".")[0]]: np.array(table.bins)[place]},
    )


def _catch(truth: Details, random: np.random.Generator) -> pd.DataFrame:
    """Where F is a parameter, the catch is an observation like any other."""
    a, fleets = truth._problem.arrays["fisheries"], truth._layout.model.fleets
    drawn = truth._seen["landings"] * np.exp(a["catch_sd"] * random.normal(size=a["catch"].shape))
    catch = np.where(a["solved_catch"] > 0, a["catch"], np.maximum(drawn, _TINY)).ravel()
    table = stock.fisheries(truth._layout)
    units = table["fleet"].map({name: PER_THOUSAND[x.unit] for name, x in fleets.items()})
    return table.assign(catch=catch * units, log_sd=a["catch_sd"].ravel())[a["catch"].ravel() > 0]


def _tags(truth: Details, random: np.random.Generator) -> dict[str, Any]:
    layout, arrays, seen = truth._layout, truth._problem.arrays, truth._seen
    model, parts = layout.model, dict[str, Any]()
    if model.recoveries is not None:
        heads, years, _ = pooled_releases(layout, model.recoveries)
        chance = seen["recoveries"][0]
        counts = random.multinomial(heads["released"], np.c_[chance, 1 - chance.sum(1)])
        release, year = cells = np.nonzero(arrays["recoveries"]["lag"] >= 0)
        table = heads.drop(columns="known").iloc[release].reset_index(drop=True)
        table = table.assign(recovery_year=years[year], recovered=counts[cells])
        parts["recoveries"] = replace(model.recoveries, table=table)
    if model.tagging is not None and (a := arrays.get("tagging")) is not None:
        total, spread = seen["tagging"].sum(-1), seen["overdispersion"][:, None]
        some = total > 0
        found = random.negative_binomial(np.where(some, total, 1) / (spread - 1), 1 / spread) * some
        counts = random.multinomial(found, seen["tagging"] / np.where(some, total, 1)[..., None])
        release, period, fleet = cells = np.nonzero(counts)
        years, season = np.divmod(a["season"][release] + period, len(layout.season_lengths))
        recaptures = {
            "release": np.array(list(model.tagging.releases))[release],
            "year": layout.first_year + a["year"][release] + years,
            "season": season + 1,
            "fleet": np.array(list(model.fleets))[fleet],
            "count": counts[cells],
        }
        parts["tagging"] = replace(model.tagging, recaptures=pd.DataFrame(recaptures))
    return parts
