"""New observations, written straight into the arrays that an assessment fits.

Each year's rows go through the same steps as a user's, but nothing else is lowered again.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sca.diagnostics.simulation import drawn_counts, drawn_values
from sca.engine.inputs.observations import CompositionTable, TableInputs, ValueTable
from sca.engine.likelihoods import Prediction
from sca.engine.lowering import Compositions, Lowered, Values
from sca.numerics.trees import Array, item


class _Rows(NamedTuple):
    """A year of one table."""

    place: np.ndarray
    table: Values | Compositions
    fisheries: np.ndarray  # (row, fishery): those whose catch the row is a sample of


class SamplingDesign:
    """What is sampled in each added year. In `tables`, those rows have as yet no weight."""

    def __init__(self, lowered: Lowered, last_year: int) -> None:
        structure, inputs = lowered.structure, lowered.inputs
        self.tables, self.years = dict[str, TableInputs](), defaultdict[int, list[_Rows]](list)
        for name, table in structure.tables.items():
            a, year = inputs.tables[name], table.rows["year"] - last_year - 1
            self.tables[name] = replace(a, weight=a.weight * (year < 0))
            for one in np.unique(year[year >= 0]):
                own = table.of_rows(place := np.flatnonzero(year == one))  # none of these is pooled
                fisheries = (
                    structure.layout.fisheries_of(own.rows["fleet"]) * inputs.fisheries.fishes
                )
                self.years[int(one)].append(_Rows(place, own, np.asarray(fisheries)))
        index = structure.tables.get("index")
        names = ("year", "fleet", "value")
        self.index = {x: index.rows[x] if index else np.zeros(0) for x in names}


class SimulatedData:
    """One replicate's. `random` gives each year a stream of its own, the same under every rule."""

    def __init__(
        self, design: SamplingDesign, random: Callable[[int], np.random.Generator]
    ) -> None:
        self._design, self._random, self.years = design, random, 0
        self.tables, self._index = design.tables, design.index["value"].copy()

    def index(self) -> pd.DataFrame:
        frame = pd.DataFrame(self._design.index | {"value": self._index})
        if len(frame):
            frame = frame.loc[self.tables["index"].weight > 0]
        return frame.sort_values("year", kind="stable", ignore_index=True)

    def draw(self, expected: Mapping[str, Prediction], v: np.ndarray, f: Array) -> None:
        """Sample the years that F by (year, season, fishery) has, and that are not yet sampled."""
        for year in range(self.years, len(f)):
            random = self._random(year)
            for place, table, fisheries in self._design.years.get(year, ()):
                predicted, a = item(expected[table.name], place), self.tables[table.name]
                new: Values | Compositions
                if isinstance(table, Compositions):
                    new = table.redrawn(counts=1.0 * drawn_counts(table, predicted, v, random))
                    exists = np.sum(predicted.expected, (1, 2)) > 0.5
                else:
                    new = table.redrawn(value=drawn_values(table, predicted, v, random))
                    exists = np.isfinite(new.observed.values)
                if table.name == "index":
                    self._index[place] = new.rows["value"]
                fished = (fisheries * f[year, table.each["season"]]).any(1)
                exists &= fished | ~fisheries.any(1)  # a closed fishery has no samples
                self.tables = self.tables | {table.name: _with_rows(a, new, place, exists)}
        self.years = len(f)


def _with_rows(
    a: TableInputs, new: Values | Compositions, place: np.ndarray, exists: np.ndarray
) -> TableInputs:
    """A copy, since JAX may share the memory of what it has been given."""

    def put(whole: Array, rows: Array) -> np.ndarray:
        whole = np.array(whole)
        whole[place[exists]] = rows[exists]
        return whole

    assert isinstance(a, ValueTable | CompositionTable)
    old, rows = vars(a.observed), vars(new.observed)
    observed: dict[str, Any] = {x: put(old[x], rows[x]) for x in old if x != "likelihoods"}
    changes: dict[str, Any] = {"observed": replace(a.observed, **observed)}
    return replace(a, weight=put(a.weight, new.weight), **changes)
