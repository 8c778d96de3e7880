"""A size-limit study's TOML file: a stock, and a question about it."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sca.errors import InputError, suggest
from sca.formats.tables import refuse_rows
from sca.formats.toml import read_toml
from sca.life_history.checks import NOT_NEGATIVE, POSITIVE, choice, number
from sca.life_history.curves import AtAge, Curve, Growth, Line, Logistic, PowerLaw
from sca.life_history.estimates import Estimates
from sca.life_history.growth import fit_growth
from sca.life_history.limits import SizeLimit, size_limit
from sca.life_history.maturity import fit_maturity
from sca.life_history.samples import blamed_on, mature_counts, read_sample
from sca.life_history.stock import CURVES, Sex, Stock
from sca.life_history.units import AGES, WEIGHTS, unit_name
from sca.life_history.weight import fit_fecundity, fit_length_weight
from sca.life_history.yields import MAX_LIMITS

FORMAT = 1
Key = tuple[str, ...]

_STOCK = [field.name for field in fields(Stock)]
_LIMIT = [name for name in inspect.signature(size_limit).parameters if name != "stock"]
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
_SWITCHES = ("continuous", "plus_group", "rescale", "roe_from_immature", "free_ceiling")
_KINDS: dict[str, list[type[Curve]]] = {
    "growth": [Growth],
    "selectivity_growth": [Growth],
    "weight": [PowerLaw, AtAge],
    "maturity": [Logistic, AtAge],
    "selectivity": [Logistic, AtAge],
    "fecundity": [PowerLaw, Line, AtAge],
}
_FITS: dict[str, tuple[Callable[..., Estimates], list[str]]] = {  # each with its options
    "growth": (fit_growth, ["linf", "k", "t0", "cv"]),
    "selectivity_growth": (fit_growth, ["linf", "k", "t0", "cv"]),
    "weight": (fit_length_weight, ["gives"]),
    "maturity": (fit_maturity, ["free_ceiling", "method"]),
    "fecundity": (fit_fecundity, ["form"]),
}


def load_stock(path: str | PathLike[str]) -> Stock:
    """The stock of a size-limit file, with any curves that it fits to tables."""
    return Study(path).stock


class Study:
    """A file's `stock`, its `question` for `size_limit`, its `fits`, and the `inputs` read."""

    def __init__(
        self, path: str | PathLike[str], settings: Mapping[str, Any] | None = None
    ) -> None:
        self.file = read_toml(path)
        self.inputs = [Path(path)]
        self.fits: dict[str, Estimates] = {}
        data = self.file.data
        for name, value in (settings or {}).items():
            _set(data, name, value)
        if data.get("format") != FORMAT:
            raise self.file.error("format", f"the file must start with format = {FORMAT}")
        self._check((), data, [*_STOCK, "format", "name", "limit"], ["female", "m", "max_age"])
        self.name = str(data.get("name", ""))
        options = {name: value for name, value in data.items() if name in _STOCK}
        for sex in options.keys() & {"female", "male"}:
            parts = self._check((sex,), options[sex], CURVES, ["growth", "weight"])
            curves = {part: self._curve((sex, part), given) for part, given in parts.items()}
            options[sex] = self._make((sex,), Sex, curves)
        if isinstance(options.get("selectivity"), dict):
            options["selectivity"] = self._curve(("selectivity",), options["selectivity"])
        self.stock: Stock = self._make((), Stock, options)
        self.question = dict(self._check(("limit",), data.get("limit", {}), _LIMIT))
        if isinstance(span := self.question.get("min_length"), dict):
            key, words = ("limit", "min_length"), ["first", "last", "step"]
            self.question["min_length"] = self._make(
                key, _span, self._check(key, span, words, words)
            )

    def answer(self) -> SizeLimit:
        return self._make(("limit",), size_limit, {"stock": self.stock, **self.question})

    def _check(
        self, key: Key, given: Any, known: Collection[str], needed: Collection[str] = ()
    ) -> dict[str, Any]:
        place = ".".join(key) or "the file"
        if not isinstance(given, dict):
            raise self.file.error(key, f"{place} must be a table")
        faults = [
            self.file.error(
                (*key, name), f"nothing reads {name!r} in {place}{suggest(name, known)}"
            )
            for name in given
            if name not in known
        ]
        faults += [self.file.error(key, f"{place} needs {n!r}") for n in needed if n not in given]
        faults += [
            self.file.error((*key, name), f"{name} cannot be {str(value).lower()}")
            for name, value in given.items()
            if name in known and isinstance(value, bool) != (name in _SWITCHES)
        ]
        InputError.raise_all(faults)
        return given

    def _make(self, key: Key, build: Callable[..., Any], options: Mapping[str, Any]) -> Any:
        """Messages start with the name of what is wrong, which leads to its line."""
        try:
            return build(**options)
        except InputError as error:
            cause = f"{'.'.join(key)}: {error}" if key else str(error)
            raise self.file.error((*key, str(error).split()[0].strip(",")), cause) from None

    def _curve(self, key: Key, given: Any) -> Curve:
        if isinstance(given, dict) and "table" in given and key[-1] in _FITS:
            options = self._check(key, given, ["table", "unit", *_FITS[key[-1]][1]], ["unit"])
            return self._make(key, self._fitted, {"key": key, **options})

        def own(kind: type[Curve]) -> list[str]:
            return [field.name for field in fields(kind) if not field.kw_only]

        words = given if isinstance(given, dict) else ()
        kind = max(_KINDS[key[-1]], key=lambda kind: len(set(own(kind)) & set(words)))
        extras = ["unit", *["gives"] * (key[-1] in ("weight", "fecundity"))]
        needed = ["values"] if kind is AtAge else [*list(kind.RULES)[:2], "unit"]
        options = dict(self._check(key, given, [*own(kind), *extras, "se"], needed))
        errors = self._check((*key, "se"), options.pop("se", {}), kind.RULES)

        def build(**options: Any) -> Curve:
            for name in options.keys() & kind.RULES.keys():
                number(name, options[name])
            se = [number("se", errors.get(name, 0), NOT_NEGATIVE) for name in kind.RULES]
            return kind(**options, covariance=np.diag(np.square(se)) if errors else None)

        return self._make(key, build, options)

    def _fitted(self, key: Key, table: Any, unit: Any, **options: Any) -> Curve:
        path = self.inputs[0].parent / str(table)
        self.inputs.append(path)
        sex, part = key
        unit = unit_name(unit, *Curve.KINDS)
        x = "age" if unit in AGES else "weight" if unit in WEIGHTS else "length"

        needs: Any = {
            "weight": {"length": float, "weight": float},
            "fecundity": {x: float, "eggs": float},
            "maturity": {x: float, "mature": object},
        }.get(part, {"age": float, "length": float})
        optional = {"sex": str, **({"total": float} if part == "maturity" else {})}
        units = {"weight": options.get("gives"), x: unit}
        cv = options.pop("cv", None)
        with blamed_on(path):
            fish = _of_sex(read_sample(path, needs, optional, units=units), sex)
            first, second = (fish[name] for name in needs)
            rest = mature_counts(fish) if part == "maturity" else [second]
            fit = _FITS[part][0](first, *rest, unit=unit, **options)
        self.fits[".".join(key)] = fit
        return fit.curve if cv is None else replace(fit.curve, cv=cv)


