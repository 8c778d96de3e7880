"""The diagnostics that `assess` runs."""

from dataclasses import dataclass
from typing import Annotated

from sca.components.checks import NOT_NEGATIVE


@dataclass(frozen=True, kw_only=True)
class ProfileRange:
    """With no values, they are chosen about the parameter's own."""

    parameter: str
    over: tuple[float, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """A count of zero leaves a diagnostic out. The hindcast uses the retrospective's peels."""

    profiles: tuple[ProfileRange, ...] | None = None  # log R0 and steepness by default
    peels: Annotated[int, NOT_NEGATIVE] = 5
    hindcast: bool = True
    production_model: bool = True
    influence: bool = True
    jitters: Annotated[int, NOT_NEGATIVE] = 0
    self_tests: Annotated[int, NOT_NEGATIVE] = 0
