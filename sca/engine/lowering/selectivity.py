"""Lowering of selectivity and retention into rows of tables, and each fleet's row by year."""

from typing import Any

import numpy as np

from sca.engine.lowering.layout import SEXES, Layout
from sca.engine.lowering.slots import Family, Slots, describe, distinct_rows
from sca.engine.shape import Arrays, Axis
from sca.model.continued import Continued, held_still
from sca.model.selectivity import AllDiscarded, BySex, Dogleg, Mirror, Retention

_KEEPS_ALL, _KEEPS_NONE = 0, 1  # the first rows of a table of retention


class Gears:
    """Over one axis, "length" or "age". `selected` and `retention` give a fleet's row by year."""

    def __init__(self, layout: Layout, slots: Slots, axis: str) -> None:
        self._layout, self._slots, self._axis = layout, slots, axis
        self._fleets = fleets = layout.model.fleets
        self._edges = np.array(layout.model.length_bins if axis == "length" else layout.ages, float)
        self._curves, fates = Family(slots, reserved=1), Family(slots, reserved=2)
        self.paths: list[str] = []
        deviations, tables, self._deviation_rows = self._deviations()

        recipes = {name: self._recipe(name) for name in fleets}
        curves, curve_slots, final = self._curves.finish()
        depth = max(len(recipe["deviation"].T) for recipe in recipes.values())
        for recipe in recipes.values():
            missing = depth - len(recipe["deviation"].T)
            recipe["deviation"] = np.pad(recipe["deviation"], ((0, 0), (0, missing)))
            recipe["curve"] = final[recipe["curve"]]
        whole = {key: np.concatenate([r[key] for r in recipes.values()]) for key in _RECIPE}
        _, which = distinct_rows(np.concatenate(list(whole.values()), 1))
        first = np.unique(which, return_index=True)[1]
        self.selected = dict(zip(fleets, np.split(which, len(fleets)), strict=True))

        rows = {name: self._retention(name, fates) for name in fleets}
        retention, retention_slots, final = fates.finish()
        self.retention = {name: final[row] for name, row in rows.items()}
        self.paths += self._curves.paths + fates.paths
        self.shape = Axis(curves, retention, deviations, doglegs=bool(whole["bent_sex"].any()))
        self.arrays: Arrays = {
            **{key: table[first] for key, table in whole.items()},
            "curves": curve_slots,
            "retention": retention_slots,
            "deviations": tables,
        }
        if axis == "length" and isinstance(model := layout.model, Continued) and model.size_limited:
            self.arrays["size_limit"] = self._size_limits(model, len(final))

    def _size_limits(self, model: Continued, first_row: int) -> Arrays:
        """More rows of retention for the added years, which as yet limit nothing."""
        added, rows = self._layout.years > model.history_ends, list[tuple[int, int]]()
        for i, name in enumerate(model.size_limited):
            own, which = np.unique(self.retention[name][added], return_inverse=True)
            self.retention[name][added] = first_row + len(rows) + which
            rows += [(i, row) for row in own]
        fleet, row = np.array(rows).T
        legal = np.ones((len(model.size_limited), 1, len(self._edges)))
        return {"fleet": fleet, "row": row, "legal": legal, "release_mortality": np.zeros(())}

    def _recipe(self, name: str) -> Arrays:
        """By year, all that makes up a fleet's selectivity."""
        fleet, years, sexes = self._fleets[name], len(self._layout.years), self._layout.sexes
        path, form = (
            f"fleets.{name}.{self._axis}_selectivity",
            getattr(fleet, f"{self._axis}_selectivity"),
        )
        if isinstance(form, Mirror):
            recipe = self._recipe(form.fleet)
            first, last = (-np.inf if form.first is None else form.first), form.last or np.inf
            inside = (self._edges >= first - 1e-9) & (self._edges <= last + 1e-9)
            recipe["window"] = recipe["window"] * np.where(inside, 1.0, 1e-10)
        else:
            recipe = {
                "curve": np.zeros((years, len(sexes)), int),
                "old_enough": np.ones((years, len(self._edges))),
                "dogleg": np.full((years, 4), self._slots.one),
                "bent_sex": np.zeros((years, len(sexes))),
                "window": np.ones((years, len(self._edges))),
                "deviation": np.zeros((years, 0), int),
            }
            if isinstance(form, Dogleg):
                paths = [f"{path}.{x}" for x in ("bend", "at_start", "at_bend", "at_end")]
                self.paths += paths
                recipe["dogleg"] = self._slots.table(paths)
                recipe["bent_sex"] += self._layout.of_sex(form.sex)
                form, path = form.curve, f"{path}.curve"
            if isinstance(form, BySex):
                rows = [self._curves.add(getattr(form, sex), f"{path}.{sex}") for sex in SEXES]
                recipe["curve"] = np.stack(rows, 1)
            elif form is not None:
                recipe["curve"] += self._curves.add(form, path)[:, None]
        if self._axis == "age":
            recipe["old_enough"] = recipe["old_enough"] * (self._edges >= fleet.first_selected_age)
        if name in self._deviation_rows:
            recipe["deviation"] = np.c_[recipe["deviation"], self._deviation_rows[name]]
        return recipe

    def _deviations(self) -> tuple[tuple[Any, ...], list[Arrays], dict[str, np.ndarray]]:
        parts, tables, rows, start = [], [], {}, 1  # row 0 has no deviations
        for name, fleet in self._fleets.items():
            if (d := getattr(fleet, f"{self._axis}_deviations")) is None:
                continue
            path = f"fleets.{name}.{self._axis}_deviations"
            part, paths = describe(d, path, skip=["bins"])
            years = next(iter(d.bins.values())).years
            cells = [[f"{path}.bins.{place}.{year}" for place in sorted(d.bins)] for year in years]
            self.paths += paths + [cell for row in cells for cell in row]
            places = np.array(sorted(d.bins)) - (self._axis == "length")
            parts.append(part)
            tables.append(
                {
                    "numbers": np.array([self._slots.single(x) for x in paths]),
                    "slots": np.array([[self._slots.index[x] for x in row] for row in cells]),
                    "bins": np.eye(len(self._edges))[places],
                }
            )
            row = start + np.clip(self._layout.years - years[0], 0, len(years) - 1)
            before, after = self._layout.years < years[0], self._layout.years > years[-1]
            for outside, rule in ((before, d.before), (after, d.after)):
                if rule != "nearest":
                    row[outside] = start + len(years) if rule == "mean" else 0
            rows[name] = held_still(self._layout.model, path, row, self._layout.years)
            start += len(years) + 1
        return tuple(parts), tables, rows

    def _retention(self, name: str, fates: Family) -> np.ndarray:
        name, form = retention_of(self._layout, name)
        if isinstance(form, Retention) and form.by == self._axis:
            return fates.add(form, f"fleets.{name}.retention")
        keeps_none = isinstance(form, AllDiscarded) and self._axis == "age"
        return np.full(len(self._layout.years), _KEEPS_NONE if keeps_none else _KEEPS_ALL)


_RECIPE = ("curve", "old_enough", "dogleg", "bent_sex", "window", "deviation")


def retention_of(layout: Layout, name: str) -> tuple[str, Retention | AllDiscarded | None]:
    """The fleet whose retention this one has, and that retention."""
    while isinstance(form := layout.model.fleets[name].retention, Mirror):
        name = form.fleet
    return name, form
