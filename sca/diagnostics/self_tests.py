"""Refits to simulated data: self-tests (Deroba et al. 2015) and the parametric bootstrap."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from sca.advice.problem import StockProblem, stock_problem
from sca.advice.results import Advice
from sca.diagnostics.batch import BackendChoice, Batch, Folder, check_count, check_seed, fit_runs
from sca.diagnostics.result import Axes
from sca.diagnostics.run_summary import RunSummary
from sca.diagnostics.simulation import observed, true_values
from sca.diagnostics.stock import for_batch
from sca.diagnostics.subject import as_subject
from sca.inference.batch.runs import Run
from sca.inference.optimiser import Optimum, minimise
from sca.model.stock import Model
from sca.results.fitting import Fit, as_fit

_SERIES = ("ssb", "recruits", "f")
_FINAL = ("ssb", "depletion", "f", "ssb_over_ssb_msy", "f_over_f_msy")
_POINTS = ("ssb_msy", "msy", "f_msy")
_INTERVALS = ("spawning_interval_female", "spawning_interval_male")


class Simulations(Batch):
    """A fit to each set of simulated data. Beside a column `x` is the truth, `true_x`."""

    _numbered = True

    @cached_property
    def table(self) -> pd.DataFrame:
        """Over the runs that converged: in the last year of data, and for the reference points.

        `bias` is the median relative error, and `coverage` the share of the runs' own 95%
        intervals, on the log scale, that hold the truth. A run with no interval does not hold it.
        """
        runs, rows = self.runs[self.runs["converged"]], {}
        for name in ("ssb0", *_FINAL, *_POINTS, *_INTERVALS):
            if name not in runs or runs[name].isna().all():
                continue
            x, truth = runs[name], runs[f"true_{name}"]
            lower, median, upper = x.quantile([0.025, 0.5, 0.975])
            rows[name] = {
                "truth": truth.median(),
                "lower": lower,
                "median": median,
                "upper": upper,
                "sd": x.std(),
                "bias": (x / truth - 1).median(),
            }
            if f"{name}_se" in runs:
                margin = NormalDist().inv_cdf(0.975) * runs[f"{name}_se"] / abs(x)
                rows[name]["coverage"] = (abs(np.log(abs(x / truth))) <= margin).mean()
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    def plot(self, series: str = "ssb", ax: "Axes | None" = None) -> "Axes":
        """The runs' relative errors in "ssb", "recruits" or "f", by year."""
        from sca.plots import simulations

        return simulations(self, series, ax)

    def summary(self) -> dict[str, Any]:
        return {**super().summary(), "quantities": self.table.to_dict("index")}

    def _shown(self) -> pd.DataFrame:
        return self.table


def self_test(
    fit: Model | Fit,
    runs: int = 50,
    *,
    seed: int = 1,
    new_recruits: bool = False,
    backend: BackendChoice = None,
    workers: int | None = None,
    out: Folder = None,
) -> Simulations:
    """Refit a model, with standard errors, to data simulated from it, and compare with the truth.

    The result has the `runs`, a `table` of bias and of the coverage of 95% intervals, and `plot()`.

    Args:
        fit: a model or its fit, whose estimates are the truth.
        runs: how many sets of data to simulate.
        seed, new_recruits: as in `simulate`.
        backend, workers, out: as in `profile`.
    """
    return _refit("Self-test", fit, runs, seed, new_recruits, True, backend, workers, out)


def bootstrap(
    fit: Model | Fit,
    runs: int = 200,
    *,
    seed: int = 1,
    backend: BackendChoice = None,
    workers: int | None = None,
    out: Folder = None,
) -> Simulations:
    """A parametric bootstrap: the spread of the estimates over refits to simulated data.

    It needs no Hessian. The arguments and the result are those of `self_test`, without coverage.
    """
    return _refit("Bootstrap", fit, runs, seed, False, False, backend, workers, out)


def _refit(
    label: str,
    fit: Model | Fit,
    runs: int,
    seed: int,
    new_recruits: bool,
    errors: bool,
    backend: BackendChoice,
    workers: int | None,
    out: Folder,
) -> Simulations:
    check_count(runs, "runs")
    check_seed(seed)
    fit = as_fit(fit, hessian=False)
    true_values(fit, np.random.default_rng(seed), new_recruits)  # refuses what no run could do
    subject, known = as_subject(fit)
    plan = [
        Run(str(run), partial(_simulated, fit, (seed, run), new_recruits, errors, runs))
        for run in range(1, runs + 1)
    ]
    detail = seed, new_recruits
    result = fit_runs(Simulations, label, subject, known, plan, backend, workers, out, detail)
    return result._finish(out)


@dataclass(frozen=True)
class _Case:
    model: Model
    truth: Advice
    errors: bool
    runs: int

    def problem(self) -> StockProblem:
        return for_batch(stock_problem(self.model), self.runs, self.errors)

    def describe(self, optimum: Optimum) -> dict[str, object]:
        problem = self.problem()
        if self.errors:
            start, curvature = optimum.values, optimum.curvature
            optimum = minimise(problem, search=False, start=start, curvature=curvature, workers=1)
        found: dict[str, float] = {}
        series: dict[str, np.ndarray] = {}
        for prefix, advice in (("", Advice(self.model, problem, optimum)), ("true_", self.truth)):
            years = advice.timeseries[advice.timeseries["year"] <= self.model.last_data_year]
            ends = ("", "_se") if self.errors and not prefix else ("",)
            found[f"{prefix}ssb0"] = advice.ssb0
            found |= {prefix + name: advice.summary[name] for name in _POINTS}
            found |= {prefix + x + end: years[x + end].iloc[-1] for x in _FINAL for end in ends}
            if advice.model.spawning_run:
                last = advice.spawning_run.query("year == @self.model.last_data_year")
                for name, (_, row) in zip(_INTERVALS, last.iterrows(), strict=False):
                    found |= {prefix + name + end: row["interval" + end] for end in ends}
            series["year"] = years["year"].to_numpy()
            series |= {prefix + x + end: years[x + end].to_numpy() for x in _SERIES for end in ends}
        return RunSummary(found, timeseries=series).stored()


def _simulated(
    fit: Fit, seed: tuple[int, int], new_recruits: bool, errors: bool, runs: int
) -> _Case:
    random = np.random.default_rng(seed)
    values = true_values(fit, random, new_recruits)
    truth = Optimum(replace(fit.optimum.parameters, values=values), np.nan, np.nan)
    return _Case(observed(fit, values, random), Advice(fit.model, fit.problem, truth), errors, runs)