def _of_sex(fish: pd.DataFrame, sex: str) -> pd.DataFrame:
    """The rows of one sex, if the table tells the sexes apart."""
    if "sex" not in fish:
        return fish
    sexes = fish["sex"].map(lambda word: _SEXES.get(str(word).lower()))
    refuse_rows(fish, sexes.isna(), lambda row: f"sex must be female or male, not {row['sex']!r}")
    if not (sexes == sex).any():
        raise InputError(f"there are no {sex}s")
    return fish[sexes == sex]


def _span(first: Any, last: Any, step: Any) -> np.ndarray:
    first, step = number("first", first, NOT_NEGATIVE), number("step", step, POSITIVE)
    steps = (number("last", last) - first) / step
    if not 0 <= steps < MAX_LIMITS:
        raise InputError(f"from first to last there must be 1 to {MAX_LIMITS:,} limits")
    return first + step * np.arange(int(steps + 1e-9) + 1)


def _set(data: dict[str, Any], name: str, value: Any) -> None:
    """Edit the value with this dotted path, or with this unambiguous tail of one."""

    def paths(node: dict[str, Any], key: Key) -> Iterator[Key]:
        for word, item in node.items():
            yield (*key, word)
            if isinstance(item, dict):
                yield from paths(item, (*key, word))

    parts = tuple(name.split("."))
    known = {*paths(data, ()), *((n,) for n in _STOCK), *(("limit", n) for n in _LIMIT)}
    found = [parts] if parts in known else sorted(k for k in known if k[-len(parts) :] == parts)
    if len(found) > 1:
        raise InputError(f"{name!r} could be {' or '.join('.'.join(key) for key in found)}")
    if not found and parts[:-1] not in known:
        choice("the name to set", name, sorted(".".join(key) for key in known))
    *tables, last = found[0] if found else parts
    for word in tables:
        data = data.setdefault(word, {})
        if not isinstance(data, dict):
            raise InputError(f"{name!r} cannot be set, since {word} is not a table")
    if tables == ["limit"] and last in ("f", "z"):  # either replaces the other
        data.pop("z" if last == "f" else "f", None)
    data[last] = value
