"""Lowering of the tables of single values: indices, discards and mean size."""

from dataclasses import dataclass, field

import numpy as np

from sca.engine.lowering.biology import empirical_weights
from sca.engine.lowering.fishing import PER_THOUSAND
from sca.engine.lowering.layout import Layout
from sca.engine.lowering.samples import Columns, of_fleets, take, times
from sca.engine.lowering.slots import Slots
from sca.engine.shape import Arrays, Table

_SMALLEST_SD = 0.001


@dataclass
class Observations:
    """One table on its way to the engine."""

    name: str
    component: str
    rows: Columns  # one for each term of the likelihood
    each: Columns  # one for each time that a row covers
    arrays: Arrays = field(default_factory=dict)
    options: list[str] = field(default_factory=list)
    bins: tuple[float | str, ...] = ()  # of a composition

    @classmethod
    def of(cls, layout: Layout, name: str, component: str, rows: Columns) -> "Observations":
        count = len(rows["year"])
        rows = {"part": np.full(count, "retained", object), **rows}
        each = times(layout, rows)
        each["of_catch"] = np.full(len(each["row"]), name != "index")
        latest = rows["year"].copy()
        np.maximum.at(latest, each["row"], each["year"])
        weight = rows["weight"] * (latest <= layout.model.last_data_year)
        arrays = {"weight": weight, "row": each["row"], "share": each["share"]}
        return cls(name, component, rows, each, arrays)

    @property
    def shape(self) -> Table:
        return Table(self.name, self.component, bool(any(self.rows["pool"])), tuple(self.options))

    def set_errors(self, error: np.ndarray, freedom: np.ndarray, sd: np.ndarray) -> None:
        log = np.isin(error, ["lognormal", "mean_lognormal", "log_t"])
        value = self.rows["value"]
        self.arrays |= {
            "observed": np.where(log, np.log(np.where(value > 0, value, 1.0)), value),
            "sd": sd,
            "log": log,
            "mean_unbiased": error == "mean_lognormal",
            "t": np.isin(error, ["t", "log_t"]),
            "truncated": error == "truncated_normal",
            "freedom": freedom.astype(float),
        }
        self.options += [name for name in ("t", "truncated") if self.arrays[name].any()]


def index(layout: Layout, slots: Slots, table: Observations) -> Arrays:
    """Gives the parameters that stand for catchabilities to carry a prior, if any do."""
    rows, each, fleets = table.rows, table.each, layout.model.fleets

    def setting(name: str, of: Columns = rows) -> np.ndarray:
        return of_fleets(layout, of["fleet"], lambda fleet: getattr(fleet.index, name))

    def slot(name: str, of: Columns, default: int) -> np.ndarray:
        found = np.full(len(of["year"]), default)
        for fleet in set(of["fleet"]):
            if getattr(fleets[fleet].index, name) is not None:
                own = of["fleet"] == fleet
                by_year = slots.by_year(f"fleets.{fleet}.index.{name}")
                found[own] = by_year[of["year"][own] - layout.first_year + 1]
        return found

    sd = rows["sd"] + setting("added_sd")
    table.set_errors(
        setting("error"), setting("degrees_of_freedom"), np.where(sd > 0, sd, _SMALLEST_SD)
    )
    log, floats = table.arrays["log"][each["row"]], setting("floats", each)
    held = setting("q_year", each)
    then = each | {"year": np.where(held.astype(bool), held, each["year"]).astype(int)}
    q = np.where(log, slot("log_q", then, slots.zero), slot("q", then, slots.one))
    power = slot("power", each, slots.zero)
    floating = [name for name in fleets if name in rows["fleet"] and fleets[name].index.floats]
    measure = setting("measures", each)
    table.options += ["power"] * bool((power != slots.zero).any())
    table.arrays |= {
        "each": {
            "q": np.where(floats & log, slots.zero, q),
            "offset": slot("offset", each, slots.zero),
            "power": power,
            "powered": power != slots.zero,
            "log": log,
            "floor": np.where(floats, 1e-30, 1e-6),
        },
        "extra_sd": slot("extra_sd", rows, slots.zero),
        "floating": 1.0 * (np.array(floating, object)[:, None] == rows["fleet"]),
        "floats_on_mean": setting("floating") == "mean",
        "measures": {
            str(name): _measured(layout, slots, name, take(each, measure == name))
            for name in np.unique(measure)
        },
        "order": np.argsort(np.argsort(measure, kind="stable")),
    }

    def carriers(names: list[str], field: str) -> np.ndarray:
        return np.array([slots.unvaried(f"fleets.{name}.index.{field}") for name in names])

    arrays = {}
    if shown := [name for name in floating if fleets[name].index.log_q is not None]:
        fleet = np.array([*map(floating.index, shown)])
        arrays["floated"] = {"parameter": carriers(shown, "log_q"), "fleet": fleet}
    if copied := [x for x in fleets if x in rows["fleet"] and fleets[x].index.q_copy is not None]:
        first = [np.argmax(each["fleet"] == name) for name in copied]
        arrays["copied_q"] = {"parameter": carriers(copied, "q_copy"), "slot": q[first]}
    return arrays


