"""Mortality and selectivity from the lengths caught, in a stock at equilibrium."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.special import ndtr

from sca.errors import InputError
from sca.life_history import host
from sca.life_history.checks import LABEL, NOT_NEGATIVE, POSITIVE, WHOLE_AGE, number, sample
from sca.life_history.curves import Growth, Logistic, as_curve
from sca.life_history.estimates import Estimates, best_rate, invert, table
from sca.life_history.units import factor, label

_MAX_BINS = 2000
_TINY = 1e-300


def length_catch_curve(
    length: ArrayLike,
    count: ArrayLike = 1,
    *,
    growth: Any,
    min_length: ArrayLike,
    sd: float | None = None,
    bin_width: float | None = None,
    top_length: float | None = None,
    max_age: int = 200,
) -> Estimates:
    """Estimate total mortality Z, per year, from the lengths of legal fish.

    Abundance is taken to fall at that one rate at every age.

    Args:
        length: of single fish or of classes, in the growth curve's unit.
        count: the number of fish in each row.
        growth: a `Growth` curve, or a fit of one.
        min_length: the size limit, which may differ between rows, as between years.
        sd: a constant SD of length at age; by default the curve's CV is used.
        bin_width: of the length bins, which start at the limit; an inch by default.
        top_length: the last bin takes every fish from this length up.
        max_age: the greatest age that is summed over, in years.
    """
    growth = as_curve("growth", growth, Growth)
    fish, notes = sample(
        length=(length, POSITIVE),
        count=(count, NOT_NEGATIVE),
        min_length=(min_length, NOT_NEGATIVE),
    )
    short = fish["length"] < fish["min_length"] * (1 - 1e-9)
    if short.any():
        notes.append(f"{fish['count'][short].sum():g} fish are below the limit, and are left out")
    fish = fish[~short & (fish["count"] > 0)]
    if fish.empty:
        raise InputError("no fish is at or above the limit")
    if (fish["count"] % 1).any():
        notes.append("count is not all whole numbers of fish, so the standard error is not valid")
    if fish["min_length"].max() >= growth.linf:
        notes.append("the limit is above L∞, so these lengths say little about Z")
    ages = np.arange(1, number("max_age", max_age, WHOLE_AGE) + 1)
    top = fish["length"].max() if top_length is None else number("top_length", top_length, POSITIVE)
    parts = []
    for limit, own in fish.groupby("min_length"):
        edges = _edges(limit, top, bin_width, growth)
        parts.append(
            (edges, _binned(own["length"], own["count"], edges), _key(growth, ages, edges, sd))
        )

    def shares(z: float, key: np.ndarray) -> np.ndarray:
        expected = np.maximum(host.survival(z, ages - 1) @ key, _TINY)
        return np.asarray(expected / expected.sum())

    def objective(z: float) -> float:
        return -sum(counts @ np.log(shares(z, key)) for _, counts, key in parts)

    z, inner = best_rate(objective, 1e-3, 5.0)
    if not inner:
        raise InputError(
            "these lengths do not determine Z between 0.001 and 5; check the growth curve's unit"
        )
    step = 1e-3 * z
    curvature = (objective(z + step) - 2 * objective(z) + objective(z - step)) / step**2
    x, y = label("Length", growth.unit), "Fish"
    observed = pd.concat(pd.DataFrame({x: e, y: n, "group": f"From {e[0]:g}"}) for e, n, _ in parts)
    expected = np.concatenate([counts.sum() * shares(z, key) for _, counts, key in parts])
    return Estimates(
        "Length-based catch curve",
        table({"z": z}, np.sqrt(invert(np.array([[curvature]]), "Z")[0, 0]), logged=["z"]),
        {"n": float(fish["count"].sum()), "objective": objective(z)},
        notes,
        observed=observed,
        fitted=observed.assign(**{y: expected}),
    )


def fit_equilibrium_selectivity(
    age: ArrayLike,
    length: ArrayLike,
    sex: ArrayLike,
    *,
    growth: Mapping[str, Any],
    f: float,
    m: float,
    bin_width: float | None = None,
    max_age: int = 200,
) -> Estimates:
    """Fit logistic selectivity at length to a catch's ages and lengths, at a known F and M.

    The sexes recruit in equal numbers at age 1. The two compositions weigh the same, so there are
    no standard errors.

    Args:
        age: each fish's whole age in years, which may be missing.
        length: each fish's length, in the growth curves' unit.
        sex: each fish's sex, as a key of `growth`.
        growth: a `Growth` curve, or a fit of one, for each sex.
        f: fishing mortality on fully selected fish, per year.
        m: natural mortality, per year.
        bin_width: of the length bins; an inch by default.
        max_age: the greatest age that is summed over, in years.
    """
    curves = {name: as_curve(f"{name} growth", curve, Growth) for name, curve in growth.items()}
    f, m = number("f", f, POSITIVE), number("m", m, POSITIVE)
    measured, notes = sample(length=(length, POSITIVE), sex=(sex, LABEL))
    aged, _ = sample(age=(age, WHOLE_AGE), sex=(sex, LABEL))
    if unknown := {*measured["sex"], *aged["sex"]} ^ set(curves):
        raise InputError(f"the sexes of the fish and of growth differ: {sorted(map(str, unknown))}")
    if len({curve.unit for curve in curves.values()}) > 1:
        raise InputError("the growth curves must share the unit of the lengths")
    if not aged["age"].between(1, number("max_age", max_age, WHOLE_AGE)).all():
        raise InputError(f"ages must be from 1 to max_age, {max_age}")
    first = next(iter(curves.values()))
    ages = np.arange(1, max_age + 1)
    edges = _edges(0.0, 1.5 * max(curve.linf for curve in curves.values()), bin_width, first)
    middles = edges + (edges[1] - edges[0]) / 2
    keys = np.array([_key(curve, ages, edges) for curve in curves.values()])
    by_length = np.array([_binned(measured["length"], measured["sex"] == s, edges) for s in curves])
    by_age = np.array([_binned(aged["age"], aged["sex"] == s, ages) for s in curves])

    def predict(p: np.ndarray) -> np.ndarray:
        """Shares of the catch by sex, age and length."""
        fishing = f * keys * host.logistic(middles, p[0] * first.linf, np.exp(p[1]) / first.linf)
        z = fishing.sum(axis=2) + m
        alive = host.survival(np.cumsum(z, axis=1) - z, 1.0)
        catch = np.maximum(fishing * (alive * host.caught(1.0, z))[..., None], _TINY)
        return np.asarray(catch / catch.sum())

    def objective(p: np.ndarray) -> float:
        catch = predict(p)
        pairs = (by_length, catch.sum(axis=1)), (by_age, catch.sum(axis=2))
        return -sum(np.sum(seen * np.log(shares)) / seen.sum() for seen, shares in pairs)

    start = [measured["length"].median() / first.linf, np.log(20.0)]
    bounds = np.array([(0.0, 1.5), (0.0, np.log(10 * first.linf / (edges[1] - edges[0])))])
    options = {"xatol": 1e-6, "fatol": 1e-12}
    start = np.clip(start, *bounds.T)
    run = optimize.minimize(objective, start, method="Nelder-Mead", bounds=bounds, options=options)
    converged = bool(run.success and np.abs(bounds - run.x[:, None]).min() > 1e-3)
    if not converged:
        notes.append("the fit did not converge inside its bounds: do not rely on this curve")
    curve = Logistic(run.x[0] * first.linf, np.exp(run.x[1]) / first.linf, unit=first.unit)
    x, y = label("Length", first.unit), "Share of the catch"
    observed = pd.concat(
        pd.DataFrame({x: middles, y: counts / by_length.sum(), "group": name})
        for name, counts in zip(curves, by_length, strict=True)
    )
    return Estimates(
        label("Selectivity at equilibrium", first.unit),
        table({"midpoint": curve.midpoint, "slope": curve.slope}),
        {"n": len(measured), "n_aged": len(aged), "objective": run.fun},
        notes,
        curve,
        observed,
        observed.assign(**{y: predict(run.x).sum(axis=1).ravel()}),
        converged,
    )


def _edges(first: float, last: float, width: float | None, growth: Growth) -> np.ndarray:
    """The bins' lower edges."""
    width = factor("in", growth.unit) if width is None else number("bin_width", width, POSITIVE)
    count = (last - first) / width + 1e-9
    if not 1 <= count < _MAX_BINS:
        raise InputError(f"bins {width:g} wide are too few or too many: use 2 to {_MAX_BINS}")
    return first + width * np.arange(int(count) + 1)


def _binned(values: Any, counts: Any, edges: np.ndarray) -> np.ndarray:
    place = np.searchsorted(edges, np.asarray(values) * (1 + 1e-9), side="right") - 1
    return np.bincount(np.maximum(place, 0), np.asarray(counts, dtype=float), len(edges))


def _key(growth: Growth, ages: np.ndarray, edges: np.ndarray, sd: float | None = None) -> Any:
    """The chance of each length bin at each age. The last bin is open."""
    if sd is None and not growth.cv:
        raise InputError("growth needs a positive cv")
    mean = growth(ages)[:, None]
    spread = growth.cv * mean if sd is None else number("sd", sd, POSITIVE)
    above = ndtr((mean - edges) / np.maximum(spread, 1e-12))
    return -np.diff(above, append=0.0)
