"""Lowering of growth, weight, maturity, natural mortality, movement and sex change."""

from itertools import groupby

import numpy as np

from sca.engine.lowering.layout import Layout
from sca.engine.lowering.slots import Slots, describe, distinct_rows, squeezed
from sca.engine.shape import Arrays, LifeHistory, Part
from sca.model.biology import MaturityLinkedMortality


class Life:
    """The biology's share of the shape and the arrays."""

    def __init__(self, layout: Layout, slots: Slots) -> None:
        self._layout, self._slots, self._model = layout, slots, layout.model
        self.paths: dict[str, list[str]] = {"sizes": [], "body": [], "mortality": []}
        self.arrays: Arrays = {"lengths": _length_bins(self._model.length_bins)}
        growth_year = self._lower_growth()
        body, mortality = self._lower_life_histories()

        tables = [growth_year[:, None], *(table for parts in body for table in parts.values())]
        _, self.state = distinct_rows(np.concatenate(tables, 1))
        years = np.unique(self.state, return_index=True)[1]
        self.arrays["growth"]["state_year"] = growth_year[years]
        self.arrays["biology_state"] = squeezed(self.state)
        self.arrays["body"] = [{name: x[years] for name, x in parts.items()} for parts in body]
        self._lower_mortality(mortality)
        self._lower_transitions()

    def _part(self, biology: str, name: str, block: str) -> tuple[Part, np.ndarray]:
        part, paths = describe(
            getattr(self._model.biology[biology], name), f"biology.{biology}.{name}"
        )
        self.paths[block] += paths
        return part, self._slots.table(paths)

    def _lower_growth(self) -> np.ndarray:
        """Gives, for each year, the year whose lengths it has."""
        layout, slots, model = self._layout, self._slots, self._model
        names = [group.biology for group in layout.groups]
        growth, spread = (
            [self._part(x, part, "sizes") for x in names] for part in ("growth", "spread")
        )
        self.growth, self.spread = growth[0][0], spread[0][0]
        numbers = np.stack([table for _, table in growth], 1)
        changing = np.maximum.accumulate((numbers != numbers[0]).any((1, 2)))
        self.growth_changes = bool(changing.any())
        years = np.arange(len(numbers) if self.growth_changes else 1)

        def by_cohort(name: str) -> np.ndarray:
            table = slots.table([f"biology.{x}.growth.{name}" for x in names])
            return table[np.maximum(years[:, None] - layout.ages, 0)].swapaxes(1, 2)

        cohort = by_cohort("cohort_effect")
        varies = np.array([slots.varies(f"biology.{x}.growth.cohort_effect") for x in names])
        # As in SS3, a cohort has no effect if it is born after the first year, before any change.
        born = years[:, None] - layout.ages
        counted = varies[:, None] & ((born == 0) | ((born > 0) & changing[born.clip(0)]))[:, None]
        each = np.ones(len(names), bool)
        # Fish are kept from shrinking in the first year too, if a change starts then.
        at_once = any(np.ptp(slots.by_year(path)[:2]) for path in self.paths["sizes"])
        self.arrays["growth"] = a = {
            "grid": _growth_grid(layout, model.biology[names[0]].growth.age_young),
            "slots": numbers[years],
            "spread": np.stack([table[0] for _, table in spread]),
            "young": by_cohort("length_young"),
            "cohort": np.where(counted, cohort, slots.one),
            "changing": np.outer(changing[years], each),
            "limited": np.outer(np.r_[at_once, changing[years[1:]]], each),
        }
        if self.growth_changes and model.plus_group.mixes:
            # With seasons, SS3 takes the numbers of the year before.
            back = len(layout.season_lengths) > 1
            a["mixing"] = np.clip(years - back, 0, layout.fitted_years - 1)
        if model.platoons:
            middle = (len(model.platoons.shares) - 1) / 2
            a["platoon"] = np.array([group.platoon - middle for group in layout.groups])
            a["middle_platoon"] = layout.middle_platoon
            a["sd_ratio"] = np.array(slots.single("platoons.sd_ratio"))
            self.paths["sizes"].append("platoons.sd_ratio")
        return np.arange(len(numbers)) * changing

    def _lower_life_histories(self) -> tuple[list[Arrays], list[np.ndarray]]:
        layout, histories, body, mortality, start = self._layout, [], [], [], 0
        for name, groups in groupby(layout.groups, lambda group: group.biology):
            stop = start + len(list(groups))
            wanted = ["weight", "fecundity"] + ["maturity"] * bool(
                self._model.biology[name].maturity
            )
            parts = {part: self._part(name, part, "body") for part in wanted}
            m, m_slots = self._part(name, "natural_mortality", "mortality")
            histories.append(
                LifeHistory(
                    groups=(start, stop),
                    female=layout.groups[start].sex == layout.sexes[0],
                    natural_mortality=m,
                    weight=parts["weight"][0],
                    maturity=parts["maturity"][0] if "maturity" in parts else None,
                    fecundity=parts["fecundity"][0],
                )
            )
            body.append({part: table for part, (_, table) in parts.items()})
            mortality.append(m_slots)
            start = stop
        self.life_histories = tuple(histories)
        return body, mortality

    def _lower_mortality(self, tables: list[np.ndarray]) -> None:
        """Lorenzen's M takes up a change in growth only when its own parameter changes."""
        layout = self._layout
        forms = [biology.natural_mortality for biology in self._model.biology.values()]
        follows = any(isinstance(m, MaturityLinkedMortality) and m.follows_growth for m in forms)
        slots, years = np.concatenate(tables, 1), np.arange(len(layout.years))
        changed = np.r_[True, (slots[1:] != slots[:-1]).any(1)]
        as_of = years if follows else np.maximum.accumulate(years * changed)
        _, state = distinct_rows(np.c_[slots, self.state[as_of]])
        first = np.unique(state, return_index=True)[1]
        settles = np.array([layout.settling_times[group.timing] for group in layout.groups])
        self.arrays["mortality"] = {
            "slots": [table[first] for table in tables],
            "biology": self.state[as_of][first],
            "state": squeezed(state),
            "since_settling": (layout.season_starts[:, None] - settles)[..., None],
        }
        season = np.array([layout.settlings[group.timing].season for group in layout.groups])
        if season.any():
            seasons = np.arange(len(layout.season_lengths))
            self.arrays["mortality"]["waiting"] = (seasons[:, None] < season)[..., None]

    def _lower_transitions(self) -> None:
        layout, model = self._layout, self._model
        self.sex_change = None
        if model.sex_change:
            self.sex_change, paths = describe(
                model.sex_change, "sex_change", ["male_spawning_weight"]
            )
            self.arrays["sex_change"] = squeezed(self._slots.table(paths))
            males = np.array([group.sex == "male" for group in layout.groups])
            self.arrays["male_spawning_weight"] = males * float(
                model.sex_change.male_spawning_weight
            )
        if model.movement:
            self.arrays["movement"] = _movement(layout, self._slots)