def _measured(layout: Layout, slots: Slots, measure: str, each: Columns) -> Arrays:
    year, fleets = each["year"] - layout.first_year, layout.model.fleets
    area = of_fleets(layout, each["fleet"], lambda fleet: layout.area(fleet.area))
    everywhere = of_fleets(layout, each["fleet"], lambda fleet: not fleet.area)
    everywhere = everywhere | (measure == "prerecruits")
    mine = layout.fisheries_of(each["fleet"])
    a = {
        "sample": each["drawn"],
        "year": year,
        "step": each["step"],
        "spawning": year + (each["season"] >= layout.spawning_season),
        "area": np.maximum(np.eye(len(layout.areas))[area], everywhere[:, None]),
        "fisheries": mine * [layout.of_sex(fishery.sex).mean() for fishery in layout.fisheries],
    }
    if measure.startswith("spawning_") and (confined := layout.in_run(each["fleet"])).any():
        a["groups"] = 1.0 * (~confined[:, None] | [group.state == 0 for group in layout.groups])
    elif measure in ("spawning_biomass", "depletion") and layout.model.sex_change:
        # As in SS3, males add to the spawning output of the whole stock, but not of one area.
        female = [group.sex == "female" for group in layout.groups]
        a["groups"] = 1.0 * (a["area"].all(1, keepdims=True) | female)
    if measure == "biomass" and layout.model.data.weight_at_age is not None:
        weights = {name: empirical_weights(layout, "catch", name) for name in set(each["fleet"])}
        places = zip(each["fleet"], year, each["season"], strict=True)
        a["weight_at_age"] = np.array([weights[name][y, s] for name, y, s in places])
    if measure == "deviation":
        places = zip(each["fleet"], each["year"], each["season"], strict=True)
        paths = [f"{fleets[name].index.deviations_of}.deviations.{y}" for name, y, _ in places]
        a["deviation"] = np.array([slots.index.get(path, slots.zero) for path in paths])
    return a


def discards(layout: Layout, table: Observations) -> None:
    rows, each = table.rows, table.each

    def setting(name: str, of: Columns = rows) -> np.ndarray:
        return of_fleets(layout, of["fleet"], lambda fleet: getattr(fleet.discards, name))

    sd = np.where(rows["sd"] > 0, rows["sd"], _SMALLEST_SD)
    sd = sd * np.where(setting("sd_is_cv"), rows["value"], 1.0) + setting("added_sd")
    table.set_errors(setting("error"), setting("degrees_of_freedom"), np.maximum(sd, _SMALLEST_SD))
    measures, unit = setting("measures", each), of_fleets(layout, each["fleet"], lambda x: x.unit)
    table.arrays |= {
        "step": each["step"],
        "fisheries": layout.fisheries_of(each["fleet"]),
        "in_weight": (unit == "tonnes") & (measures != "numbers"),
        "unit": np.where(measures == "numbers", 1.0, [PER_THOUSAND[x] for x in unit]),
        "fraction": measures == "fraction",
        "keeps": of_fleets(layout, each["fleet"], lambda fleet: 1.0 * fleet.fishes),
    }
    if not np.isnan(rows["compared_with"]).all():
        table.arrays["compared_with"] = rows["compared_with"]


def mean_size(layout: Layout, table: Observations) -> None:
    rows = table.rows
    cv = rows["cv"] + of_fleets(layout, rows["fleet"], lambda fleet: fleet.mean_size.added_cv)
    freedom = of_fleets(layout, rows["fleet"], lambda fleet: fleet.mean_size.degrees_of_freedom)
    sd = np.where(cv > 0, cv, _SMALLEST_SD) * rows["value"]
    table.set_errors(np.full(len(cv), "t"), freedom, sd)
    table.arrays |= {"sample": table.each["drawn"], "by_weight": table.each["measure"] == "weight"}
