"""The biology and the fishery that a per-recruit analysis starts from."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from sca.errors import InputError
from sca.life_history.checks import (
    AGE,
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    SOME,
    WHOLE_AGE,
    choice,
    number,
)
from sca.life_history.curves import Curve, Growth, Logistic, as_curve
from sca.life_history.units import AGES, LENGTHS, WEIGHTS, factor, unit_name

SPAWNING_RUN = "spawning-run"
CURVES = ("growth", "weight", "maturity", "fecundity", "selectivity_growth")


@dataclass(frozen=True)
class Sex:
    """The curves of one sex. A fit may stand for its curve, and brings its uncertainty with it.

    Attributes:
        growth: a `Growth` curve.
        weight: a curve of length or age that `gives` a weight.
        maturity: the share that is mature. Females need it.
        fecundity: eggs or ovary weight. Without it, spawning output is mature weight.
        selectivity_growth: replaces `growth` in deciding which fish are selected and legal.
    """

    growth: Any
    weight: Any
    maturity: Any = None
    fecundity: Any = None
    selectivity_growth: Any = None

    def __post_init__(self) -> None:
        for name in CURVES:
            if name in ("growth", "weight") or getattr(self, name) is not None:
                kind = Growth if name.endswith("growth") else Curve
                object.__setattr__(self, name, as_curve(name, getattr(self, name), kind))
        if self.weight.gives not in WEIGHTS or self.weight.unit in WEIGHTS:
            raise InputError("weight must be a curve of length or age, with gives='kg' or the like")
        if self.fecundity is not None and self.fecundity.gives is None:
            raise InputError("fecundity needs gives='eggs', or a weight such as gives='g'")
        _check_share("maturity", self.maturity)

    def at_age(self, name: str, age: np.ndarray) -> np.ndarray:
        """Give a curve's values at the mean size of some ages, with weights in kg.

        Args:
            name: the curve, such as "weight", "maturity" or "fecundity".
            age: ages in years.
        """
        curve = getattr(self, name)
        x = age
        if curve.unit in LENGTHS:
            x = self.growth(age) * factor(self.growth.unit, curve.unit)
        elif curve.unit in WEIGHTS:
            x = self.at_age("weight", age) * factor("kg", curve.unit)
        values: np.ndarray = curve(x) * WEIGHTS.get(curve.gives, 1.0)
        return values.clip(max=1.0) if name == "maturity" else values


@dataclass(frozen=True)
class Stock:
    """A stock and its fishery, for per-recruit analysis.

    Attributes:
        female: the females' curves.
        male: the males' curves; by default there are females only.
        m: natural mortality, per year.
        max_age: the greatest age, in years.
        m_cv: the coefficient of variation of M, for `size_limit` and `steepness_prior`.
        unit: that of size limits; by default that of the females' growth.
        continuous: whether to use Beverton and Holt's continuous model, with knife-edge entry, in
            place of whole ages.
        first_age: the age at which recruits are counted: by default 1, or 0 when continuous.
        plus_group: whether the last age also holds all older fish.
        recruits: the number of recruits, which scales the results.
        female_share: of the recruits: by default a half, or all when there are no males.
        spawn_time: the share of the year's mortality that comes before spawning.
        spawning_frequency: the share of mature females that spawn in a year.
        selectivity: a curve of length or age, or "spawning-run" for the maturity curve. By default
            every fish is selected.
        rescale: whether to divide selectivity by its peak under each limit, which changes what F
            means.
        release_mortality: the share of released fish that die.
        retention: "by-length" keeps the legal share of an age's selected fish, and "by-age" that of
            the whole age.
        roe_from_immature: whether to count eggs in every female caught.
        flesh_price: the price of a kg of fish.
        roe_price: the price of a kg of roe, which needs fecundity as ovary weight.
    """

    female: Sex
    male: Sex | None = None
    _: KW_ONLY
    m: float
    max_age: float
    m_cv: float = 0.0
    unit: Any = None
    continuous: bool = False
    first_age: float | None = None
    plus_group: bool = False
    recruits: float = 1.0
    female_share: float | None = None
    spawn_time: float = 0.0
    spawning_frequency: float = 1.0
    selectivity: Any = None
    rescale: bool = False
    release_mortality: float = 0.0
    retention: str = "by-length"
    roe_from_immature: bool = False
    flesh_price: float | None = None
    roe_price: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.female, Sex) or not isinstance(self.male, Sex | None):
            raise InputError("female and male must each be a Sex")
        object.__setattr__(self, "unit", unit_name(self.unit or self.female.growth.unit, LENGTHS))
        if isinstance(self.selectivity, str):
            choice("selectivity", self.selectivity, [SPAWNING_RUN])
        elif self.selectivity is not None:
            object.__setattr__(self, "selectivity", as_curve("selectivity", self.selectivity))
            _check_share("selectivity", self.selectivity)
        self._check_numbers()
        self._check_combination()

    @property
    def sexes(self) -> dict[str, Sex]:
        """The curves of each sex that the stock has, by name."""
        return {"female": self.female} | ({"male": self.male} if self.male else {})

    @property
    def youngest(self) -> float:
        """The age at which recruits are counted."""
        return float(not self.continuous) if self.first_age is None else self.first_age

    @property
    def shares(self) -> dict[str, float]:
        """Each sex's share of the recruits."""
        female = self.female_share or (0.5 if self.male else 1.0)
        return {"female": female, "male": 1 - female}

    def _check_numbers(self) -> None:
        rules = {
            "m": POSITIVE,
            "m_cv": SHARE,
            "max_age": AGE if self.continuous else WHOLE_AGE,
            "recruits": POSITIVE,
            "spawn_time": SHARE,
            "spawning_frequency": SOME,
            "release_mortality": SHARE,
        }
        optional = {
            "first_age": FINITE if self.continuous else WHOLE_AGE,
            "female_share": SOME,
            "flesh_price": NOT_NEGATIVE,
            "roe_price": NOT_NEGATIVE,
        }
        rules |= {name: rule for name, rule in optional.items() if getattr(self, name) is not None}
        for name, rule in rules.items():
            object.__setattr__(self, name, number(name, getattr(self, name), rule))
        for name in ("continuous", "plus_group", "rescale", "roe_from_immature"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be true or false")
        choice("retention", self.retention, ("by-length", "by-age"))

    def _check_combination(self) -> None:
        if self.max_age <= self.youngest:
            raise InputError("max_age must be above first_age")
        if self.female.maturity is None:
            raise InputError("females need a maturity curve")
        if self.male and self.male.fecundity is not None:
            raise InputError("males have no fecundity")
        if self.roe_price and getattr(self.female.fecundity, "gives", None) not in WEIGHTS:
            raise InputError("roe_price is per kg, so it needs fecundity as ovary weight")
        if self.continuous:
            for name in ("selectivity", "rescale", "release_mortality", "plus_group", "spawn_time"):
                if getattr(self, name):
                    raise InputError(f"{name} has no place in the continuous, knife-edge model")
            return
        for name, sex in self.sexes.items():
            if (sex.selectivity_growth or sex.growth).cv is None:
                raise InputError(f"{name} growth needs a cv: 0 makes a limit knife-edged")
            if self.selectivity == SPAWNING_RUN:
                if sex.maturity is None:
                    raise InputError(f"a fishery on the spawning run needs {name} maturity")
                if sex.maturity.unit in WEIGHTS:
                    raise InputError(
                        "a fishery on the spawning run needs maturity by length or age"
                    )


def unit_warnings(stock: Stock) -> list[str]:
    """Signs that a curve's unit is not the one stated."""
    notes = []
    for name, sex in stock.sexes.items():
        oldest = np.array(stock.max_age)
        length = sex.growth(oldest) * factor(sex.growth.unit, "mm")
        weight = sex.at_age("weight", oldest)
        if not 3e-10 * length**3 < weight < 1e-6 * length**3:  # from a pipefish to a scallop
            notes.append(f"a {name} of {length:.4g} mm weighs {weight:.3g} kg: check the units")
        for part, curve in (("maturity", sex.maturity), ("selectivity", stock.selectivity)):
            if isinstance(curve, Logistic) and curve.unit in LENGTHS:
                ratio = curve.midpoint * factor(curve.unit, sex.growth.unit) / sex.growth.linf
                if not 0.12 < ratio < 1.3:
                    notes.append(
                        f"{part}'s midpoint is {ratio:.2g} times the {name} L∞: check the units"
                    )
    return notes


def drawn(stock: Stock, normal: np.random.Generator, count: int) -> tuple[Stock, list[str]]:
    """The stock with draws in place of its uncertain curves, and the names of those curves."""
    uncertain = []
    copies: dict[int, Curve] = {}  # a curve that both sexes share is drawn once

    def draw(name: str, curve: Any) -> Any:
        if getattr(curve, "covariance", None) is None:
            return curve
        uncertain.append(name)
        return copies.setdefault(id(curve), curve._drawn(normal, count))

    changes: dict[str, Any] = {
        name: Sex(*(draw(f"{name} {part}", getattr(sex, part)) for part in CURVES))
        for name, sex in stock.sexes.items()
    }
    return replace(stock, **changes, selectivity=draw("selectivity", stock.selectivity)), uncertain


def _check_share(name: str, curve: Any) -> None:
    if curve is None:
        return
    if name == "selectivity" and curve.unit not in LENGTHS | AGES:
        raise InputError("selectivity must be a curve of length or age")
    top = max(curve.values.values()) if hasattr(curve, "values") else getattr(curve, "ceiling", 1)
    if np.ndim(top) == 0 and top >= 2:  # a little over 1 is a least-squares fit's doing
        raise InputError(f"{name} must be a share from 0 to 1, not {top:g}")
