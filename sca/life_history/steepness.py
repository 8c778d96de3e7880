"""A prior for Beverton-Holt steepness from reproductive biology."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from sca.components.parameter import Parameter
from sca.components.priors import Beta
from sca.errors import InputError
from sca.life_history.checks import NOT_NEGATIVE, POSITIVE, SHARE, WHOLE, checked, number
from sca.life_history.cohort import Cohort
from sca.life_history.estimates import Estimates
from sca.life_history.stock import Stock, drawn, unit_warnings
from sca.life_history.yields import checked_limits

BOUNDS = (0.2, 1.0)
_LEAST_DRAWS, _MOST_DRAWS = 100, 1_000_000
_BATCH = 1000  # draws of a stock's curves at a time
_LARGEST_GAP = 0.1  # between the distribution functions of the draws and of the beta


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SteepnessPrior(Estimates):
    """`parameter` is steepness, estimated under the beta prior with the `draws`' mean and SD."""

    parameter: Parameter
    draws: np.ndarray

    def __repr__(self) -> str:
        mean, sd = self.parameters.loc["steepness", ["estimate", "se"]]
        return (
            f"{super().__repr__()}\nIn a model file:\nsteepness = {{ start = {mean:.6g}, "
            f'bounds = [0.2, 1], prior = {{ kind = "beta", mean = {mean:.6g}, sd = {sd:.6g} }} }}'
        )


def steepness_prior(
    stock: Any,
    *,
    early_survival: Any,
    fecundity: Any = 1.0,
    spawning_frequency: Any = 1.0,
    draws: int = 10_000,
    seed: int = 1,
) -> SteepnessPrior:
    """Make a prior for Beverton-Holt steepness from what is known of reproduction.

    Steepness is αφ0 / (4 + αφ0), where α is the product of three uncertain numbers.
    Each of the three is a number, a SciPy distribution, or a list of draws. Lists must be equally
    long, and are taken row by row, which keeps any correlation; their length replaces `draws`.

    Args:
        stock: gives φ0, the unfished spawning output per recruit: a stock model, its fit, a
            life-history `Stock` (whose own uncertainty is drawn too), or φ0 itself.
        early_survival: from an egg to a recruit, at low density.
        fecundity: eggs for each unit of spawning output; one if that is eggs already.
        spawning_frequency: the share of that output which is spawned in a year; one if the stock
            already counts only a year's spawners.
        draws: how many draws to make.
        seed: the random seed.

    Returns:
        Estimates whose `parameter` is steepness under the beta prior with the draws' mean and SD.
    """
    given = {
        "early_survival": (early_survival, SHARE),
        "fecundity": (fecundity, NOT_NEGATIVE),
        "spawning_frequency": (spawning_frequency, SHARE),
        "stock": (_of_model(stock), POSITIVE),
    }
    count = _count(draws, {name: x for name, (x, _) in given.items()})
    random = np.random.default_rng(int(number("seed", seed, NOT_NEGATIVE)))
    notes, factors = list[str](), dict[str, Any]()
    for name, (x, rule) in given.items():
        if isinstance(x, Stock):
            notes += unit_warnings(x)
            if x.spawning_frequency < 1 and np.any(factors["spawning_frequency"] != 1):
                raise InputError("give spawning_frequency here or in the stock, not in both")
            x = _of_stock(x, count, random)
        elif hasattr(x, "rvs"):
            x = x.rvs(count, random_state=random)
        factors[name] = np.broadcast_to(checked(name, x, rule), count)

    ratio = np.prod(list(factors.values()), axis=0)  # αφ0, the compensation ratio
    viable = ratio > 1
    if viable.sum() < _LEAST_DRAWS / 2:
        raise InputError(
            f"only {viable.sum()} of {count:,} draws give a stock that can replace itself (the "
            f"median αφ0 is {np.median(ratio):.3g}): check the units of fecundity and survival"
        )
    if not viable.all():
        notes.append(
            f"in {1 - viable.mean():.1%} of the draws the stock cannot replace itself unfished; "
            "they are left out"
        )
    return _as_beta(ratio[viable], factors["stock"][viable], viable.mean(), notes)


