"""A size-limit study's TOML file: a stock, and a question about it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass, make_dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.formats.tables import refuse_rows
from sca.formats.toml import read_toml
from sca.life_history.checks import NOT_NEGATIVE, POSITIVE, choice, number
from sca.life_history.curves import AtAge, Curve, Growth, Line, Logistic, PowerLaw
from sca.life_history.estimates import Estimates
from sca.life_history.growth import fit_growth
from sca.life_history.limits import SizeLimit, size_limit
from sca.life_history.maturity import fit_maturity
from sca.life_history.samples import errors_in, mature_counts, read_sample
from sca.life_history.stock import Sex, Stock
from sca.life_history.units import AGES, WEIGHTS, unit_name
from sca.life_history.weight import fit_fecundity, fit_length_weight
from sca.life_history.yields import MAX_LIMITS
from sca.model.decoding import Decoder
from sca.model.schema import Keys, dotted

FORMAT = 1
Key = tuple[str, ...]
T = TypeVar("T")

_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}
_FITS: dict[str, Callable[..., Estimates]] = {
    "growth": fit_growth,
    "selectivity_growth": fit_growth,
    "weight": fit_length_weight,
    "maturity": fit_maturity,
    "fecundity": fit_fecundity,
}


def _table(name: str, needed: str, /, **hints: object) -> Any:
    """The dataclass that the decoder checks a TOML table against. A key left out is None."""
    keys = [(k, hint) if k in needed.split() else (k, hint, None) for k, hint in hints.items()]
    return make_dataclass(name, keys, kw_only=True)


def _curve_table(kind: type[Curve], **more: object) -> Any:
    numbers = dict.fromkeys(kind.RULES, float)
    needed = "values" if kind is AtAge else " ".join([*list(numbers)[:2], "unit"])
    errors = _table("SE", "", **numbers)
    return _table(kind.__name__, needed, **numbers, **more, unit=str, se=errors)


def _fit_table(**options: object) -> Any:
    return _table("Fitted", "table unit", table=str, unit=str, **options)


# The file's layout. Its top holds the settings of `Stock`, and `limit` those of `size_limit`.
_CURVES = {kind.__name__: kind for kind in (Growth, Logistic, PowerLaw, Line, AtAge)}
_GROWTH = _curve_table(Growth, cv=float) | _fit_table(linf=float, k=float, t0=float, cv=float)
_SHARE = _curve_table(Logistic) | _curve_table(AtAge, values=dict[str, float])
_AT_AGE = _curve_table(AtAge, values=dict[str, float], gives=str)
_AMOUNT = _curve_table(PowerLaw, gives=str) | _AT_AGE
_SEX = _table(
    "Sex",
    "growth weight",
    growth=_GROWTH,
    weight=_AMOUNT | _fit_table(gives=str),
    maturity=_SHARE | _fit_table(free_ceiling=bool, method=str),
    fecundity=_AMOUNT | _curve_table(Line, gives=str) | _fit_table(form=str),
    selectivity_growth=_GROWTH,
)
_SPAN = _table("Span", "first last step", first=float, last=float, step=float)
_LIMIT = {k: x for k, x in get_type_hints(size_limit).items() if k not in ("stock", "return")}
_LIMIT |= {"min_length": float | tuple[float, ...] | _SPAN, "seed": float}
_STOCK = {x.name: x.type for x in fields(Stock)} | {"unit": str}
_STOCK |= {"female": _SEX, "male": _SEX, "selectivity": str | _SHARE}
_FILE = _table(
    "File", "female m max_age", **_STOCK, format=int, name=str, limit=_table("Limit", "", **_LIMIT)
)


def load_stock(path: str | PathLike[str]) -> Stock:
    """Read the stock of a size-limit file, and fit any curves that it takes from tables.

    Args:
        path: the TOML file.
    """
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
        decoder = Decoder()
        content = decoder.decode(data, _FILE, ())
        InputError.raise_all(self._error(keys, cause) for keys, cause in decoder.faults)
        options = self._options((), content)
        self.name: str = options.pop("name", "")
        self.question: dict[str, Any] = options.pop("limit", {})
        del options["format"]
        self.stock = self._make((), Stock, options)

    def answer(self) -> SizeLimit:
        return self._make(("limit",), size_limit, {"stock": self.stock, **self.question})

    def _error(self, keys: Keys, cause: str) -> InputError:
        names = [key for key in keys if isinstance(key, str)]  # an item has its list's line
        return self.file.error(names, f"{dotted(keys) or 'the file'} {cause}")

    def _options(self, key: Key, table: object) -> dict[str, Any]:
        """The keys that a decoded table sets, with what each table inside it stands for."""
        options = {name: value for name, value in vars(table).items() if value is not None}
        for name, value in options.items():
            if is_dataclass(value):
                place, kind = (*key, name), type(value).__name__
                builders: dict[str, Callable[..., object]] = {"Sex": Sex, "Span": _span}
                builders |= {"SE": dict, "Limit": dict, "Fitted": partial(self._fitted, place)}
                build = builders.get(kind) or partial(_curve, _CURVES[kind])
                options[name] = self._make(place, build, self._options(place, value))
        return options

    def _make(self, key: Key, build: Callable[..., T], options: Mapping[str, Any]) -> T:
        """Messages start with the name of what is wrong, which leads to its line."""
        try:
            return build(**options)
        except InputError as error:
            cause = f"{'.'.join(key)}: {error}" if key else str(error)
            raise self.file.error((*key, str(error).split()[0].strip(",")), cause) from None

    def _fitted(self, key: Key, table: str, unit: str | None, **options: Any) -> Curve:
        path = self.inputs[0].parent / table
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
        with errors_in(path):
            fish = _of_sex(read_sample(path, needs, optional, units=units), sex)
            first, second = (fish[name] for name in needs)
            rest = mature_counts(fish) if part == "maturity" else [second]
            fit = _FITS[part](first, *rest, unit=unit, **options)
        self.fits[".".join(key)] = fit
        curve: Curve = fit.curve if cv is None else replace(fit.curve, cv=cv)
        return curve


def _curve(kind: type[Curve], se: Mapping[str, float] | None = None, **options: Any) -> Curve:
    errors = [number("se", (se or {}).get(name, 0), NOT_NEGATIVE) for name in kind.RULES]
    return kind(**options, covariance=np.diag(np.square(errors)) if se else None)


def _of_sex(fish: pd.DataFrame, sex: str) -> pd.DataFrame:
    """The rows of one sex, if the table tells the sexes apart."""
    if "sex" not in fish:
        return fish
    sexes = fish["sex"].map(lambda word: _SEXES.get(str(word).lower()))
    refuse_rows(fish, sexes.isna(), lambda row: f"sex must be female or male, not {row['sex']!r}")
    if not (sexes == sex).any():
        raise InputError(f"there are no {sex}s")
    return fish[sexes == sex]


def _span(first: float, last: float, step: float) -> np.ndarray:
    first, step = number("first", first, NOT_NEGATIVE), number("step", step, POSITIVE)
    steps = (number("last", last) - first) / step
    if not 0 <= steps < MAX_LIMITS:
        raise InputError(f"from first to last there must be 1 to {MAX_LIMITS:,} limits")
    return np.asarray(first + step * np.arange(int(steps + 1e-9) + 1))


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
