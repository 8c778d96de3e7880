"""All that the replicates share: the continued model, lowered once for all of its years."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sca.advice.lowering import Plan
from sca.advice.problem import StockProblem, as_problem
from sca.diagnostics.simulation import as_sampled
from sca.engine.inputs.fleets import ByAxis, SelectivityInputs
from sca.engine.inputs.stock import Inputs
from sca.engine.lowering import Lowered, lower
from sca.errors import InputError
from sca.inference.batch.runs import Solution
from sca.inference.batch.work import free_names
from sca.management.continuation import after, continued
from sca.management.rules import Harvest, LegalLengths, Rule, lands_fish
from sca.management.sampling import SamplingDesign
from sca.model.advice import Years
from sca.model.checks.structure import sizes
from sca.model.fleet import PER_THOUSAND
from sca.model.specification import has_males, recent_f_years
from sca.numerics.trees import Array
from sca.results.fitting import Fit


class Future:
    """Years are counted from 0, the first that is simulated. `refits` are years of assessments."""

    def __init__(
        self,
        fit: Fit,
        rules: Mapping[str, Rule],
        years: int,
        refits: Iterable[int],
        sampling: Years | None,
    ) -> None:
        self.model, self.years = fit.model, years
        if self.model.age_only:
            raise InputError("a closed loop needs a model with `length_bins`; see `sca risk`")
        self.past = fit.model.years[1] + 1 - fit.model.years[0]
        limits = [rule.size_limit.fleets for rule in rules.values() if rule.size_limit]
        self.limited = tuple(name for name in self.model.fleets if any(name in x for x in limits))
        model = continued(self.model, years, sampling, self._by_sex(rules), self.limited)
        for _, cause in sizes(model):
            raise InputError(f"with {years} more years, the model {cause}")
        whole = lower(after(model, self.model, years))
        stages = {year: lower(after(model, self.model, year)) for year in (0, *refits)}
        self._stages = {year: as_problem(stage) for year, stage in stages.items()}
        unfished = self._unfished(whole, stages[0], fit)
        # It has all the room that it needs, and stands for very many runs.
        self._whole = replace(as_problem(whole), arrays=unfished, pad=None, runs=None)
        self.design = SamplingDesign(whole, self.model.years[1])
        self.notes = list(self._notes(whole))

        table, fitted = self._whole.parameters, fit.optimum.parameters
        place = {name: i for i, name in enumerate(table.names)}
        self._own = np.array([place[name] for name in fitted.names])
        self.estimates = self.with_values(fitted.values)
        kept, curvature = fitted.penalised(), fit.optimum.curvature
        self.solution = Solution(
            free_names(kept),
            kept.values[kept.free],
            None if fitted.integrated.any() else curvature,
        )
        if fitted.integrated.any() and len(stages) > 1:
            self.notes.append(
                "Refits hold the variances of random effects at their estimates, and take the "
                "effects at their mode."
            )

        own = replace(self.model, forecast=replace(self.model.forecast, years=0))
        self.plan = Plan(own, self._whole)  # so reference points keep to the years of the fit
        recent = self.plan.weights(recent_f_years(self.model))
        self.advice = replace(self.plan.inputs(), recent_f_years=recent)
        self.fisheries = self._whole.arrays.fisheries
        self.units = np.array([PER_THOUSAND[fleet.unit] for fleet in self.plan.fleets])

    def _by_sex(self, rules: Mapping[str, Rule]) -> list[str]:
        """The fleets that a rule may give a quota by sex."""
        model, named = self.model, list[str]()
        for rule in rules.values():
            if isinstance(rule.harvest, Harvest):
                named += [
                    x for x, quota in rule.harvest.by_fleet.items() if isinstance(quota, dict)
                ]
            elif has_males(model):
                named += [name for name in model.fleets if lands_fish(model, name)]
        return named

    def _unfished(self, whole: Lowered, first: Lowered, fit: Fit) -> Inputs:
        """With no catch in the added years, and with what must not run on into them."""
        a, past = whole.inputs, (np.arange(whole.shape.years) < self.past)[:, None, None]
        catch = replace(a.fisheries.catch, amount=a.fisheries.catch.amount * past)
        mixing = None if a.growth.mixing is None else np.minimum(a.growth.mixing, self.past - 1)
        return replace(
            a,
            fisheries=replace(
                a.fisheries, catch=catch, solved_catch=a.fisheries.solved_catch * past
            ),
            years=replace(a.years, last=fit.problem.arrays.years.last),
            tagging=first.inputs.tagging,
            recoveries=first.inputs.recoveries,
            growth=replace(a.growth, mixing=mixing),
        )

    def _notes(self, whole: Lowered) -> Iterable[str]:
        model: Any = whole.structure.layout.model
        slots = whole.structure.slots
        varying = [path for path in slots.index if getattr(slots.listed[path], "varies", False)]
        places = {path: slots.by_year(path)[1:] for path in varying}
        for axis, each in whole.structure.selectivity.items():
            places |= {f"fleets.{x}.{axis}_selectivity": rows for x, rows in each.selected.items()}
        spans = {
            span
            for path, place in places.items()
            if (span := model.averaged_over(path))
            and np.ptp(place[span[0] - model.years[0] : span[1] + 1 - model.years[0]])
        }
        for first, last in sorted(spans):
            yield (
                f"What the model's forecast averages over {first} to {last} changes in those "
                f"years. The closed loop holds it as it was in {last}."
            )

    def with_values(self, own: np.ndarray) -> np.ndarray:
        """All the parameters, given those of the model that was fitted."""
        values = self._whole.parameters.values.copy()
        values[self._own] = own
        return values

    def problem(self, year: int, values: np.ndarray, limit: LegalLengths | None) -> StockProblem:
        """As an assessment has it at the start of a year, before any new data."""
        stage, whole = self._stages[year], self._whole.arrays
        inputs = replace(
            whole,
            recruitment=stage.arrays.recruitment,
            priors=stage.arrays.priors,
            soft_bounds=stage.arrays.soft_bounds,
            effects=stage.arrays.effects,
            last_data_year=stage.arrays.last_data_year,
            tables=self.design.tables,
            selectivity=whole.selectivity if limit is None else self._limited(limit),
        )
        free = stage.parameters.penalised().free
        table = replace(self._whole.parameters, values=values, free=free, random=None)
        return replace(self._whole, arrays=inputs, parameters=table)

    def truth(
        self, values: np.ndarray, limit: LegalLengths | None, bias: Array | None = None
    ) -> StockProblem:
        """`bias` stands in for the log bias corrections of the fitted years."""
        problem = self.problem(0, values, limit)
        a = problem.arrays.recruitment
        if bias is not None:
            a = replace(a, bias=np.r_[bias, a.bias[len(bias) :]])
        inputs = replace(problem.arrays, tables=as_sampled(self.design.tables), recruitment=a)
        return replace(problem, arrays=inputs)

    def _limited(self, limit: LegalLengths) -> ByAxis[SelectivityInputs]:
        """A length bin that a limit divides is legal in that proportion."""
        a, edges = self._whole.arrays.selectivity, self._whole.arrays.length_bins.all_edges
        assert a.length.size_limit
        legal = np.diff(np.clip(edges, limit.minimum, limit.maximum)) / np.diff(edges)
        legal = np.where(np.isin(self.limited, limit.fleets)[:, None, None], legal, 1.0)
        own = replace(
            a.length.size_limit, legal=legal, release_mortality=np.array(limit.release_mortality)
        )
        return replace(a, length=replace(a.length, size_limit=own))
