"""Total mortality from the ages in a catch."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sca.errors import InputError
from sca.life_history.checks import NOT_NEGATIVE, POSITIVE, WHOLE_AGE, choice, number, sample
from sca.life_history.estimates import Estimates, standard_errors, table
from sca.life_history.regression import regress

_MANY_FISH = 50  # an age that should have more is not empty by chance


def catch_curve(
    age: ArrayLike,
    catch: ArrayLike = 1,
    *,
    first_age: int | None = None,
    last_age: int | None = None,
    weighted: bool = False,
    dispersion: str = "total",
    m: float | None = None,
) -> Estimates:
    """Estimate total mortality Z, per year, from the ages in a catch.

    Both the Chapman-Robson estimator and the regression of log catch on age are given. Catches that
    are not all whole numbers are taken for rates, whose unit changes no result.

    Args:
        age: whole ages in years, of age classes or of single fish.
        catch: the catch at each age; one fish a row by default.
        first_age: the first age used; by default the age after the commonest.
        last_age: the last age used; by default the oldest with fish.
        weighted: whether to weight the regression by its fitted log catch.
        dispersion: "total", or "fsa" for the standard error that the R package FSA gives the
            bias-corrected Z.
        m: natural mortality per year, to add F = Z - M.

    Returns:
        Estimates with rows such as `chapman_robson.z` and `regression.z`.
    """
    choice("dispersion", dispersion, ("total", "fsa"))
    rows, notes = sample(age=(age, WHOLE_AGE), catch=(catch, NOT_NEGATIVE))
    everything = rows.groupby("age")["catch"].sum()
    if np.ndim(catch) and len(everything) < len(rows):
        notes.append("some ages have several rows, whose catches are added together")
    limb = _descending_limb(everything, first_age, last_age, notes)
    spread = len(everything) - 1 if dispersion == "fsa" else None
    are_counts = not (rows["catch"] % 1).any()
    if are_counts:
        counted = _chapman_robson(limb, spread)
    else:
        notes.append(
            "the catches are not whole numbers, so they are taken for rates: the Chapman-Robson "
            "standard errors come from the scatter about the curve"
        )
        counted = _chapman_robson_of_rates(limb)
    regressed, line = _regression(limb, are_counts, weighted, notes)
    parts = {"chapman_robson": counted, "regression": regressed}
    for name, part in parts.items():
        z = part.at["z", "estimate"]
        if z <= 0:
            notes.append(f"the {name} Z is not positive: catch does not fall with age")
        if m is not None:
            part.loc["f"] = part.loc["z"] - number("m", m, POSITIVE) * np.array([1, 0, 1, 1])
            if z < m:
                notes.append(f"the {name} Z is below M, so its F is negative")
    parameters = pd.concat(part.rename(f"{name}.{{}}".format) for name, part in parts.items())

    ages, decline = limb.index, counted.at["survival", "estimate"] ** np.arange(len(limb))
    curves = {"Chapman-Robson": limb.sum() * decline / decline.sum(), "Regression": line}
    x, y = "Age (years)", "Catch"
    used = np.where(everything.index.isin(ages), "Used", "Not used")
    observed = pd.DataFrame({x: everything.index, y: everything.to_numpy(), "group": used})
    observed.attrs["log"] = True
    return Estimates(
        f"Catch curve, ages {ages[0]} to {ages[-1]}",
        parameters,
        {"n": float(limb.sum()), "first_age": int(ages[0]), "last_age": int(ages[-1])},
        notes,
        observed=observed,
        fitted=pd.concat(pd.DataFrame({x: ages, y: v, "group": k}) for k, v in curves.items()),
    )


def _descending_limb(catch: pd.Series, first: Any, last: Any, notes: list[str]) -> pd.Series:
    """The catch at every whole age from the first to the oldest with fish."""
    if not catch.any():
        raise InputError("there is no catch at any age")
    first = int(catch.idxmax() + 1 if first is None else number("first_age", first, WHOLE_AGE))
    if first < catch.index[0]:
        raise InputError(f"first_age is {first}, but the data start at age {catch.index[0]:g}")
    if last is not None:
        if catch[catch.index > number("last_age", last, WHOLE_AGE)].any():
            notes.append(
                f"fish older than {last} are left out, which biases the Chapman-Robson Z upwards"
            )
        catch = catch[catch.index <= last]
    present = catch.index[(catch > 0) & (catch.index >= first)]
    if len(present) < 2 or present[-1] - first < 2:
        raise InputError(
            f"too few ages: a catch curve must span 3 or more, and from age {first} on "
            f"{len(present)} have fish"
        )
    if catch.index[-1] > present[-1]:
        notes.append(f"ages over {present[-1]:g} have no fish, and are left out")
    return catch.reindex(range(first, int(present[-1]) + 1), fill_value=0.0)


def _chapman_robson(catch: pd.Series, fsa_df: int | None) -> pd.DataFrame:
    counts, steps = catch.to_numpy(), np.arange(len(catch))
    n, x = counts.sum(), steps @ counts
    survival = x / (n + x - 1)
    se = np.sqrt(survival * (survival - (x - 1) / (n + x - 2)))
    z = -np.log(survival)
    # Hoenig's correction, with Smith et al.'s (2012) allowance for overdispersion.
    corrected = z - (n - 1) * (n - 2) / (n * (x + 1) * (n + x - 1))
    expected, df = survival**steps, fsa_df or len(counts) - 1
    expected *= counts[0] if fsa_df else n * (1 - survival)
    with np.errstate(divide="ignore", invalid="ignore"):
        inflation = np.sum((counts - expected) ** 2 / expected) / df
        wide = -np.expm1(-corrected) * np.sqrt(inflation / (n * np.exp(-corrected)))
    return _survival_table(survival, se, corrected, wide)


def _chapman_robson_of_rates(catch: pd.Series) -> pd.DataFrame:
    """The estimator's limit in a large sample, which needs no number of fish."""
    shares, steps = catch.to_numpy() / catch.sum(), np.arange(len(catch))
    mean_age = steps @ shares
    survival = mean_age / (1 + mean_age)
    expected = (1 - survival) * survival**steps
    scatter = np.sum((shares - expected) ** 2 / expected) / (len(shares) - 1)
    se = (1 - survival) * np.sqrt(survival * scatter)
    return _survival_table(survival, se, -np.log(survival), se / survival)


