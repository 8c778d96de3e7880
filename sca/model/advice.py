"""What the assessment reports: summary F, reference points and the forecast."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class SummaryF:
    """The one F that stands for a year.

    "apical" sums the fleets' F. "ages" is Z − M over `ages` weighted by numbers, and
    "age_mean" unweighted. The exploitation rates divide the dead catch by the stock of
    `Model.summary_age` and up.
    """

    measure: Literal["apical", "ages", "age_mean", "biomass_rate", "number_rate"] = "apical"
    ages: tuple[int, int] | None = None


@dataclass(frozen=True, kw_only=True)
class Benchmarks:
    spr_target: float = 0.4


@dataclass(frozen=True, kw_only=True)
class Forecast:
    years: int = 0
