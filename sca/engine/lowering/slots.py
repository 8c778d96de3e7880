"""Where each parameter's value in each year stands in the vector that `variation.resolve` makes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, get_args

import numpy as np

from sca.engine.shape import Arrays, Part, Variation
from sca.errors import InputError
from sca.model.continued import held_still
from sca.model.parameter import DensityMeasure, Parameter, Series, block_years
from sca.model.parameters import linked, members, parameters, value_fields
from sca.model.stock import Model


class Slots:
    """Slots by year run from the year before the first to the end of the forecast."""

    def __init__(self, model: Model, years: np.ndarray) -> None:
        self.model, self.years = model, years
        self.listed = dict(parameters(model))
        own = [(name, p) for name, p in self.listed.items() if isinstance(p, Parameter)]
        self.index = {name: i for i, (name, _) in enumerate(own)}
        self.zero, self.one, self._next = len(own), len(own) + 1, len(own) + 2
        self._by_year: dict[str, np.ndarray] = {}
        self.variations: dict[Variation, Arrays] = {}
        self.offsets: list[Arrays] = []
        self.following_density = [self.index[name] for name, p in own if p.density]
        self._vary([(name, p) for name, p in own if p.varies])
        self._offset({name: p for name, p in own if p.offset_from or p.log_offset_from})

    def source(self, path: str) -> str:
        """The parameter that a path is, or shares."""
        while isinstance(name := self.listed[path], str):
            path = linked(name, path, self.listed)
        return path

    def single(self, path: str) -> int:
        """The slot of a parameter that cannot change over time."""
        slots = self.by_year(path)
        if slots.min() != slots.max():
            raise InputError(f"{path} cannot change over time")
        return int(slots[0])

    def by_year(self, path: str) -> np.ndarray:
        path = self.source(path)
        if path in self._by_year:
            return self._by_year[path]
        return np.full(len(self.years), self.index[path])

    def table(self, paths: Sequence[str]) -> np.ndarray:
        """(year, path), from the first year."""
        slots = [self.by_year(path)[1:] for path in paths]
        return np.array(slots, int).reshape(len(paths), len(self.years) - 1).T

    def unvaried(self, path: str) -> int:
        """The slot of the value that a parameter's changes over time start from."""
        return self.index[self.source(path)] if self.varies(path) else self.single(path)

    def varies(self, path: str) -> bool:
        return np.ptp(self.by_year(path)) > 0

    def reached_by(self, paths: Iterable[str]) -> np.ndarray:
        """The indices of all the parameters that the values at these paths depend on."""
        found: set[str] = set()
        pending = [self.source(path) for path in paths]
        while pending:
            if (path := pending.pop()) in found:
                continue
            found.add(path)
            p = self.listed[path]
            assert isinstance(p, Parameter)
            inner = [name for name, _ in parameters(p, path)] if p.varies else []
            if base := p.offset_from or p.log_offset_from:
                inner.append(linked(base, path, self.listed))
            pending += map(self.source, inner)
        return np.array(sorted(self.index[path] for path in found), int)

    def _plain(self, path: str) -> int:
        p = self.listed[self.source(path)]
        if isinstance(p, Parameter) and (p.varies or p.offset_from or p.log_offset_from):
            raise InputError(
                f"{path} describes change over time, so it cannot vary or be an offset"
            )
        return self.index[self.source(path)]

    def _vary(self, varying: list[tuple[str, Parameter]]) -> None:
        alike: dict[Variation, list[tuple[str, Parameter]]] = defaultdict(list)
        for path, p in varying:
            d = p.deviations
            # Random effects have their autocorrelation in their density alone.
            filtered = ("random_walk",) if d and d.random else ("random_walk", "autoregressive")
            kind = Variation(
                blocks=p.block_effect.replace("accumulate", "add") if p.blocks else None,
                trend=p.trend.scale if p.trend else None,
                covariate=p.covariate.effect if p.covariate else None,
                deviations=d.effect if d else None,
                correlated=bool(d and d.process in filtered),
                penalised=bool(d and not d.random),
                density=p.density.effect if p.density else None,
            )
            alike[kind].append((path, p))
        for kind, group in alike.items():
            rows = []
            for path, p in group:
                row, marks = self._variation(path, p)
                # Years with the same marks have the same value, and share the first one's slot.
                _, first, same = np.unique(marks, True, True, axis=0)
                own = self._next + first[same.ravel()]
                self._by_year[path] = held_still(self.model, path, own, self.years)
                self._next += len(self.years)
                rows.append(row)
            self.variations[kind] = {
                key: padded([row[key] for row in rows], self.zero if key in _SLOTS else 0)
                for key in rows[0]
            }

    def _variation(self, path: str, p: Parameter) -> tuple[Arrays, np.ndarray]:
        years, (first, last) = self.years, self.model.years
        row: Arrays = {"base": self.index[path], "bounds": np.array(p.bounds, float)}
        marks = [np.zeros(len(years))]
        if p.blocks:
            slots = self._blocks(path, p)
            marks += list(slots.T)
            # A peel carries its last year's block on, through the years that it leaves out.
            end = last - self.model.moved_back
            row["blocks"] = slots[np.where((years > end) & (years <= last), end, years) - years[0]]
        if p.trend:
            row["trend"] = [
                self._plain(f"{path}.trend.{x}") for x in ("final", "midpoint", "width")
            ]
            marks.append(np.clip(years, first, last))
        if p.covariate:
            table = self.model.data.table("covariates")
            table = table[table["name"] == p.covariate.name]
            value = dict(zip(table["year"], table["value"], strict=True))
            row["covariate"] = np.array([value.get(year, 0.0) for year in years])
            row["link"] = [self._plain(f"{path}.covariate.{x}") for x in ("slope", "midpoint")]
            marks.append(np.where(np.isin(years, list(value)), years, 0))
            if p.covariate.effect == "bounded":  # which moves a value a little even at zero
                row["spanned"] = (years >= table["year"].min()) & (years <= table["year"].max())
                marks.append(row["spanned"])
        if d := p.deviations:
            place, rho = f"{path}.deviations", self._plain(f"{path}.deviations.autocorrelation")
            held = np.minimum(years, d.last_year) if d.persist else years
            within = (years >= d.first_year) & (years <= d.last_year)
            row |= {
                "deviations": [self.index[f"{place}.{year}"] for year in d.years],
                "used": np.ones(len(d.years)),
                "sd": self._plain(f"{place}.sd"),
                "memory": self.one if d.process == "random_walk" else rho,
                "rho": rho
                if d.process == "autoregressive" or d.penalty != "standard"
                else self.zero,
                "position": np.clip(years - d.first_year, 0, len(d.years) - 1),
                "within": within,
                "held": np.maximum(held - years[0], 0),
                "with_log_sd": d.penalty == "with_log_sd",
                "unit_variance": d.penalty == "unit_variance",
            }
            marks.append(np.where(within, years, 0))
            marks = [mark[row["held"]] for mark in marks]
        if p.density:
            row["density"] = [self._plain(f"{path}.density.{x}") for x in ("slope", "midpoint")]
            row["measure"] = get_args(DensityMeasure).index(p.density.of)
            marks.append(np.maximum(years, first))
        return row, np.array(marks).T

    def _blocks(self, path: str, p: Parameter) -> np.ndarray:
        """(year, term): the slots whose sum replaces or changes the parameter."""
        accumulates = p.block_effect == "accumulate"
        slots = np.full((len(self.years), len(p.blocks) if accumulates else 1), self.zero)
        if p.block_effect == "replace":
            slots[:] = self.index[path]
        keys = list(p.blocks)
        if accumulates and self.model.ss3_labels is None:  # SS3 adds them up as they are listed
            keys.sort(key=block_years)
        own = [self._plain(f"{path}.blocks.{key}") for key in keys]
        for i, key in enumerate(keys):
            first, last = block_years(key)
            during = (self.years >= first) & (self.years <= last)
            slots[during, : i + 1] = own[: i + 1] if accumulates else own[i]
        return slots

    def _offset(self, pending: dict[str, Parameter]) -> None:
        """In levels, as one offset may rest on another."""
        while pending:
            bases = {
                path: self.source(
                    linked(str(p.offset_from or p.log_offset_from), path, self.listed)
                )
                for path, p in pending.items()
            }
            ready = [path for path in pending if bases[path] not in pending]
            if not ready:
                raise InputError(f"these offsets rest on one another: {', '.join(pending)}")
            level = []
            for path in ready:
                pairs = np.stack([self.by_year(bases[path]), self.by_year(path)], 1)
                distinct, which = distinct_rows(pairs)
                self._by_year[path] = self._next + which
                self._next += len(distinct)
                log = pending.pop(path).log_offset_from is not None
                level += [(base, own, log) for base, own in distinct]
            columns = map(np.array, zip(*level, strict=True))
            self.offsets.append(dict(zip(("base", "own", "log"), columns, strict=True)))


