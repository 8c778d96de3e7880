"""Tag releases by area, age and time, followed through the stock's mortality and movement."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import pandas as pd

from sca.components.checks import NOT_NEGATIVE, POSITIVE, Range
from sca.components.parameter import Value
from sca.model.data import Column

RECAPTURES = {
    "release": Column(str),
    "year": Column(int),
    "season": Column(int, 1),
    "fleet": Column(str),
    "count": Column(float),
}


@dataclass(frozen=True, kw_only=True)
class Release:
    """Tags put on fish of one age. The losses are logits: of a share, and of a yearly rate."""

    year: int
    age: Annotated[int, NOT_NEGATIVE]
    number: Annotated[float, NOT_NEGATIVE]
    season: int = 1
    area: str = ""
    sex: Literal["both", "female", "male"] = "both"
    initial_loss: Value = -7.0
    chronic_loss: Value = -7.0
    overdispersion: Annotated[Value, Range(lambda x: x > 1, "above 1")] = (
        2.0  # the variance of recaptures over their mean
    )
    weights: Annotated[dict[str, float], NOT_NEGATIVE] = field(
        default_factory=dict
    )  # tag_composition, tag_total


@dataclass(frozen=True, kw_only=True)
class TagReporting:
    """A fleet's reporting rate, as a logit, and its log change for each season at liberty."""

    rate: Value = 7.0
    decay: Value = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Tagging:
    """Recaptures are fitted from `mixing_periods` seasons at liberty, pooled from `max_periods`."""

    releases: dict[str, Release]
    recaptures: pd.DataFrame
    reporting: dict[str, TagReporting]
    max_periods: Annotated[int, POSITIVE]
    mixing_periods: Annotated[int, NOT_NEGATIVE] = 0
    released_sex_only: bool = False  # as in SS3, a fish that changes sex is not recaptured
    min_recaptures: int = 0  # a release with fewer is not fitted
