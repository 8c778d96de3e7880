"""Total mortality from cohorts followed over several years."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from sca.errors import InputError
from sca.life_history.checks import (
    NOT_NEGATIVE,
    POSITIVE,
    WHOLE,
    WHOLE_AGE,
    choice,
    number,
    sample,
)
from sca.life_history.estimates import Estimates, invert, least_squares, standard_errors, table

_ADDED = 0.1  # of a fish, to every catch, so that an empty cell has a logarithm
_MAX_PARAMETERS = 500


def year_class_curve(
    year: ArrayLike,
    age: ArrayLike,
    catch: ArrayLike,
    *,
    full_age: int,
    catchability: str = "constant",
    effort: ArrayLike = 1,
    penalty_sd: float | None = None,
) -> Estimates:
    """Estimate one total mortality Z, per year, from several cohorts followed over the years.

    The cohorts' sizes are estimated too, with the best-sampled one as 100, and so is selectivity
    below `full_age`.

    Args:
        year: the year of each catch.
        age: its whole age, in years.
        catch: the number of fish, or a catch rate.
        full_age: the first age that is fully selected.
        catchability: how it is constrained, since a trend in it cannot be told from Z: "constant"
            per unit of effort, yearly with "no-trend" in its logarithm, or yearly with a "penalty".
        effort: the effort behind each catch.
        penalty_sd: under the penalty, the SD of the yearly log catchabilities.
    """
    choice("catchability", catchability, ("constant", "no-trend", "penalty"))
    if (catchability == "penalty") != (penalty_sd is not None):
        raise InputError("catchability='penalty' and penalty_sd go together")
    cells, notes = sample(
        year=(year, WHOLE),
        age=(age, WHOLE_AGE),
        catch=(catch, NOT_NEGATIVE),
        effort=(effort, POSITIVE),
    )
    cells = cells.astype({"year": int, "age": int})
    cells["cohort"] = cells["year"] - cells["age"]
    for by in ("cohort", "age", "year"):
        empty = cells.groupby(by)["catch"].transform("sum") == 0
        empty &= cells["age"] < full_age if by == "age" else True
        if empty.any() and (by != "year" or catchability != "constant"):
            notes.append(f"{by} {sorted(set(cells[by][empty]))} has no catch, and is left out")
            cells = cells[~empty]
    if cells.empty or cells["age"].max() <= number("full_age", full_age, WHOLE_AGE):
        raise InputError(f"too few ages: Z needs catches beyond full_age, {full_age}")
    if cells["cohort"].nunique() + cells["year"].nunique() > _MAX_PARAMETERS:
        raise InputError(f"there are more than {_MAX_PARAMETERS} years and cohorts")

    cohorts, ages, years = (
        pd.get_dummies(cells[c], dtype=float) for c in ("cohort", "age", "year")
    )
    cohorts = cohorts.drop(columns=(reference := cohorts.sum().idxmax()))
    ages = ages.loc[:, ages.columns < full_age]
    # Yearly log catchability is a level plus a sum of the patterns that the constraint allows.
    calendar = years.columns.to_numpy(float)
    barred = [np.ones_like(calendar), calendar - calendar.mean()]
    patterns = null_space(np.array(barred[: 1 if catchability == "penalty" else 2]))
    patterns = patterns[:, : 0 if catchability == "constant" else None]
    since = cells["age"] - cells["age"].min()
    design = np.column_stack([-since, cohorts, ages, np.ones(len(cells)), years @ patterns])
    count, size = design.shape
    level = size - patterns.shape[1] - 1
    if count <= size:
        raise InputError(f"{count} catches are too few for {size} parameters")
    # Among rates, the least catch stands for one fish, so that their unit changes nothing.
    caught = cells["catch"]
    added = _ADDED * (caught[caught > 0].min() if (caught % 1).any() else 1)
    offset, logged = np.log(100 * cells["effort"].to_numpy()), np.log(caught + added)
    prior = np.eye(size)[level + 1 :] if penalty_sd is not None else np.zeros((0, size))

    def expected(p: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(design @ p + offset))

    def residuals(p: np.ndarray) -> np.ndarray:
        return np.append(np.log(expected(p) + added) - logged, weight * prior @ p)

    def jacobian(p: np.ndarray) -> np.ndarray:
        return np.vstack([design / (1 + added / expected(p))[:, None], weight * prior])

    what = "Z: cohorts must be seen in several years at or beyond full_age"
    weight, df = 1.0, count - size
    start = invert(design.T @ design + prior.T @ prior, what) @ design.T @ (logged - offset)
    for _ in range(100):  # the penalty's weight depends on the error, and the error on the fit
        run = least_squares(residuals, jacobian, start)
        start, rss, old = run.x, float(np.sum(run.fun[:count] ** 2)), weight
        if penalty_sd is not None:
            weight = max(np.sqrt(rss / count) / number("penalty_sd", penalty_sd, POSITIVE), 1e-3)
        if settled := bool(abs(weight - old) <= 1e-6 * old):
            break
    covariance = invert(run.jac.T @ run.jac, what) * rss / df

    # Every reported quantity but Z is the exponential of a combination of the parameters.
    unit = np.eye(size)
    logs = {f"cohort.{c}": unit[1 + i] for i, c in enumerate(cohorts)}
    logs = dict(sorted({**logs, f"cohort.{reference}": 0 * unit[0]}.items()))
    logs |= {f"selectivity.{a}": unit[level - ages.shape[1] + i] for i, a in enumerate(ages)}
    if catchability == "constant":
        logs["catchability"] = unit[level]
    else:
        yearly = unit[level] + patterns @ unit[level + 1 :]
        logs |= {f"catchability.{y}": row for y, row in zip(years, yearly, strict=True)}
    values = {n: np.exp(row @ run.x) * (100 if "cohort" in n else 1) for n, row in logs.items()}
    se = standard_errors(covariance, [unit[0], *(values[n] * row for n, row in logs.items())])
    converged = settled and run.status > 0
    if not converged:
        notes.append("the fit did not converge")
    if run.x[0] <= 0:
        notes.append("Z is not positive: the cohorts do not decline")
    observed = cells[["age", "catch", "cohort"]].set_axis(["Age (years)", "Catch", "group"], axis=1)
    observed.attrs["log"] = True
    return Estimates(
        f"Year-class curves, with {catchability} catchability",
        table({"z": run.x[0], **values}, se, df, logged=["z", *values]),
        {"n": count, "rss": rss, "constraint": catchability},
        notes,
        observed=observed,
        fitted=observed.assign(Catch=expected(run.x)).sort_values("Age (years)"),
        converged=converged,
    )
