"""All that the replicates share: the continued model, lowered once for all of its years."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from sca.advice.plan import Plan
from sca.diagnostics.simulation import as_sampled
from sca.engine.lowering.fishing import PER_THOUSAND
from sca.engine.lowering.model import Lowered, lower
from sca.engine.shape import Arrays
from sca.errors import InputError
from sca.inference.batch.runs import Solution
from sca.inference.batch.work import free_names
from sca.inference.problem import Problem
from sca.management.continuation import after, continued
from sca.management.rules import Harvest, Rule, SizeLimit, has_two_sexes, lands_fish
from sca.management.sampling import Design
from sca.model.advice import Years
from sca.model.checks.structure import sizes
from sca.results.problem import as_problem

if TYPE_CHECKING:
    from sca.results.fitting import Fit

_MOVING = ("recruitment", "priors", "soft_bounds", "last_data_year", "effects")


class Future:
    """Years are counted from 0, the first that is simulated. `refits` are years of assessments."""

    def __init__(
        self,
        fit: "Fit",
        rules: Mapping[str, Rule],
        years: int,
        refits: Iterable[int],
        sampling: Years | None,
    ) -> None:
        self.model, self.years = fit.model, years
        self.past = fit.model.years[1] + 1 - fit.model.years[0]
        limits = [rule.size_limit.fleets for rule in rules.values() if rule.size_limit]
        self.limited = tuple(name for name in self.model.fleets if any(name in x for x in limits))
        model = continued(self.model, years, sampling, self._by_sex(rules), self.limited)
        for _, cause in sizes(model):
            raise InputError(f"with {years} more years, the model {cause}")
        whole = lower(after(model, self.model, years))
        stages = {year: lower(after(model, self.model, year)) for year in (0, *refits)}
        self._stages = {
            year: (
                {key: stage.arrays[key] for key in _MOVING if key in stage.arrays},
                as_problem(stage).parameters.penalised().free,
            )
            for year, stage in stages.items()
        }
        self._whole = replace(as_problem(whole), arrays=self._unfished(whole, stages[0], fit))
        self.design = Design(whole, self.model.years[1])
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
        self.advice = {key: x for key, x in self.plan.arrays().items() if key != "report"}
        self.fisheries = self._whole.arrays["fisheries"]
        self.units = np.array([PER_THOUSAND[fleet.unit] for fleet in self.plan.fleets])

    def _by_sex(self, rules: Mapping[str, Rule]) -> list[str]:
        """The fleets that a rule may give a quota by sex."""
        model, named = self.model, list[str]()
        for rule in rules.values():
            if isinstance(rule.harvest, Harvest):
                named += [
                    x for x, quota in rule.harvest.by_fleet.items() if isinstance(quota, dict)
                ]
            elif has_two_sexes(model):
                named += [name for name in model.fleets if lands_fish(model, name)]
        return named

    def _unfished(self, whole: Lowered, first: Lowered, fit: "Fit") -> Arrays:
        """With no catch in the added years, and with what must not run on into them."""
        arrays, fisheries = dict(whole.arrays), whole.arrays["fisheries"]
        past = (np.arange(whole.shape.years) < self.past)[:, None, None]
        arrays["fisheries"] = fisheries | {
            x: fisheries[x] * past for x in ("catch", "solved_catch")
        }
        arrays["span"] = arrays["span"] | {"last": fit.problem.arrays["span"]["last"]}
        arrays |= {key: first.arrays[key] for key in ("tagging", "recoveries") if key in arrays}
        if (mixing := arrays["growth"].get("mixing")) is not None:
            arrays["growth"] = arrays["growth"] | {"mixing": np.minimum(mixing, self.past - 1)}
        return arrays

    def _notes(self, whole: Lowered) -> Iterable[str]:
        model: Any = whole.structure.layout.model
        slots, gears = whole.structure.slots, whole.structure.gears
        varying = [path for path in slots.index if getattr(slots.listed[path], "varies", False)]
        places = {path: slots.by_year(path)[1:] for path in varying}
        for axis, gear in gears.items():
            places |= {f"fleets.{x}.{axis}_selectivity": rows for x, rows in gear.selected.items()}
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

    def problem(
        self, year: int, values: np.ndarray, limit: SizeLimit | None, data: Arrays | None = None
    ) -> Problem:
        """As an assessment has it at the start of a year, with any new `data`."""
        moving, free = self._stages[year]
        arrays = self._whole.arrays | moving | {"tables": self.design.tables} | (data or {})
        if limit is not None:
            gear = dict(arrays["gear"])
            own = gear["length"]["size_limit"] | self._legal(limit)
            arrays["gear"] = gear | {"length": gear["length"] | {"size_limit": own}}
        table = replace(self._whole.parameters, values=values, free=free, random=None)
        return replace(self._whole, arrays=arrays, parameters=table)

    def truth(self, values: np.ndarray, limit: SizeLimit | None, bias: Any = None) -> Problem:
        """`bias` stands in for the log bias corrections of the fitted years."""
        data = {"tables": as_sampled(self.design.tables)}
        if bias is not None:
            a = self._stages[0][0]["recruitment"]
            data["recruitment"] = a | {"bias": np.r_[bias, a["bias"][len(bias) :]]}
        return self.problem(0, values, limit, data)

    def _legal(self, limit: SizeLimit) -> Arrays:
        """A length bin that a limit divides is legal in that proportion."""
        edges = self._whole.arrays["lengths"]["all_edges"]
        legal = np.diff(np.clip(edges, limit.minimum, limit.maximum)) / np.diff(edges)
        bound = np.isin(self.limited, limit.fleets)[:, None, None]
        return {
            "legal": np.where(bound, legal, 1.0),
            "release_mortality": np.array(limit.release_mortality),
        }
