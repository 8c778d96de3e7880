"""A stock model as the subject of a batch."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from sca.advice.problem import StockProblem, as_problem
from sca.advice.reference_points import MAIN_POINTS
from sca.diagnostics import comparisons
from sca.diagnostics.run_summary import Compared, RunSummary, StatusOptions
from sca.engine.lowering import Structure, lower
from sca.inference.local_optima import SAME_OBJECTIVE
from sca.inference.objective import CompiledObjective
from sca.inference.optimiser import Optimum, minimise
from sca.model.checks import check
from sca.model.data import Data
from sca.model.stock import Model
from sca.results.fitting import Fit, estimated_count, start_compiling_results
from sca.results.likelihood import ItemisedObjective

_MANY = 200  # runs, which repay optimising the programs that each calls once
_MANY_COLUMNS = 2000  # of all their Hessians, which do the same for those of standard errors


def for_batch(problem: StockProblem, runs: int, errors: bool) -> StockProblem:
    """Asking for optimised programs, if so many runs repay the time to compile them."""
    columns = errors * runs * problem.parameters.free.sum()
    return replace(problem, runs=None) if runs >= _MANY or columns >= _MANY_COLUMNS else problem


class StockSubject:
    """A checked model. With `compared`, its runs report their status and advice too."""

    def __init__(self, model: Model, compared: Compared | None = None, runs: int = 1) -> None:
        self.model, self.compared, self.runs = model, compared, runs
        self._lowered: tuple[Structure, StockProblem] | None = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_lowered": None}

    @property
    def settings(self) -> Model:
        """What the results depend on, beyond the problem."""
        return replace(self.model, data=Data(), ss3_labels=None)

    @property
    def _errors(self) -> bool:
        """Whether its runs work out standard errors."""
        return bool(self.compared and self.compared.hessian)

    def set(self, changes: Mapping[str, object], /) -> "StockSubject":
        return self._of(check(self.model.set(changes)))

    def vary(self, numbers: Mapping[str, float], /) -> "StockSubject":
        """`set`, for numbers that it has already accepted. Checking costs as much as a refit."""
        return self._of(self.model.set(numbers))

    def peel(self, years: int, moves: Literal["everything", "data"]) -> "StockSubject":
        return self._of(self.model.peel(years, moves) if years else self.model)

    def _of(self, model: Model) -> "StockSubject":
        return StockSubject(model, self.compared, self.runs)

    def problem(self) -> StockProblem:
        return self._lower()[1]

    def _lower(self) -> tuple[Structure, StockProblem]:
        if self._lowered is None:
            lowered = lower(self.model)
            problem = for_batch(as_problem(lowered), self.runs, self._errors)
            self._lowered = lowered.structure, problem
        return self._lowered

    def start_compiling(self) -> None:
        """Compile what `describe` needs while the first fit runs."""
        problem, errors = self.problem(), self._errors
        CompiledObjective(problem).start_compiling(hessian=errors)
        start_compiling_results(self.model, problem, errors)

    def data_years(self) -> tuple[int, int]:
        """The first year of observations other than catches, and the last year of data."""
        first = last = self.model.last_data_year
        for name, table in self._lower()[0].tables.items():
            fitted = self.problem().arrays.tables[name].weight > 0
            first = int(np.min(table.rows["year"][fitted], initial=first))
        return first, last

    def describe(self, optimum: Optimum) -> dict[str, object]:
        compared = self.compared
        if self._errors and optimum.converged:
            optimum = self._with_errors(optimum)
        fit = Fit(self.model, self.problem(), optimum)
        advice, last = fit.advice, self.model.last_data_year
        series = {"year": advice.own.years}
        for name in ("ssb", "recruits", "f"):
            series[name], series[f"{name}_se"] = advice.own.series(name)
        itemised = ItemisedObjective(*self._lower(), optimum.values)
        by_fleet = itemised.by_fleet()
        bound = [f"On a bound: {', '.join(optimum.on_bound)}."] if optimum.on_bound else []
        columns: dict[str, float | str] = {
            "ssb0": fit.ssb0,
            **{name: advice.summary[name] for name in MAIN_POINTS},
            "last_data_year": last,
            "ssb": series["ssb"][last - self.model.years[0]],
        }
        notes = [*bound, *advice.warnings]
        if compared:
            advised, said = comparisons.advice_columns(fit, compared.advice_year)
            columns |= self._status(fit, compared.status) | advised
            columns["estimated_parameters"] = estimated_count(fit)
            idle = (fit.parameters["name"] == "recruitment.sigma") & bool(self.model.process_error)
            columns |= comparisons.parameter_columns(fit.parameters[~idle])
            series, notes = comparisons.compared_series(fit), notes + said
        columns["notes"] = " ".join(notes)
        likelihood = itemised.totals(optimum).to_dict()
        fleets = dict(zip(by_fleet.index, by_fleet.to_numpy().sum(axis=1), strict=True))
        return RunSummary(columns, likelihood, fleets, series).stored()

    def _with_errors(self, optimum: Optimum) -> Optimum:
        """There are none where the Hessian shows that the run ended on a saddle."""
        start, near = optimum.values, optimum.curvature
        exact = minimise(self.problem(), search=False, start=start, curvature=near, workers=1)
        if not abs(exact.objective - optimum.objective) < SAME_OBJECTIVE:
            return optimum
        return replace(optimum, hessian=exact.hessian, covariance=exact.covariance)

    def _status(self, fit: Fit, options: StatusOptions) -> dict[str, float]:
        """Status in the last year of data, and at the end of the forecast."""
        found: dict[str, float] = fit.status(**options._asdict())["estimate"].to_dict()
        if self.model.forecast.years:
            end = fit.timeseries.iloc[-1]
            names = ("year", "ssb", "ssb_over_ssb_msy", "f", "f_over_f_msy", "catch")
            found |= {f"forecast_{name}": end[name] for name in names}
        return found
