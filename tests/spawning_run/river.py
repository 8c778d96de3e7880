"""The small model with a spawning run, and the same stock worked out fish by fish in NumPy."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.stats import norm

import sca
from sca._runtime.programs import program
from sca.advice.problem import stock_problem
from sca.engine.expected.recaptures import recovery_fates
from sca.engine.objective import evaluation
from sca.inference.objective import prepared
from tests.models import AGES, EDGES, LINF, MIDPOINT, STEEPNESS, YEARS, M, small

LOG_R0, RETENTION = 7.5, 0.9
CHANCES = np.array([[0.1, 0.3, 0.6], [0.5, 0.8, 0.8]])  # by sex, and years since spawning
RUN, IMMATURE = 0, 3
RELEASES = [(2008, "both", np.nan), (2012, "both", np.nan), (2010, "male", 4)]
CURVES = {f"{fleet}.width.start": 8.0 for fleet in MIDPOINT}
CURVES |= {f"{fleet}.length_selectivity.midpoint.start": x for fleet, x in MIDPOINT.items()}

MIDDLES = EDGES + 2.5
WEIGHT, MATURE = 1e-5 * MIDDLES**3, 1 / (1 + np.exp(-0.3 * (MIDDLES - 40)))
_linf = np.array(list(LINF.values()))[:, None, None]
_mean = _linf + (12 - _linf) * np.exp(-0.3 * (AGES[:, None] + 0.5))
KEY = np.diff(norm.cdf([-np.inf, *EDGES[1:], np.inf], _mean, 0.1 * _mean))  # at mid-year
MATURITY = KEY @ MATURE * (AGES >= 1)
RUN_KEY = KEY * MATURE / (KEY @ MATURE)[..., None]
TRAWL, LONGLINE = (1 / (1 + 19 ** (-(MIDDLES - x) / 8)) for x in MIDPOINT.values())


def recoveries():
    rows = [
        (year, sex, age, 500, later, 5)
        for year, sex, age in RELEASES
        for later in range(year, 2021)
    ]
    names = ["release_year", "sex", "age", "released", "recovery_year", "recovered"]
    table = pd.DataFrame(rows, columns=names)
    return sca.Recoveries(table=table, fleets=("longline",), retention=RETENTION)


@cache
def river():
    """The longline, with its index, is confined to the run, and finds the tags."""
    run = sca.SpawningRun(
        spawning_probability=sca.Parameter(start=0.6, bounds=(0, 1)),
        after_years={1: 0.1, 2: 0.3},
        male=sca.SpawningCycle(spawning_probability=0.8, after_years={1: 0.5}),
        fleets=("longline",),
        spawners="escapement",
    )
    model = replace(small(), spawning_run=run, spawning_month=7.0, recoveries=recoveries())
    return model.set(CURVES | {"iterations": 8})


def _found(shape, values, arrays):
    result = evaluation(shape, values, arrays)
    stock = result.population
    found = {"past": stock.history, "selectivity": stock.rates.selectivity}
    found |= {"predictions": result.predictions, "terms": result.terms}
    if arrays.recoveries:
        found["tags"] = recovery_fates(shape, arrays, arrays.recoveries, stock)
    return found


def evaluated(model):
    problem = stock_problem(model)
    return program(_found, problem.shape)(problem.parameters.values, prepared(problem), calls=10)


def objective_of(model):
    return sum(float(np.sum(term)) for term in evaluated(model)["terms"].values())


def rates(f):
    """The trawl's and the longline's F by (sex, state, age)."""
    trawl, longline = np.zeros((2, 2, 4, len(AGES)))
    trawl += f[0] * (KEY @ TRAWL)[:, None]
    longline[:, RUN] = f[1] * (RUN_KEY @ LONGLINE)
    return trawl, longline


def a_year_on(alive):
    """Survivors by (sex, state, age), as the next year finds them."""
    later = np.zeros_like(alive)
    for sex, state, age in np.ndindex(alive.shape):
        older, fish = min(age + 1, AGES[-1]), alive[sex, state, age]
        if state == IMMATURE:
            spawns = (MATURITY[sex, older] - MATURITY[sex, age]) / (1 - MATURITY[sex, age])
            later[sex, IMMATURE, older] += fish * (1 - spawns)
        else:
            spawns = CHANCES[sex, state]
            later[sex, min(state + 1, 2), older] += fish * (1 - spawns)
        later[sex, RUN, older] += fish * spawns
    return later


def one_year(numbers, f):
    """The escapement's spawning biomass, the longline's catch, and the next year's old fish."""
    trawl, longline = rates(f)
    z = M + trawl + longline
    escaped = numbers * np.exp(-(M + trawl) / 2 - longline)
    exposed = (numbers * -np.expm1(-z) / z)[:, RUN]
    caught = f[1] * np.einsum("sa,sal->sl", exposed, RUN_KEY) * LONGLINE
    return escaped[0, RUN] @ RUN_KEY[0] @ WEIGHT, caught, a_year_on(numbers * np.exp(-z))


@cache
def per_recruit(f=(0.0, 0.0)):
    numbers = np.zeros((2, 4, len(AGES)))
    for _ in range(120):
        numbers = one_year(numbers, f)[2]
        numbers[:, IMMATURE, 0] = 0.5
    return numbers


def history(f):
    """Numbers, spawning biomass and the longline's catch at length, at F by (year, fleet)."""
    numbers, rows = np.exp(LOG_R0) * per_recruit(), []
    ssb0 = one_year(numbers, (0, 0))[0]
    for year in range(len(YEARS)):
        ssb, caught, later = one_year(numbers, f[year])
        rows.append((numbers, ssb, caught))
        gain = 4 * STEEPNESS * ssb / (ssb0 * (1 - STEEPNESS) + ssb * (5 * STEEPNESS - 1))
        numbers = later
        numbers[:, IMMATURE, 0] = np.exp(LOG_R0) * gain / 2
    return tuple(map(np.array, zip(*rows, strict=True)))