def _length_bins(lower: tuple[float, ...]) -> Arrays:
    edges = np.array([*lower, 2 * lower[-1] - lower[-2]], float)
    return {
        "edges": edges[:-1],
        "all_edges": edges,
        "middles": (edges[1:] + edges[:-1]) / 2,
        "width": np.array(np.diff(edges)[len(lower) // 2 - 1]),
    }


def _growth_grid(layout: Layout, age_young: float) -> Arrays:
    """Each is (group, season, subseason, age), but `age_at_end` has no subseason."""
    age = np.maximum(layout.since_settling, 0).transpose(2, 0, 1, 3)
    linear = age <= age_young
    # A fish goes by increments from the season after the one in which it passes `age_young`.
    passed = ~linear[:, :, -1].swapaxes(1, 2).reshape(len(age), -1)
    earlier = np.cumsum(passed, 1) > passed
    incremental = earlier.reshape(len(age), len(layout.ages), -1).swapaxes(1, 2)[:, :, None]
    ends = layout.since_settling[:, 0] + (layout.season_lengths * 12 / layout.months)[:, None, None]
    return {
        "age": age,
        "linear": linear,
        "ramp": np.where(age < age_young, age / (age_young or 1), 1.0),
        "incremental": np.broadcast_to(incremental, age.shape),
        "age_at_end": np.maximum(ends, 0).swapaxes(0, 1),
    }


def _movement(layout: Layout, slots: Slots) -> Arrays:
    moves, seasons, areas = layout.model.movement, len(layout.season_lengths), len(layout.areas)
    groups, ages = len(layout.groups), len(layout.ages)
    routes = np.zeros((len(moves), seasons, areas, areas))
    movers = np.zeros((len(moves), groups, ages))
    stay = np.zeros((*routes.shape[1:], groups, ages)) + np.eye(areas)[..., None, None]
    # As in SS3, a pattern's fish are as old as the last to settle in the season of its first.
    patterns = [group.pattern for group in layout.groups]
    born = [(group.pattern, layout.settlings[group.timing].season) for group in layout.groups]
    last = {key: i for i, key in enumerate(born)}
    first = [last[born[patterns.index(pattern)]] for pattern in patterns]
    ramps = []
    for route, moving, m in zip(routes, movers, moves.values(), strict=True):
        s, source, destination = m.season - 1, layout.area(m.source), layout.area(m.destination)
        leaving = source != destination and seasons > 1
        route[s, source, destination] = layout.season_lengths[s] if leaving else 1.0
        moving[:] = np.maximum(layout.since_settling[s, -1, first], 0) >= m.first_age
        moving[[m.pattern not in ("", pattern) for pattern in patterns]] = 0
        stay[s, source, destination] *= 1 - moving
        ramps.append(np.clip((layout.ages - m.ages[0]) / max(m.ages[1] - m.ages[0], 1e-9), 0, 1))
    young, old = (slots.table([f"movement.{name}.{x}" for name in moves]) for x in ("young", "old"))
    young, old = np.split(squeezed(np.c_[young, old]), 2, 1)
    return {
        "young": young,
        "old": old,
        "ramp": np.array(ramps),
        "routes": routes,
        "movers": movers,
        "stay": stay,
        "early": np.array(any(m.early_at_equilibrium for m in moves.values())),
    }


def empirical_weights(layout: Layout, of: str, fleet: str = "") -> np.ndarray:
    """(year, season, group, age) from the `weight_at_age` table, with its gaps filled."""
    weights = _given_weights(layout, of, fleet)
    for other in {"catch": ("mid_season", "stock"), "mid_season": ("stock",)}.get(of, ()):
        if (lacking := np.isnan(weights).all((0, 1, 3), keepdims=True)).any():
            weights = np.where(lacking, _given_weights(layout, other, ""), weights)
    return np.nan_to_num(weights)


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
