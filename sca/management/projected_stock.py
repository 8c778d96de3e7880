"""A stock, true or believed, that is fished a year at a time."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from sca._runtime.programs import program
from sca.advice.plan import rule_levels
from sca.advice.reference_points import COLUMN, POINT
from sca.engine.dynamics.population import State, Year
from sca.errors import InputError
from sca.inference.objective import prepared
from sca.inference.problem import Problem
from sca.management import compiled
from sca.management.compiled import NO_QUOTA, Demand, Fishing
from sca.model.advice import ControlRule

if TYPE_CHECKING:
    from sca.management.future import Future

_POINTS = {
    "ssb_unfished": ("unfished", "ssb"),
    "ssb_msy": ("f_msy", "ssb"),
    "msy": ("f_msy", "maximised"),
    "ssb_limit": ("limit", "ssb"),
    **{name: (name, "f") for name in ("f_msy", "f_spr", "f_biomass", "f01")},
}
_NOT_STEPPED = ("tables", "samples", "priors", "soft_bounds", "fixed", "gear", "growth", "body")


class NoSuchPoint(InputError):
    """A rule rests on a reference point that does not exist."""


class Course:
    """It stands at the start of `year`, which counts from the first that is simulated."""

    def __init__(self, future: "Future", problem: Problem, year: int, values: Any = None) -> None:
        self.future, self.year = future, year
        self.shape: Any = problem.shape
        self.arrays = prepared(problem)
        values = problem.parameters.values if values is None else values
        self.stock, found = program(compiled.begin, self.shape)(values, self.arrays, future.advice)
        self.numbers: dict[str, Any] = jax.tree.map(np.asarray, found)
        self.history: Year = jax.tree.map(np.asarray, self.stock.history.years)
        self.state: State = jax.tree.map(
            lambda x: x[future.past + year - 1], self.history.following
        )
        outlook = self.stock.history.outlook
        self.recruitment = np.c_[outlook.deviation, outlook.bias][future.past :]
        self._stepped = {key: x for key, x in self.arrays.items() if key not in _NOT_STEPPED}
        self._step: Any = None

    @cached_property
    def points(self) -> dict[str, float]:
        """NaN for one that does not exist."""
        rows, reached = self.numbers["points"], self.numbers["reached"]
        return {"ssb0": float(self.numbers["ssb0"])} | {
            name: float(rows[i, COLUMN[column]]) if i < len(rows) and reached[i] else np.nan
            for name, (point, column) in _POINTS.items()
            for i in [POINT[point]]
        }

    def point(self, name: str) -> float:
        if not np.isfinite(self.points[name]):
            raise NoSuchPoint(f"the rule rests on {name}, and this stock has none")
        return self.points[name]

    def multiplier(self, target: str) -> float:
        self.point(target)
        return float(self.numbers["points"][POINT[target], COLUMN["multiplier"]])

    @cached_property
    def recent_f(self) -> np.ndarray:
        return self.numbers["held"] + self.numbers["recent"] * self.numbers["recent_share"]

    def at(self, f: np.ndarray) -> Demand:
        in_weight = self.future.fisheries["in_weight"]
        return Demand(f, np.full(f.shape, NO_QUOTA), in_weight, np.eye(len(in_weight)))

    def attempt(self, demand: Demand, ramp: ControlRule | None = None) -> Fishing:
        """What the year would be. The stock stays where it is."""
        anchor = self.point(ramp.relative_to) if ramp else 1.0
        args = (
            *(self._stepped, self.stock.schedule, self.stock.history.outlook, self.state),
            *(np.array(self.future.past + self.year), self.recruitment[self.year], demand),
            np.append(rule_levels(ramp), anchor),
        )
        self._step = self._step or program(compiled.step, self.shape).compile(*args)
        return self._step(*args)

    def fish(self, demand: Demand) -> Fishing:
        done: Fishing = jax.tree.map(np.asarray, self.attempt(demand))
        self.state, self.year = done.lived.following, self.year + 1
        return done
