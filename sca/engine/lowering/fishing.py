"""Lowering of catches, F parameters and each fishery's gear."""

import numpy as np

from sca.engine.lowering.layout import Fishery, Layout
from sca.engine.lowering.selectivity import Gears
from sca.engine.lowering.slots import Slots, distinct_rows, squeezed
from sca.engine.shape import Arrays

PER_THOUSAND = {"tonnes": 1.0, "thousands": 1.0, "fish": 1000.0}
"""A fleet's unit in the engine's tonnes or thousands."""


def fisheries(layout: Layout, slots: Slots, gears: dict[str, Gears], state: np.ndarray) -> Arrays:
    names = [fishery.fleet for fishery in layout.fisheries]
    fleets = [layout.model.fleets[name] for name in names]
    seasons, years = len(layout.season_lengths), len(layout.years)

    def by_year(rows: dict[str, np.ndarray]) -> np.ndarray:
        return np.array([rows[name] for name in names], int).reshape(-1, years).T

    length, age = gears["length"], gears["age"]
    states = np.broadcast_to(state[:, None], (years, len(names)))
    pairs = np.stack([by_year(length.selected), by_year(length.retention), states], -1)
    distinct, which = distinct_rows(pairs.reshape(-1, 3))
    multiplier = slots.table([f"fleets.{name}.catch_multiplier" for name in names])
    resets = np.array([np.isin(layout.years, fleet.multiplier_resets) for fleet in fleets], bool).T
    a = {
        "area": np.eye(len(layout.areas))[[layout.area(fleet.area) for fleet in fleets]],
        "sex": np.array([layout.of_sex(fishery.sex) for fishery in layout.fisheries]),
        "in_weight": np.array([fleet.unit == "tonnes" for fleet in fleets]),
        "fishes": np.array([fleet.fishes for fleet in fleets]),
        "multiplier": squeezed(np.where(resets.reshape(years, -1), multiplier[0], multiplier)),
        "by_length": dict(zip(("selected", "retention", "state"), distinct.T, strict=True)),
        "length_row": squeezed(which.reshape(years, -1)),
        "age_selected": squeezed(by_year(age.selected)),
        "age_retention": squeezed(by_year(age.retention)),
        "f": np.full((layout.fitted_years, seasons, len(names)), slots.zero),
        "initial_f": np.full((seasons, len(names)), slots.zero),
        **_catches(layout, "catch"),
        **_catches(layout, "equilibrium_catch"),
    }
    # Gear rows multiply one another, so they need the same years.
    gear_years = max(len(a[key]) for key in ("length_row", "age_selected", "age_retention"))
    a["age_selected"] = np.resize(a["age_selected"], (gear_years, len(names)))

    predation = np.full((years, seasons, len(names), 2), slots.zero)
    for k, ((name, sex), fleet) in enumerate(zip(layout.fisheries, fleets, strict=True)):
        path = f"fleets.{name}"
        if sex != "both":
            continue
        for season in fleet.initial_f:
            a["initial_f"][season - 1, k] = slots.single(f"{path}.initial_f.{season}")
        for key in fleet.f:
            year, _, part = key.partition("_")
            place = int(year) - layout.first_year, int(part or 1) - 1, k
            a["f"][place] = slots.single(f"{path}.f.{key}")
        if fleet.predation is not None:
            predation[:, :, k] = slots.one
            predation[:, :, k, 0] = slots.table([f"{path}.predation"])
            for s in range(len(fleet.seasonal_predation)):
                predation[:, s, k, 1] = slots.by_year(f"{path}.seasonal_predation.{s + 1}")[1:]
    if (predation != slots.zero).any():
        a["predation"] = squeezed(predation)
        a["middle_platoon"] = layout.middle_platoon
    a["solved_catch"] = a["catch"] * (a["f"] == slots.zero)
    return a


def _catches(layout: Layout, name: str) -> Arrays:
    """Catch and its log SD by (year, season, fishery), with no year for the equilibrium's."""
    table, yearly = layout.model.data.table(name), name == "catch"
    if yearly:
        table = table[table["year"].between(layout.first_year, layout.last_year)]
    index = {fishery: k for k, fishery in enumerate(layout.fisheries)}
    sexes = table["sex"] if yearly and len(layout.sexes) > 1 else ["both"] * len(table)
    fishery = np.array([index[Fishery(*x)] for x in zip(table["fleet"], sexes, strict=True)], int)
    year = table["year"].to_numpy() - layout.first_year if yearly else np.zeros(len(table), int)
    place = year, table["season"].to_numpy() - 1, fishery
    sizes = (layout.fitted_years if yearly else 1, len(layout.season_lengths), len(index))
    catch, sd = np.zeros(sizes), np.ones(sizes)
    np.add.at(catch, place, table["catch"].to_numpy())
    sd[place] = np.where(table["log_sd"] > 0, table["log_sd"], 1.0)
    catch /= [PER_THOUSAND[layout.model.fleets[x.fleet].unit] for x in layout.fisheries]
    return {name: catch if yearly else catch[0], f"{name}_sd": sd if yearly else sd[0]}


def summary(layout: Layout) -> Arrays:
    model, ages = layout.model, layout.ages
    first, last = model.summary_f.ages or (model.max_age // 2,) * 2
    return {
        "ages": 1.0 * ((ages >= first) & (ages <= last)),
        "counted": 1.0 * (ages >= model.summary_age),
    }