def _as_beta(
    ratio: np.ndarray, unfished: np.ndarray, viable: float, notes: list[str]
) -> SteepnessPrior:
    steepness = ratio / (4 + ratio)
    (low, high), mean, sd = BOUNDS, float(steepness.mean()), float(steepness.std())
    if sd < 1e-6:
        raise InputError(
            f"every draw gives a steepness of {mean:.6g}, so there is no prior: fix it at that, "
            "or give distributions or draws"
        )
    size = ((mean - low) * (high - mean) / sd**2 - 1) / (high - low)
    a, b = size * (mean - low), size * (high - mean)
    levels = np.linspace(0.005, 0.995, 100)
    at = np.quantile(steepness, levels)
    fitted = special.betainc(a, b, (at - low) / (high - low))
    if (gap := float(np.max(abs(fitted - levels)))) > _LARGEST_GAP:
        notes.append(f"the beta fits the draws badly: their chances differ by up to {gap:.2f}")
    if min(a, b) < 1:
        notes.append("the prior rises towards a bound, and may pull a fit there; MCMC is safer")
    each = {"steepness": steepness, "compensation_ratio": ratio, "spawning_per_recruit": unfished}
    rows = {name: [x.mean(), x.std(), *np.quantile(x, [0.025, 0.975])] for name, x in each.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=["estimate", "se", "lower", "upper"])
    return SteepnessPrior(
        "Steepness from life history",
        table.rename_axis("name"),
        {"draws": len(ratio), "viable": float(viable), "misfit": gap},
        notes,
        observed=pd.DataFrame({"steepness": at, "chance of less": levels}),
        fitted=pd.DataFrame({"steepness": at, "chance of less": fitted}),
        parameter=Parameter(start=mean, bounds=BOUNDS, prior=Beta(mean, sd)),
        draws=steepness,
    )


def _count(draws: Any, given: dict[str, Any]) -> int:
    lists = {
        name: checked(name, x).shape
        for name, x in given.items()
        if not (isinstance(x, Stock) or hasattr(x, "rvs"))
    }
    shapes = set(lists.values()) - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        names = ", ".join(name for name, shape in lists.items() if shape)
        raise InputError(f"the draws of {names} must be plain lists of the same length")
    count = shapes.pop()[0] if shapes else int(number("draws", draws, WHOLE))
    if not _LEAST_DRAWS <= count <= _MOST_DRAWS:
        raise InputError(f"there must be {_LEAST_DRAWS} to {_MOST_DRAWS:,} draws, not {count:,}")
    return count


def _of_stock(stock: Stock, count: int, random: np.random.Generator) -> np.ndarray:
    limits = checked_limits(stock, 0.0, None, None)[0]._replace(minimum=np.zeros((_BATCH, 1)))
    spread, found = np.sqrt(np.log1p(stock.m_cv**2)), []
    for _ in range(-(-count // _BATCH)):
        cohort = Cohort(replace(drawn(stock, random, _BATCH)[0], recruits=1.0))
        m = stock.m * np.exp(random.normal(0, spread, (_BATCH, 1)))
        found.append(cohort.totals(cohort.steps(limits), 0 * m, m)["eggs"][:, 0])
    return np.concatenate(found)[:count]


def _of_model(given: Any) -> Any:
    """φ0 of a stock model or of its fit. Anything else is handed back."""
    from sca.model.stock import Model

    if not isinstance(getattr(given, "model", given), Model):
        return given
    from sca._runtime.programs import program
    from sca.advice.problem import stock_problem
    from sca.inference.objective import prepared

    problem = stock_problem(given) if isinstance(given, Model) else given.problem
    values = problem.parameters.values if isinstance(given, Model) else given.optimum.values
    return float(program(_unfished, problem.shape)(values, prepared(problem)))


def _unfished(shape: Any, values: Any, arrays: Any) -> Any:
    from sca.engine.objective import population

    return population(shape, values, arrays).history.start.unfished.spawning_output
