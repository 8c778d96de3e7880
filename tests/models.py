"""Small synthetic models, shared by all the tests so that they share their compiled programs.

Vary one with `.set`, `.peel` or other numbers in its tables: none of those compiles anything.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import norm

import sca

YEARS = np.arange(2001, 2021)
AGES = np.arange(13)
EDGES = np.arange(10.0, 90.0, 5.0)
LOG_R0, STEEPNESS, M = 7.0, 0.75, 0.25
LINF = {"female": 70.0, "male": 60.0}
MIDPOINT = {"trawl": 35.0, "longline": 50.0}
CATCH = {  # tonnes
    "trawl": np.interp(YEARS, [2001, 2010, 2014, 2020], [100, 560, 160, 120]).round(),
    "longline": np.interp(YEARS, [2001, 2020], [30, 60]).round(),
}


@cache
def truth():
    """The stock behind the data, worked out in plain NumPy with none of the engine's code."""
    middles = EDGES + 2.5
    weight = 1e-5 * middles**3
    mature = 1 / (1 + np.exp(-0.3 * (middles - 40)))
    selected = np.array([1 / (1 + 19 ** (-(middles - m) / 8)) for m in MIDPOINT.values()])

    def key(offset):
        linf = np.array(list(LINF.values()))[:, None]
        mean = (linf + (12 - linf) * np.exp(-0.3 * (AGES + offset)))[..., None]
        return np.diff(norm.cdf([-np.inf, *EDGES[1:], np.inf], mean, 0.1 * mean))

    output = (key(0)[0] @ (weight * mature)) * (AGES >= 1)
    middle = key(0.5)
    by_age, by_weight = (np.einsum("sal,fl->fsa", middle, selected * w) for w in (1, weight))
    numbers = np.tile(np.exp(LOG_R0 - M * AGES) / 2, (2, 1))
    numbers[:, -1] /= 1 - np.exp(-M)
    ssb0, rows = numbers[0] @ output, []
    for catch in zip(*CATCH.values(), strict=True):
        ssb = numbers[0] @ output
        gain = 4 * STEEPNESS * ssb / (ssb0 * (1 - STEEPNESS) + ssb * (5 * STEEPNESS - 1))
        numbers[:, 0] = np.exp(LOG_R0) * gain / 2
        f = np.zeros(2)
        for fleet in [0, 1] * 8:

            def excess(x, fleet=fleet, f=f, numbers=numbers, catch=catch):
                f[fleet] = x
                z = M + np.tensordot(f, by_age, 1)
                return x * np.sum(numbers * by_weight[fleet] * -np.expm1(-z) / z) - catch[fleet]

            f[fleet] = brentq(excess, 0, 5)
        z = M + np.tensordot(f, by_age, 1)
        mean = numbers * -np.expm1(-z) / z
        rows.append((ssb, np.einsum("sa,sal,fl->fsal", mean, middle, selected), f, numbers))
        alive = numbers * np.exp(-z)
        numbers = np.column_stack([np.zeros(2), alive[:, :-2], alive[:, -2:].sum(axis=1)])
    ssb, caught, f, numbers = map(np.array, zip(*rows, strict=True))
    seen = {"ssb0": ssb0, "ssb": ssb, "caught": caught, "vulnerable": caught.sum((2, 3)) @ weight}
    return seen | {"f": f, "numbers": numbers, "by_age": by_age, "key": middle}


def tables(seed=1):
    """Catch, a longline index, lengths by sex from both fleets, and trawl ages."""
    random, stock = np.random.default_rng(seed), truth()

    def sample(expected, size):
        shares = expected / expected.sum()
        return np.ndenumerate(random.multinomial(size, shares.ravel()).reshape(shares.shape))

    index = stock["vulnerable"][:, 1] / 1000 * random.lognormal(0, 0.1, len(YEARS))
    catch = [(y, fleet, c) for fleet in CATCH for y, c in zip(YEARS, CATCH[fleet], strict=True)]
    lengths = [
        (YEARS[y], fleet, list(LINF)[sex], EDGES[size], count)
        for y in range(1, len(YEARS), 2)
        for f, fleet in enumerate(CATCH)
        for (sex, size), count in sample(stock["caught"][y, f].sum(axis=1), 200)
    ]
    ages = [
        (YEARS[y], "trawl", age, count)
        for y in range(3, len(YEARS), 2)
        for (age,), count in sample(stock["caught"][y, 0].sum(axis=(0, 2)), 100)
    ]
    return {
        "catch": pd.DataFrame(catch, columns=["year", "fleet", "catch"]),
        "index": pd.DataFrame({"year": YEARS, "fleet": "longline", "value": index, "sd": 0.1}),
        "lengths": pd.DataFrame(lengths, columns=["year", "fleet", "sex", "length", "count"]),
        "ages": pd.DataFrame(ages, columns=["year", "fleet", "age", "count"]),
    }


def _biology(linf):
    return sca.Biology(
        natural_mortality=sca.ConstantMortality(m=M),
        growth=sca.VonBertalanffy(length_young=12.0, length_old=linf, k=0.3),
        spread=sca.LengthSpread(young=0.1, old=0.1),
        weight=sca.Weight(a=1e-5, b=3.0),
        maturity=sca.LogisticMaturity(midpoint=40.0, slope=0.3),
    )


def _fleet(midpoint):
    return sca.Fleet(
        length_selectivity=sca.Logistic(
            midpoint=sca.Parameter(start=midpoint, bounds=(15.0, 80.0)),
            width=sca.Parameter(start=10.0, bounds=(1.0, 30.0)),
        )
    )


@cache
def small():
    """Two sexes, two fleets, 20 years and 13 ages; log R0 and selectivity are estimated."""
    return sca.Model(
        name="small",
        years=(2001, 2020),
        max_age=12,
        length_bins=tuple(EDGES.tolist()),
        biology={sex: _biology(linf) for sex, linf in LINF.items()},
        plus_group=sca.PlusGroup(growth="none"),
        recruitment=sca.Recruitment(
            curve=sca.BevertonHolt(
                log_r0=sca.Parameter(start=7.5, bounds=(4.0, 12.0)), steepness=STEEPNESS
            ),
            sigma=0.4,
        ),
        fleets={"trawl": _fleet(30.0), "longline": _fleet(45.0)},
        data=sca.Data(**tables()),
    )


@cache
def with_deviations():
    """The same with recruitment deviations, whose true values are zero. Another program."""
    return small().set({"recruitment.deviations": {"first_year": 2001, "last_year": 2018}})
