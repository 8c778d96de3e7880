"""The objective taken apart by component and by fleet."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import jax
import numpy as np
import pandas as pd
from jax import Array

from sca.results.removals import removal_warnings, short_times
from sca.results.workings import Workings, workings
from sca.engine.lowering.model import Structure
from sca.engine.objective import outcome
from sca.engine.expected.values import predict
from sca.engine.shape import Arrays, Shape
from sca.inference.covariance import compiled_plain
from sca.inference.problem import Problem
from sca.inference.objective import prepared
from sca._runtime.threads import in_background

_SHORTFALL = 1e-3  # of a catch


def itemised(shape: Shape, values: Array, arrays: Arrays) -> Arrays:
    result = stock, _, terms = outcome(shape, values, arrays)
    found = {"terms": terms, "landings": stock.history.years.landings}
    found["workings"] = workings(shape, arrays, result)
    if (removed := stock.history.years.removed) is not None:
        found["removed"] = removed.classes
    if "floated" in arrays:
        indices = replace(shape, tables=tuple(t for t in shape.tables if t.name == "index"))
        found["floated"] = predict(indices, stock.v, arrays, *stock[1:])[1]
    return found


def start_compiling_components(problem: Problem) -> None:
    in_background(compiled_plain, problem, itemised)


class Components:
    def __init__(self, structure: Structure, problem: Problem, values: np.ndarray) -> None:
        self.structure, self._arrays = structure, problem.arrays
        self._found = compiled_plain(problem, itemised)(values, prepared(problem))
        self.terms = {name: np.asarray(term) for name, term in self._found["terms"].items()}

    @cached_property
    def workings(self) -> Workings:
        return jax.tree.map(np.asarray, self._found["workings"])

    def _component(self, name: str) -> str:
        tables = self.structure.tables
        return tables[name].component if name in tables else name

    def totals(self, more: Mapping[str, float]) -> pd.Series:
        totals: dict[str, float] = defaultdict(float)
        for name, term in self.terms.items():
            totals[self._component(name)] += float(term.sum())
        return pd.Series({**totals, **more}, name="likelihood").rename_axis("component")

    def by_fleet(self) -> pd.DataFrame:
        tables, layout = self.structure.tables, self.structure.layout
        names = np.array(list(layout.model.fleets), object)
        fisheries = np.array([fishery.fleet for fishery in layout.fisheries], object)
        columns: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(names)))
        for name, term in self.terms.items():
            if name in tables:
                fleets = tables[name].rows["fleet"]
            elif name in ("catch", "equilibrium_catch"):
                fleets, term = fisheries, term.sum(tuple(range(term.ndim - 1)))
            else:
                continue
            columns[self._component(name)] += [term[fleets == fleet].sum() for fleet in names]
        return pd.DataFrame(columns, pd.Index(names, name="fleet"))

    def floating_catchability(self) -> dict[int, float]:
        """The value that the data give each floating `log_q`, by its place among the parameters."""
        if (a := self._arrays.get("floated")) is None:
            return {}
        log_q = np.asarray(self._found["floated"])[a["fleet"]]
        return dict(zip(a["parameter"].tolist(), log_q.tolist(), strict=True))

    def warnings(self) -> Iterator[str]:
        layout = self.structure.layout
        asked = self._arrays["fisheries"]["solved_catch"] * (self._arrays["emphasis"]["catch"] > 0)
        short = (asked - np.asarray(self._found["landings"])) / np.where(asked > 0, asked, np.inf)
        if (removed := self._found.get("removed")) is not None:
            yield from removal_warnings(layout, self._arrays, removed)
            short[..., self._arrays["measured"]["fisheries"]] *= ~short_times(removed)
        if (missed := np.flatnonzero((short > _SHORTFALL).any((1, 2)))).size:
            years = ", ".join(map(str, layout.years[missed[:6]])) + ", …" * (len(missed) > 6)
            yield (
                f"The whole catch is not taken in {years}: it falls short by as much as "
                f"{100 * np.nanmax(short):.2g}%, under the cap on F of "
                f"{layout.model.fishing.max_f:g}."
            )
