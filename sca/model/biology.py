"""Growth, weight, maturity, fecundity and natural mortality.

Lengths are in cm and weights in kg. Ages on a growth curve count from settlement.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from sca.model.parameter import Value

Sex: TypeAlias = Literal["female", "male"]


@dataclass(frozen=True, kw_only=True)
class VonBertalanffy:
    """Growth through `length_young` at `age_young`, linear from the first length bin below it.

    `length_old` is the length at `age_old`, or the asymptote where that is not given.
    """

    length_young: Value
    length_old: Value
    k: Value
    age_young: float = 0.0
    age_old: float | None = None
    seasonal_k: tuple[Value, ...] = ()  # log multipliers
    cohort_effect: Value = 1.0  # multiplies the growth of fish born in a year


@dataclass(frozen=True, kw_only=True)
class Richards(VonBertalanffy):
    """Von Bertalanffy growth of length to the `power`."""

    power: Value


@dataclass(frozen=True, kw_only=True)
class AgeSpecificK(VonBertalanffy):
    """Von Bertalanffy growth whose `k` is multiplied at some ages.

    A multiplier carries on to "older" or to "younger" ages, or holds at its "own" age alone.
    `k_factors` multiply `k` at every age.
    """

    multipliers: dict[int, Value]
    reach: Literal["older", "younger", "own"] = "older"
    k_factors: tuple[Value, ...] = ()


@dataclass(frozen=True, kw_only=True)
class GrowthCessation(VonBertalanffy):
    """Linear growth at the rate `k` that stops near `length_old` (Maunder et al. 2018)."""

    cessation: Value


Growth: TypeAlias = VonBertalanffy | Richards | AgeSpecificK | GrowthCessation


@dataclass(frozen=True, kw_only=True)
class LengthSpread:
    """The spread of length at age, linear between the growth curve's two reference ages."""

    young: Value
    old: Value
    measure: Literal["cv", "sd", "log_sd"] = "cv"
    linear_in: Literal["length", "age"] = "length"
    added_sd: float = 0.0


@dataclass(frozen=True, kw_only=True)
class PlusGroup:
    """How the mean length of the oldest age allows for the older fish in it.

    "decay" follows the growth curve to three times the oldest age, with numbers falling at the
    rate `decay`. "linear" reaches the asymptote at twice the oldest age. "none" adds nothing.
    Under changing growth, `mixes` averages in each year's newcomers by their numbers.
    """

    growth: Literal["decay", "linear", "none"] = "decay"
    decay: float = 0.2
    mixes: bool = True


@dataclass(frozen=True, kw_only=True)
class Weight:
    """Weight = a × length^b."""

    a: Value
    b: Value
    seasonal_a: tuple[Value, ...] = ()  # log multipliers
    seasonal_b: tuple[Value, ...] = ()


@dataclass(frozen=True, kw_only=True)
class LogisticMaturity:
    """The mature share, 1 / (1 + exp(−slope × (x − midpoint))), in length or in age."""

    midpoint: Value
    slope: Value
    by: Literal["length", "age"] = "length"
    first_age: int = 1


@dataclass(frozen=True, kw_only=True)
class LogisticImmaturity(LogisticMaturity):
    """The same curve, stated for the immature share, so that `slope` is negative."""


@dataclass(frozen=True, kw_only=True)
class MaturityTable:
    """The mature share at each age from 0, or in each of the population's length bins."""

    values: tuple[float, ...]
    by: Literal["length", "age"] = "age"
    first_age: int = 1


@dataclass(frozen=True, kw_only=True)
class SpawningOutputTable:
    """Maturity times fecundity at each age from 0, in place of both."""

    values: tuple[float, ...]


Maturity: TypeAlias = LogisticMaturity | LogisticImmaturity | MaturityTable | SpawningOutputTable


@dataclass(frozen=True, kw_only=True)
class Fecundity:
    """Spawning output of a mature fish of length L and weight W. The default is its weight.

    per_weight: W (a + b W); length_power: a L^b; weight_power: a W^b;
    length_linear: a + b L; weight_linear: a + b W.
    """

    form: Literal[
        "per_weight", "length_power", "weight_power", "length_linear", "weight_linear"
    ] = "per_weight"
    a: Value = 1.0
    b: Value = 0.0


@dataclass(frozen=True, kw_only=True)
class ConstantMortality:
    m: Value


@dataclass(frozen=True, kw_only=True)
class MortalityByAge:
    """M at each age from 0. With `interpolate` it moves toward the next age's through seasons."""

    m: dict[int, Value]
    interpolate: bool = False


@dataclass(frozen=True, kw_only=True)
class MortalityBreakpoints:
    """M linear between some ages, and flat outside them."""

    ages: tuple[float, ...]
    m: tuple[Value, ...]


@dataclass(frozen=True, kw_only=True)
class Lorenzen:
    """M inverse to length, and equal to `m` at `age`, or on average from `age` to `last_age`."""

    m: Value
    age: int
    last_age: int | None = None


@dataclass(frozen=True, kw_only=True)
class MaturityLinkedMortality:
    """M that falls with length to `mature` as fish mature (Maunder et al. 2023).

    The mature share is 1 / (1 + exp(slope × (length − midpoint))). Without `follows_growth`, M
    takes up a change in growth only when one of its own parameters changes.
    """

    juvenile: Value
    power: Value
    reference_length: Value
    mature: Value
    midpoint: Value
    slope: Value
    first_age: int = 1
    follows_growth: bool = True


NaturalMortality: TypeAlias = (
    ConstantMortality | MortalityByAge | MortalityBreakpoints | Lorenzen | MaturityLinkedMortality
)


@dataclass(frozen=True, kw_only=True)
class Biology:
    """One sex of one growth pattern. `sex` may be left out where the table's name is the sex."""

    natural_mortality: NaturalMortality
    growth: Growth
    spread: LengthSpread
    weight: Weight
    maturity: Maturity | None = None
    fecundity: Fecundity = Fecundity()
    sex: Sex | None = None
    pattern: str = ""


@dataclass(frozen=True, kw_only=True)
class Platoons:
    """Sub-groups that stay small or large for life, one between-platoon SD apart."""

    shares: tuple[float, ...]
    sd_ratio: Value  # within platoons over between them


@dataclass(frozen=True, kw_only=True)
class SexChange:
    """The chance of changing sex at the end of a season, a normal ogive in age."""

    midpoint: Value
    sd: Value
    maximum: Value
    to: Sex = "male"
    first_age: int = 0
    season: int | None = None  # every season when not given
    # As SS3: outside equilibrium the two oldest ages keep their sex, and seasons before the last
    # use the chance of the age below.
    skips_oldest: bool = False
    male_spawning_weight: float = 0.0  # the share of male biomass that counts as spawning output


@dataclass(frozen=True, kw_only=True)
class Movement:
    """Movement at the end of a season, as log odds against staying, linear between two ages.

    The odds of leaving are multiplied by the season's length in years.
    """

    source: str
    destination: str
    young: Value
    old: Value
    ages: tuple[float, float]
    season: int = 1
    pattern: str = ""  # all of them when empty
    first_age: float = 0.0  # since settlement; younger fish stay
    # Fish move after any birthday and settlement. SS3 moves them before, at equilibrium alone.
    early_at_equilibrium: bool = False
