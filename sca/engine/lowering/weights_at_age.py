"""Lowering of the table of weights at age."""

import numpy as np

from sca.engine.inputs.biology import WeightsAtAge
from sca.model.layout import Layout


def weights_at_age(layout: Layout) -> WeightsAtAge:
    given, output = layout.model.data.weights_given, None
    if "spawning_output" in given:
        females = np.array([group.sex == layout.sexes[0] for group in layout.groups])[:, None]
        output = empirical_weights(layout, "spawning_output")[:, layout.spawning_season] * females
    return WeightsAtAge(
        weight=empirical_weights(layout, "stock"),
        mid_weight=empirical_weights(layout, "mid_season" if "mid_season" in given else "stock"),
        catch=np.stack([empirical_weights(layout, "catch", x.fleet) for x in layout.fisheries], 2),
        spawning_output=output,
    )


def empirical_weights(layout: Layout, of: str, fleet: str = "") -> np.ndarray:
    """(year, season, group, age) from the `weight_at_age` table, with its gaps filled."""
    weights = _given_weights(layout, of, fleet)
    for other in {"catch": ("mid_season", "stock"), "mid_season": ("stock",)}.get(of, ()):
        if (lacking := np.isnan(weights).all((0, 1, 3), keepdims=True)).any():
            weights = np.where(lacking, _given_weights(layout, other, ""), weights)
    return np.where(np.isnan(weights), 0.0, weights)


def _given_weights(layout: Layout, of: str, fleet: str) -> np.ndarray:
    table = layout.model.data.table("weight_at_age")
    table = table[(table["of"] == of) & table["fleet"].isin(["", fleet])]
    # Of two rows for the same fish, the more particular one comes last, and so holds.
    table = table.sort_values(["fleet", "year", "settlement", "pattern", "sex"])
    sizes = (len(layout.years), len(layout.season_lengths), len(layout.groups), len(layout.ages))
    weights = np.full(sizes, np.nan)
    table = table[(table["year"] <= layout.years[-1]) & (table["age"] <= layout.ages[-1])]
    for g, group in enumerate(layout.groups):
        own = table[
            (table["sex"].isin(["both", group.sex]) | (len(layout.sexes) == 1))
            & table["pattern"].isin(["", group.pattern])
            & table["settlement"].isin([0, group.timing + 1])
        ]
        year = np.maximum(own["year"] - layout.first_year, 0)
        weights[year, own["season"] - 1, g, own["age"]] = own["value"]
    for axis in (3, 0):
        weights = _carried(weights, axis, np.isnan(weights))
    for axis in (0, 1):  # years before the first that is given, and seasons that have none
        empty = np.isnan(weights).all(3, keepdims=True)
        weights = _carried(weights, axis, empty, np.argmin(empty, axis, keepdims=True))
    return weights


def _carried(
    weights: np.ndarray, axis: int, empty: np.ndarray, first: np.ndarray | int = 0
) -> np.ndarray:
    """Each empty place takes the one before it on the axis, or else the place `first`."""
    position = np.arange(weights.shape[axis]).reshape([-1 if i == axis else 1 for i in range(4)])
    latest = np.maximum.accumulate(np.where(empty, first, position), axis)
    return np.take_along_axis(weights, latest, axis)