_SLOTS = ("blocks", "deviations")


def padded(rows: Sequence[Any], fill: float) -> np.ndarray:
    """Stack arrays whose last axes may differ in length."""
    arrays = [np.asarray(row) for row in rows]
    if arrays[0].ndim == 0:
        return np.array(arrays)
    width = max(array.shape[-1] for array in arrays)
    result = np.full((len(arrays), *arrays[0].shape[:-1], width), fill, arrays[0].dtype)
    for place, array in zip(result, arrays, strict=True):
        place[..., : array.shape[-1]] = array
    return result


def distinct_rows(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in the order in which they come, and which of them each row is."""
    flat = table.reshape(len(table), -1 if table.size else 0)
    seen: dict[bytes, int] = {}
    which = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in flat], int)
    return table[np.unique(which, return_index=True)[1]], which


def squeezed(by_year: np.ndarray) -> np.ndarray:
    """One year alone, if all are the same."""
    return by_year[:1] if (by_year == by_year[:1]).all() else by_year


def describe(part: Any, path: str, skip: Iterable[str] = ()) -> tuple[Part, list[str]]:
    """A part of the model without its numbers, and the paths of the parameters that give them."""
    paths: list[str] = []

    def outline(part: Any, path: str) -> Part:
        options: list[tuple[str, Any]] = []
        places: list[tuple[str, int, int | None]] = []
        for name in (item.name for item in fields(part) if item.name not in skip):
            held, start = getattr(part, name), len(paths)
            if name in value_fields(type(part)) and held is not None:
                # Sorted here and not in the model, whose order is that of a saved fit's matrices.
                held = dict(sorted(held.items())) if isinstance(held, dict) else held
                paths.extend(member for member, _ in members(held, f"{path}.{name}"))
                many = isinstance(held, dict | tuple | list)
                places.append((name, start, len(paths) if many else None))
                if isinstance(held, dict):
                    options.append((f"{name}_keys", tuple(held)))
            elif is_dataclass(held) and not isinstance(held, Series):
                options.append((name, outline(held, f"{path}.{name}")))
            else:
                options.append((name, tuple(held) if isinstance(held, list | np.ndarray) else held))
        return Part(type(part), tuple(options), tuple(places))

    return outline(part, path), paths


class Family:
    """The distinct rows of a table that parts of several kinds fill, kind by kind."""

    def __init__(self, slots: Slots, reserved: int) -> None:
        self._slots, self._reserved = slots, reserved  # the table's first rows are not ours
        self._rows: dict[tuple[Part, Hashable], int] = {}
        self.paths: list[str] = []

    def add(self, part: Any, path: str, skip: Iterable[str] = ()) -> np.ndarray:
        """A provisional row number for each year."""
        outline, paths = describe(part, path, skip)
        self.paths += paths
        distinct, which = distinct_rows(self._slots.table(paths))
        rows = [self._rows.setdefault((outline, tuple(row)), len(self._rows)) for row in distinct]
        return self._reserved + np.array(rows)[which]

    def finish(self) -> tuple[tuple[Part, ...], list[np.ndarray], np.ndarray]:
        """The kinds, the slots of each kind's rows, and the final number of each row."""
        kinds: dict[Part, list[Any]] = defaultdict(list)
        for outline, slots in self._rows:
            kinds[outline].append(slots)
        order = [self._rows[outline, slots] for outline, rows in kinds.items() for slots in rows]
        final = np.r_[: self._reserved, self._reserved + np.argsort(order)].astype(int)
        return tuple(kinds), [np.array(rows, int) for rows in kinds.values()], final