def _survival_table(survival: float, se: float, corrected: float, wide: float) -> pd.DataFrame:
    values = {"survival": survival, "z": -np.log(survival), "z_corrected": corrected}
    rows = table(values, [se, se / survival, wide])
    bounds = np.clip([survival - 2 * se, survival + 2 * se], 0, 1)
    rows.loc["survival", ["lower", "upper"]] = bounds
    with np.errstate(divide="ignore"):
        rows.loc["z", ["upper", "lower"]] = -np.log(bounds)
    return rows


def _regression(
    catch: pd.Series, are_counts: bool, weighted: bool, notes: list[str]
) -> tuple[pd.DataFrame, Any]:
    every_age = np.column_stack([np.ones(len(catch)), -catch.index.to_numpy()])
    caught = catch.to_numpy() > 0
    design, y = every_age[caught], np.log(catch.to_numpy()[caught])
    if not caught.all():
        empty = f"no fish at age {', '.join(map(str, catch.index[~caught][:10]))}: the regression"
        line = np.linalg.lstsq(design, y)[0]
        by_chance = caught.sum() < 3 or (every_age[~caught] @ line).min() < np.log(_MANY_FISH)
        if are_counts and by_chance:  # only then does half a fish have a meaning
            without = f"without empty ages its Z is {line[1]:.3g}"
            notes.append(f"{empty} adds 0.5 to every catch; {without}")
            design, y = every_age, np.log(catch.to_numpy() + 0.5)
        elif caught.sum() < 3:
            raise InputError("too few ages: a catch curve of rates needs 3 or more with a catch")
        else:
            notes.append(f"{empty} leaves empty ages out")
    fit = regress(design, y)
    if weighted:
        fitted = design @ fit.coefficients
        weights = fitted if are_counts else np.exp(fitted - fitted.max())
        keep = weights > 0
        if not keep.all():
            notes.append("ages with a fitted catch below one fish get no weight in the regression")
        root = np.sqrt(weights[keep])
        fit = regress(design[keep] * root[:, None], y[keep] * root)
    rows = table({"z": fit.coefficients[1]}, standard_errors(fit.covariance)[1], fit.df)
    return rows, np.exp(every_age @ fit.coefficients)
