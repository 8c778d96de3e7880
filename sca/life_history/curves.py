"""Curves of age, length or weight, which know their units and, if fitted, their uncertainty."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from sca.errors import InputError
from sca.life_history import host
from sca.life_history.checks import AGE, CHANCE, FINITE, NOT_NEGATIVE, POSITIVE, checked, number
from sca.life_history.units import AGES, EGGS, LENGTHS, WEIGHTS, unit_name


@dataclass(frozen=True)
class Curve:
    """A function of whatever `unit` measures: "years", a length or a weight.

    `gives` is the unit of the result, where that is a weight or "eggs". `covariance` is that of
    the parameters, in their order.
    """

    _: KW_ONLY
    unit: str | None = None
    gives: str | None = None
    covariance: Any = field(default=None, repr=False, compare=False)

    RULES: ClassVar[dict[str, str]] = {}
    KINDS: ClassVar[tuple[dict[str, float], ...]] = (LENGTHS, WEIGHTS, AGES)

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", unit_name(self.unit, *self.KINDS))
        object.__setattr__(self, "gives", unit_name(self.gives, WEIGHTS, EGGS))
        for name, rule in self.RULES.items():
            value = checked(name, getattr(self, name), rule)
            object.__setattr__(self, name, value if value.ndim else float(value))
        shape = (len(self.RULES),) * 2
        if self.covariance is not None:
            matrix = checked("covariance", self.covariance)
            scale = np.sqrt(np.abs(np.diag(matrix))) + 1e-300 if matrix.shape == shape else None
            if scale is None or np.linalg.eigvalsh(matrix / scale / scale[:, None]).min() < -1e-6:
                raise InputError(f"covariance must be a covariance matrix of {list(self.RULES)}")

    def __call__(self, x: ArrayLike) -> Any:
        raise NotImplementedError

    def _drawn(self, normal: np.random.Generator, count: int) -> Self:
        """The curve with a column of draws for each parameter. Positive ones are lognormal."""
        if self.covariance is None:
            return self
        mean = np.array([getattr(self, name) for name in self.RULES])
        logged = np.array([rule == POSITIVE for rule in self.RULES.values()])
        scale = np.where(logged, mean, 1.0)
        covariance = np.asarray(self.covariance) / np.outer(scale, scale)
        noise = normal.multivariate_normal(0 * mean, covariance, count, check_valid="ignore")
        draws = np.where(logged, mean * np.exp(np.clip(noise, -20, 20)), mean + noise)
        columns: dict[str, Any] = dict(zip(self.RULES, draws.T[..., None], strict=True))
        return replace(self, **columns)


@dataclass(frozen=True)
class Growth(Curve):
    """Von Bertalanffy growth: length = linf × (1 − exp(−k (age − t0))), and never below zero.

    Call it with ages in years to get mean lengths.

    Attributes:
        linf: the mean length that old fish approach, in `unit`.
        k: how fast they approach it, per year.
        t0: the age at which length would be zero, in years.
        cv: the coefficient of variation of the lengths at one age, which are normal.
        unit: "mm", "cm", "m" or "in".
        covariance: that of linf, k and t0, if they are uncertain.
    """

    linf: Any
    k: Any
    t0: Any = 0.0
    cv: float | None = None

    RULES: ClassVar = {"linf": POSITIVE, "k": POSITIVE, "t0": FINITE}
    KINDS: ClassVar = (LENGTHS,)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cv is not None and number("cv", self.cv, NOT_NEGATIVE) > 1:
            raise InputError(f"cv must be a fraction such as 0.05, not {self.cv}")

    def __call__(self, x: ArrayLike) -> Any:
        return np.maximum(host.von_bertalanffy(x, self.linf, self.k, self.t0), 0.0)

    def age(self, length: ArrayLike) -> Any:
        """Give the age in years at a mean length, which is infinite from L∞ up.

        Args:
            length: in the curve's unit.
        """
        with np.errstate(divide="ignore"):
            return self.t0 - np.log(np.maximum(1 - np.divide(length, self.linf), 0.0)) / self.k


@dataclass(frozen=True)
class Logistic(Curve):
    """Maturity or selectivity: ceiling / (1 + exp(−slope (x − midpoint))).

    Call it with lengths, weights or ages to get shares.

    Attributes:
        midpoint: where the curve is half of its ceiling, in `unit`.
        slope: how steeply it rises, per `unit`.
        ceiling: the share that it rises to.
        unit: that of x: a length, a weight or "years".
        covariance: that of midpoint, slope and ceiling, if they are uncertain.
    """

    midpoint: Any
    slope: Any
    ceiling: Any = 1.0

    RULES: ClassVar = {"midpoint": FINITE, "slope": POSITIVE, "ceiling": POSITIVE}

    def __call__(self, x: ArrayLike) -> Any:
        return self.ceiling * host.logistic(x, self.midpoint, self.slope)

    def reaches(self, share: ArrayLike) -> Any:
        """Give the length or age at which the curve reaches a share of its ceiling.

        Args:
            share: between 0 and 1.
        """
        return self.midpoint + logit(checked("share", share, CHANCE)) / self.slope


@dataclass(frozen=True)
class PowerLaw(Curve):
    """Weight, fecundity or ovary weight: a x^b. Call it with values of x.

    Attributes:
        a: the value where x is one.
        b: the exponent, which is near 3 for weight at length.
        unit: that of x: a length, a weight or "years".
        gives: the unit of the result: "g", "kg", "lb" or "eggs".
        covariance: that of a and b, if they are uncertain.
    """

    a: Any
    b: Any

    RULES: ClassVar = {"a": POSITIVE, "b": FINITE}

    def __call__(self, x: ArrayLike) -> Any:
        return host.power_law(x, self.a, self.b)


@dataclass(frozen=True)
class Line(Curve):
    """Fecundity or ovary weight: intercept + slope × x, and never below zero.

    Attributes:
        intercept: the line's value where x is zero.
        slope: its rise for each `unit` of x.
        unit: that of x: a length, a weight or "years".
        gives: the unit of the result: "g", "kg", "lb" or "eggs".
        covariance: that of intercept and slope, if they are uncertain.
    """

    intercept: Any
    slope: Any

    RULES: ClassVar = {"intercept": FINITE, "slope": FINITE}

    def __call__(self, x: ArrayLike) -> Any:
        return np.maximum(self.intercept + self.slope * np.asarray(x), 0.0)


@dataclass(frozen=True)
class AtAge(Curve):
    """Values by age, joined by straight lines and held level beyond the first and the last.

    Attributes:
        values: the value at each age in years, such as `{7: 0, 8: 0.5, 9: 1}`.
        gives: the unit of a weight or of fecundity: "g", "kg", "lb" or "eggs".
    """

    values: Mapping[float, float]
    unit: str | None = field(default="years", kw_only=True)

    KINDS: ClassVar = (AGES,)

    def __post_init__(self) -> None:
        super().__post_init__()
        pairs = dict(self.values) if hasattr(self.values, "keys") else {}
        ages = checked("the age of a value", list(pairs), AGE).tolist()
        values = checked("a value by age", list(pairs.values()), NOT_NEGATIVE).tolist()
        if not pairs or len(set(ages)) < len(ages):
            raise InputError("values by age must be a table that gives each age once")
        object.__setattr__(self, "values", dict(sorted(zip(ages, values, strict=True))))

    def __call__(self, x: ArrayLike) -> Any:
        return np.interp(np.asarray(x, dtype=float), list(self.values), list(self.values.values()))


def as_curve(name: str, given: Any, kind: type = Curve) -> Any:
    """A curve with a stated unit, from itself or from the fit that holds it."""
    curve = getattr(given, "curve", given)
    if not isinstance(curve, kind):
        raise InputError(f"{name} must be a {kind.__name__} or a fit of one")
    if getattr(curve, "unit", None) is None:
        raise InputError(f"{name} needs its unit, such as unit='mm'")
    return curve
